#include "frame/points.hpp"

#include "frame/levels.hpp"
#include "frame/sidelobes.hpp"

namespace hlvm::frame {
namespace {

constexpr size_t most_sources = 3;  // of phase noise along one row
// Noise that rides on a sidelobe lifts it by at most this many standard deviations.
constexpr double noise_margin = 3.5;

// The strongest echo at a peak's range, which carries the phase noise there.
struct Carrier {
  Index row;
  Vector z;
  double sinr;
};

// It takes the peaks from the strongest down.
class Judge : Knowledge {
 public:
  explicit Judge(const Knowledge& known)
      : Knowledge(known),
        tuned(plan.tuned),
        sidelobes_(plan, cube, scatter),
        echoes_(plan),
        levels_(plan, cube, noise),
        sources_(plan.rows),
        strongest_row_(plan.bins) {
    for (Index k = 0; k < plan.bins; k += FloatPack::width) {
      FloatPack most = 0, where = 0;
      for (Index row = 0; row < plan.rows; ++row) {
        const FloatPack energy = FloatPack::load(&noise.energy[row * plan.bins + k], plan.bins - k);
        where = where_less(most, energy, float(row), where), most = max(most, energy);
      }
      where.store(&strongest_row_[k], plan.bins - k);
    }
  }

  // The peak must stay where it is in memory.
  void judge(Peak& peak) {
    if (peak.is_point()) peak.cause = what_is_expected(peak);
    if (!peak.is_point()) return;
    peak.cause = why_it_is_unwanted(peak);
    sidelobes_.add(peak), echoes_.add(peak);
    for (Index down = -plan.doppler.lobe; down <= plan.doppler.lobe; ++down) {
      auto& sources = sources_[plan.row_at(peak.row + down)];
      const auto free =
          std::ranges::find_if(sources, [&](const Peak* each) { return !each || each == &peak; });
      if (free != sources.end()) *free = &peak;
    }
  }

 private:
  Cause what_is_expected(const Peak& peak) {
    const double leak = sidelobes_.at(peak);
    const double riding = std::min(noise_margin * std::sqrt(peak.noise), 2 * leak);
    if (std::sqrt(peak.power()) < leak + riding) return Cause::sidelobe;

    const double bearable = peak.strength / threshold;  // the level that it still stands out from
    const Carrier carrier = carrier_of(peak);
    const double most_skirt = tuned.most_modulation * carrier.sinr * peak.noise;
    if (const Ridge ridge = levels_.ridge(peak, bearable); ridge.whole > bearable) {
      if (most_skirt > bearable) return Cause::phase_noise;
      if (ridge.incoherent > bearable) return Cause::ridge;
    }
    if (is_sideband(peak, carrier, most_skirt) || copies_at(peak, bearable) > bearable) {
      return Cause::phase_noise;
    }
    // Beside a stronger echo at rest, whatever stirs in that crowds the cell.
    if (peak.skips_static && tuned.most_crowding * peak.noise > bearable) return Cause::clutter;
    // Clutter would not fit one direction so well by accident.
    if (peak.evidence < tuned.wave_evidence) {
      const bool may_leak = !plan.band_rows.empty() && peak.sinr() < tuned.band_leak * carrier.sinr;
      if (may_leak) return Cause::phase_noise;
      const double own = std::min(peak.misfit, tuned.most_crowding) * peak.noise;
      if (own > bearable || levels_.diffuse(peak) > bearable) return Cause::clutter;
    }
    const bool is_sure = peak.misfit == 1 || peak.evidence > tuned.direction_evidence;
    return is_sure || peak.power() > levels_.row(peak) ? Cause::none : Cause::clutter;
  }

  // These are real signals, so they have sidelobes of their own.
  Cause why_it_is_unwanted(const Peak& peak) const {
    if (is_leakage(peak)) return Cause::leakage;
    if (plan.has_images && is_image(peak)) return Cause::image;
    const double range = plan.true_range(peak.range.bins, peak.doppler.bins);
    if (range < plan.range_limits[0] || range > plan.range_limits[1]) return Cause::range;
    if (peak.outside) return Cause::sector;
    return allowed && !is_beside_allowed(peak) ? Cause::method : Cause::none;
  }

  Carrier carrier_of(const Peak& peak) const {
    Carrier carrier{Index(strongest_row_[peak.bin]), Vector(plan.N), 0};
    cube.get(carrier.row, peak.bin, carrier.z);
    double energy = noise.energy[carrier.row * plan.bins + peak.bin];
    if (removed.data) {
      Vector still(plan.N), solved(plan.N);
      removed.get(0, peak.bin, still);
      noise.solve(still, solved);
      if (const double own = still.dot(solved).real(); own > energy) {
        carrier.row = plan.rows / 2, carrier.z = still, energy = own;
      }
    }
    carrier.sinr = energy / noise.level[peak.bin];
    return carrier;
  }

