#include "frame/levels.hpp"

#include "frame/medians.hpp"

namespace hlvm::frame {
namespace {

// A body may fill most of the speeds at its range.
constexpr double lowest_quarter = 0.25;
// With fewer cells than this, one echo could fill them.
constexpr size_t least_cells = 8;

}  // namespace

Levels::Levels(const Plan& plan, const Cube& cube, const Interference& noise)
    : plan_(plan),
      cube_(cube),
      noise_(noise),
      ridge_rows_(spread_over(quiet_rows(plan.rows, plan.doppler.lobe, plan.doppler.notch),
                              most_level_rows)),
      z_(plan.N) {
  for (const double level : noise.level) inverse_level_.push_back(1 / level);
}

double Levels::level_of(std::vector<double>& powers, double share, double noise) const {
  if (powers.size() < least_cells) return 0;
  // The quantile's relative error, for cells of which the tapers leave half independent.
  const double at = -std::log1p(-share), count = double(powers.size()) / 2;
  const double error = std::sqrt(share / (1 - share) / count) / at;
  const double level = quantile(powers, share) / at;
  return level > (1 + plan_.tuned.significance * error) * noise ? level : 0;
}

// Of the slots' outputs y, after the correction for a speed that is `faster` than the peak's:
// (T sum |y|^2 - |sum y|^2) / (T - 1).
double Levels::incoherent_power(const Peak& peak, Index row, double faster) const {
  const Index T = std::ssize(plan_.sender_starts) - 1;
  Complex sum = 0;
  double energy = 0;
  for (Index t = 0; t < T; ++t) {
    const Index first = plan_.sender_starts[t];
    const Complex y = cube_.beam(peak.weights, row, peak.bin, first, plan_.sender_starts[t + 1]);
    sum += y * plan_.slot_step(-faster * double(plan_.slots[first]));
    energy += std::norm(y);
  }
  return (double(T) * energy - std::norm(sum)) / double(T - 1);
}

Ridge Levels::ridge(const Peak& peak, double least) {
  const double low = -std::log1p(-lowest_quarter) * least;
  const auto measure = [&](auto power) {
    powers_.clear();
    double lows = 0;
    for (const Index row : ridge_rows_) {
      if (plan_.doppler.distance(row, peak.row) < plan_.doppler.lobe) continue;
      lows += powers_.emplace_back(power(row)) < low;
      if (lows > lowest_quarter * double(ridge_rows_.size())) return 0.0;
    }
    return level_of(powers_, lowest_quarter, peak.noise);
  };
  const double whole =
      measure([&](Index row) { return std::norm(cube_.beam(peak.weights, row, peak.bin)); });
  if (whole == 0 || plan_.sender_starts.size() == 2) return {whole, whole};
  // Echoes may lie all along the Doppler axis, or about the peak's own speed and past the axis.
  const double on_axis =
      measure([&](Index row) { return incoherent_power(peak, row, double(row - peak.row)); });
  const double about_it = measure([&](Index row) {
    return incoherent_power(peak, row, plan_.doppler.wrapped(double(row - peak.row)));
  });
  return {whole, std::min(on_axis, about_it)};
}

template <class Visit>
void Levels::along_row(const Peak& peak, Visit visit) const {
  const Index count = std::min(2 * row_reach + 1, plan_.bins);
  const Index first = std::clamp<Index>(peak.bin - row_reach, 0, plan_.bins - count);
  for (Index bin = first; bin < first + count; ++bin) {
    if (std::abs(bin - peak.bin) >= plan_.range.lobe) visit(bin);
  }
}

double Levels::row(const Peak& peak) {
  powers_.clear();
  along_row(peak, [&](Index bin) {
    powers_.push_back(std::norm(cube_.beam(peak.weights, peak.row, bin)));
  });
  return level_of(powers_, 0.5, peak.noise);
}

// Rain fills the other directions as it does the peak's own. A wall or a long vehicle does not.
template <class Region>
double Levels::diffuse_in(const Peak& peak, Region region) {
  const double spare = double(plan_.N - 1), per_unit = noise_.level[peak.bin] / peak.noise;
  const auto energy = [&](Index row, Index bin) { return noise_.energy[row * plan_.bins + bin]; };
  others_.clear();
  region([&](Index row, Index bin) { others_.push_back(energy(row, bin) * inverse_level_[bin]); });
  if (others_.size() < least_cells || spare == 0) return 0;
  const double error = std::sqrt(std::numbers::pi / (spare * double(others_.size())));
  const double least = 1 + plan_.tuned.significance * error;
  const auto lows = std::ranges::count_if(others_, [&](double x) { return x < least * spare; });
  if (2 * lows > std::ssize(others_)) return 0;

  powers_.clear(), others_.clear();
  region([&](Index row, Index bin) {
    const double own = std::norm(cube_.beam(peak.weights, row, bin)) * per_unit;
    powers_.push_back(own * inverse_level_[bin]);
    others_.push_back((energy(row, bin) - own) * inverse_level_[bin]);
  });
  const double inside = median(powers_) / std::numbers::ln2;
  const double outside = median(others_) / (spare - 1.0 / 3);
  const double level = std::min(std::max(inside, outside), 2 * std::min(inside, outside));
  return outside > least ? level * peak.noise : 0;
}

double Levels::diffuse_along(const Peak& peak, Index row) {
  return diffuse_in(peak,
                    [&](auto visit) { along_row(peak, [&](Index bin) { visit(row, bin); }); });
}

// Every other cell each way, which the tapers leave nearly independent.
double Levels::diffuse_about(const Peak& peak) {
  const Index rows = std::min(patch_reach, (plan_.rows - 1) / 2);
  return diffuse_in(peak, [&](auto visit) {
    for (Index down = -rows; down <= rows; down += 2) {
      const Index row = plan_.row_at(peak.row + down);
      if (plan_.is_static(row)) continue;
      const Index last = std::min(peak.bin + patch_reach, plan_.bins - 1);
      for (Index bin = std::max<Index>(peak.bin - patch_reach, 0); bin <= last; bin += 2)
        visit(row, bin);
    }
  });
}

// What is at rest is the scene, however dense. Clutter that moves shows beside its main lobe.
double Levels::diffuse(const Peak& peak) {
  if (!plan_.is_static(peak.row))
    return std::max(diffuse_along(peak, peak.row), diffuse_about(peak));
  const Index zero = plan_.rows / 2, lobe = plan_.doppler.lobe;
  if (plan_.rows < 2 * lobe) return 0;
  const double below = diffuse_along(peak, zero - lobe);
  if (below == 0) return 0;
  const double above = diffuse_along(peak, plan_.row_at(zero + lobe));
  const double towards = double(peak.row - zero + lobe) / double(2 * lobe);
  return std::pow(below, 1 - towards) * std::pow(above, towards);
}

double Levels::copies(const Peak& peak, std::span<const Peak* const> echoes) {
  const double tolerance = plan_.tuned.copy_misfit, noise = noise_.R.trace().real();
  basis_.resize(std::max(basis_.size(), echoes.size()), z_);
  std::span<Split> basis;
  for (const Peak* echo : echoes) {
    Split& z = basis_[basis.size()];
    cube_.get(peak.row, echo->bin, z);
    const double energy = z.energy();
    for (const Split& b : basis) z.subtract(b.dot(z), b);
    if (z.energy() > tolerance * energy) {
      z.normalize();
      basis = std::span(basis_).first(basis.size() + 1);
    }
    if (2 * std::ssize(basis) + 2 > plan_.N) break;
  }
  const auto is_copy = [&](Index bin) {
    cube_.get(peak.row, bin, z_);
    double unlike = (1 - tolerance) * z_.energy();
    for (const Split& b : basis) unlike -= std::norm(b.dot(z_));
    return unlike < 2 * noise * noise_.level[bin];
  };
  if (plan_.N == 1 || basis.empty() || !is_copy(peak.bin)) return 0;
  powers_.clear();
  along_row(peak, [&](Index bin) {
    powers_.push_back(is_copy(bin) ? std::norm(cube_.beam(peak.weights, peak.row, bin)) : 0);
  });
  return level_of(powers_, 0.5, peak.noise);
}

}  // namespace hlvm::frame