  // A gain that changes from chirp to chirp gives every echo the same sidebands, and one on either
  // side of it.
  bool is_sideband(const Peak& peak, const Carrier& carrier, double most_skirt) const {
    const auto offset = Index(plan.doppler.wrapped(double(peak.row - carrier.row)));
    const Index nearest =
        plan.doppler.notch && carrier.row == plan.rows / 2 ? 1 : plan.doppler.lobe;
    if (std::abs(offset) < nearest || 4 * peak.sinr() > carrier.sinr) return false;
    if (witnesses.of_modulation(peak, carrier.row, carrier.z) > tuned.shared_evidence) return true;
    if (peak.power() > most_skirt) return false;
    // A carrier between two rows moves the other sideband by one.
    const Index slack = carrier.row != plan.rows / 2;
    for (Index mirror = -offset - slack; mirror <= -offset + slack; ++mirror) {
      const Index row = plan.row_at(carrier.row + mirror);
      // Half the axis away, the two sidebands are one.
      if (row == peak.row && likeness(peak, carrier.z) > 1 - 2 * tuned.copy_misfit) return true;
      if (std::abs(mirror) < nearest || plan.doppler.distance(row, peak.row) <= 1) continue;
      const double there = std::norm(cube.beam(peak.weights, row, peak.bin));
      if (4 * (there - peak.noise) > peak.power() && there < 4 * most_skirt) return true;
    }
    return false;
  }

  double copies_at(const Peak& peak, double bearable) {
    std::array<const Peak*, most_sources> strong;
    size_t count = 0;
    for (const Peak* echo : sources_[peak.row]) {
      if (echo && tuned.most_modulation * echo->power() > bearable) strong[count++] = echo;
    }
    return count ? levels_.copies(peak, {strong.data(), count}) : 0;
  }

  // The converter's offset beats at zero. The antennas' coupling is at rest and very near, and
  // unlike a hand it is no plane wave.
  bool is_leakage(const Peak& peak) const {
    const double beat = std::abs(plan.range.wrapped(peak.range.bins));
    if (peak.moves()) return beat < position_slack + 3 * peak.range.deviation;
    return beat < plan.leakage_bins[peak.share < 1 - tuned.copy_misfit];
  }

  // An imbalance of I and Q adds a weak conjugate of each echo, at minus its range and speed.
  bool is_image(const Peak& peak) const {
    const auto mirrors = [](const Axis& axis, const Position& a, const Position& b) {
      return std::abs(axis.wrapped(a.bins + b.bins)) < position_slack + 3 * a.deviation;
    };
    const Peak* const echo =
        echoes_.beside(plan.mirrored(peak.row), plan.bin_at(-peak.bin), [&](const Peak& other) {
          return peak.power() < tuned.most_image * other.power() &&
                 mirrors(plan.range, peak.range, other.range) &&
                 mirrors(plan.doppler, peak.doppler, other.doppler);
        });
    if (!echo) return false;
    if (witnesses.of_imbalance(peak, *echo) > tuned.shared_evidence) return true;
    // With no witness: its channels are the echo's conjugates, unless the receivers differ.
    Vector source(plan.N);
    cube.get(echo->row, echo->bin, source);
    // They must fit about as well as its own plane wave does, or it is an echo from nearby.
    return likeness(peak, source.conjugate()) >
               std::max(0.5, std::min(peak.share, 1.0) - tuned.copy_misfit) ||
           (peak.moves() && peak.share < 1 - tuned.copy_misfit);
  }

  // The share of a peak's cell that these channels explain.
  double likeness(const Peak& peak, const Vector& channels) const {
    Vector z(plan.N);
    cube.get(peak.row, peak.bin, z);
    return std::norm(channels.dot(z)) / (z.squaredNorm() * channels.squaredNorm());
  }

  bool is_beside_allowed(const Peak& peak) const {
    for (const Index down : {-1, 0, 1}) {
      for (const Index along : {-1, 0, 1}) {
        const Index row = plan.row_at(peak.row + down);
        if (allowed[row * plan.bins + plan.bin_at(peak.bin + along)]) return true;
      }
    }
    return false;
  }

  const Constants& tuned;
  Sidelobes sidelobes_;
  PeaksByRow echoes_;
  Levels levels_;
  // The strongest echoes that reach each row, and then nulls.
  std::vector<std::array<const Peak*, most_sources>> sources_;
  std::vector<float> strongest_row_;  // at each range
};

// Of twins, the one that was fitted nearest to its top has the best direction.
std::vector<Peak> without_twins(const Plan& plan, std::vector<Peak> peaks) {
  std::vector<Peak*> order, kept;
  for (Peak& peak : peaks) order.push_back(&peak);
  std::ranges::stable_sort(order, std::greater{}, &Peak::seen);
  PeaksByRow filed(plan);
  for (Peak* peak : order) {
    const auto is_twin = [&](const Peak& other) {
      return plan.are_within(resolution, peak->cosines, other.cosines);
    };
    if (filed.beside(peak->row, peak->bin, is_twin)) continue;
    filed.add(*peak);
    kept.push_back(peak);
  }
  std::ranges::stable_sort(kept, std::greater{}, &Peak::power);
  std::vector<Peak> distinct;
  distinct.reserve(kept.size());
  for (Peak* peak : kept) distinct.push_back(std::move(*peak));
  return distinct;
}

}  // namespace

std::vector<Peak> judge_peaks(const Knowledge& known, std::vector<Peak> peaks) {
  peaks = without_twins(known.plan, std::move(peaks));
  Judge judge(known);
  for (Peak& peak : peaks) judge.judge(peak);
  return peaks;
}

}  // namespace hlvm::frame
