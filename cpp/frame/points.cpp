#include "frame/points.hpp"

namespace hlvm::frame {
namespace {

class Judge {
 public:
  Judge(const Plan& plan, const Cube& cube, std::span<const double> removed, double threshold)
      : plan_(plan), cube_(cube), removed_(removed), threshold_(threshold) {}

  // Whether a stronger echo is this very one, seen from another cell.
  bool is_twin(const Peak& peak, const Peak& other) const {
    return plan_.range.distance(peak.bin, other.bin) <= 1 &&
           plan_.doppler.distance(peak.row, other.row) <= 1 &&
           plan_.beamwidths_apart(peak.cosines, other.cosines) < resolution;
  }

  bool is_sidelobe(const Peak& peak, const std::vector<Peak>& stronger) const {
    double leak = 0;
    for (const Peak& other : stronger) {
      const Index rows = plan_.doppler.distance(peak.row, other.row);
      const Index bins = plan_.range.distance(peak.bin, other.bin);
      const double along = std::max(plan_.range.envelope[bins], least_sidelobe);
      const double share = plan_.doppler.envelope[rows] * along;
      if ((rows <= 1 && bins <= 1) || share * share * other.power() < 1e-3 * peak.noise) continue;
      const double there = power(peak, other.row, other.bin);
      if (there > peak.power()) leak += along * doppler_leak(peak, other, rows, there);
    }
    const double noise = std::min(noise_margin * std::sqrt(peak.noise), 4 * leak);
    return std::sqrt(peak.power()) < sidelobe_margin * leak + noise;
  }

  // A stronger echo spreads along its own range and speed. The peak's beam measures that pedestal,
  // but it counts only as far as phase noise could have made it: the rest is other echoes.
  bool is_phase_noise(const Peak& peak, const std::vector<Peak>& stronger) const {
    const double bearable = peak.strength / threshold_;
    // An echo at rest that has been removed leaves its phase noise behind.
    const double removed = removed_.empty() ? 0 : removed_[peak.bin];
    const bool is_slow = std::abs(plan_.doppler_of(peak.row)) <= plan_.doppler.lobe;
    if (is_slow && peak.power() < static_wander * removed) return true;
    bool along_doppler = removed * doppler_phase_noise >= bearable, along_range = false;
    for (const Peak& other : stronger) {
      if (other.power() * doppler_phase_noise < bearable) break;
      // From chirp to chirp it differs among the turns, so it comes from any direction.
      along_doppler |= plan_.range.distance(peak.bin, other.bin) <= 2;
      along_range |= plan_.doppler.distance(peak.row, other.row) <= 2 &&
                     power(peak, other.row, other.bin) * range_phase_noise > bearable;
    }
    return (along_doppler && has_ridge(plan_, cube_, peak.weights, peak.row, peak.bin, bearable)) ||
           (along_range && has_pedestal(peak, plan_.bins, bearable));
  }

  // A cell may hold much that no wave fits. A faint wave must stand out from that as from noise.
  // If the waves fit no better than chance, they must at least reach the level along their row.
  bool is_lost_in_crowd(const Peak& peak) const {
    if (peak.strength < threshold_ * peak.noise * std::min(peak.misfit, most_raise)) return true;
    return !peak.has_direction && has_pedestal(peak, 2 * diffuse_bins + 1, peak.power());
  }

  // The converter's offset beats at zero. The antennas' coupling is at rest and very near, and
  // unlike a hand it is no plane wave.
  bool is_leakage(const Peak& peak) const {
    const double beat = std::abs(plan_.range.wrapped(peak.range.bins));
    if (peak.moves()) return beat < position_slack + 3 * peak.range.deviation;
    return beat < plan_.leakage_bins[peak.share < plane_wave_share];
  }

  // An imbalance of I and Q adds a weak conjugate of each echo: at minus its range and speed, and
  // with conjugate channels, unless the receivers' imbalances differ.
  bool is_image(const Peak& peak, const std::vector<Peak>& stronger) const {
    const auto mirrors = [](const Axis& axis, const Position& a, const Position& b) {
      return std::abs(axis.wrapped(a.bins + b.bins)) < position_slack + 3 * a.deviation;
    };
    return std::ranges::any_of(stronger, [&](const Peak& other) {
      if (peak.power() > image_share * other.power() ||
          !mirrors(plan_.range, peak.range, other.range) ||
          !mirrors(plan_.doppler, peak.doppler, other.doppler)) {
        return false;
      }
      Vector z(plan_.N), source(plan_.N);
      cube_.get(peak.row, peak.bin, z);
      cube_.get(other.row, other.bin, source);
      const double likeness = std::norm(source.conjugate().dot(z));
      return likeness > z.squaredNorm() * source.squaredNorm() / 2 ||
             (peak.moves() && peak.share < plane_wave_share);
    });
  }

  bool is_in_view(const Peak& peak) const {
    const double range = plan_.true_range(peak.range.bins, peak.doppler.bins);
    return !peak.outside && plan_.range_limits[0] <= range && range <= plan_.range_limits[1];
  }

  bool is_beside(const Peak& peak, const bool* marked) const {
    for (const Index down : {-1, 0, 1}) {
      for (const Index along : {-1, 0, 1}) {
        const Index row = plan_.row_at(peak.row + down);
        if (marked[row * plan_.bins + plan_.bin_at(peak.bin + along)]) return true;
      }
    }
    return false;
  }

 private:
  double power(const Peak& peak, Index row, Index bin) const {
    return std::norm(beam(cube_, peak.weights, row, bin));
  }

  // The most that a stronger echo leaves at the peak's speed, in its own range bin and the peak's
  // beam. One at rest lies on its row, and so may leave far less than the tapers' worst case. Its
  // sidelobes fall away evenly, so they are no higher than one row nearer on the other side.
  double doppler_leak(const Peak& peak, const Peak& other, Index rows, double there) const {
    const double worst = plan_.doppler.envelope[rows] * std::sqrt(there);
    if (other.moves() || plan_.doppler.notch || rows < plan_.doppler.lobe) return worst;
    const auto offset = Index(plan_.doppler.wrapped(double(other.row - peak.row)));
    const Index mirror = plan_.row_at(other.row + offset - (offset > 0 ? 1 : -1));
    const double seen = power(peak, mirror, other.bin) - diffuse_contrast * peak.noise;
    return std::min(worst, std::sqrt(std::max(seen, 0.0)));
  }

  bool has_pedestal(const Peak& peak, Index bins, double level) const {
    return frame::has_pedestal(plan_, cube_, peak.weights, {peak.row, peak.bin, 1, bins}, level);
  }

  const Plan& plan_;
  const Cube& cube_;
  const std::span<const double> removed_;
  const double threshold_;
};

}  // namespace

std::vector<Peak> choose_points(const Plan& plan, const Cube& cube, std::span<const double> removed,
                                std::vector<Peak> peaks, double threshold, const bool* allowed) {
  const Judge judge(plan, cube, removed, threshold);
  // Of twins, the one that was fitted nearest to its top has the best direction.
  std::vector<Peak*> order;
  for (Peak& peak : peaks) order.push_back(&peak);
  std::ranges::stable_sort(order, std::greater{}, &Peak::seen);
  std::vector<Peak*> distinct;
  for (Peak* peak : order) {
    const auto is_twin = [&](const Peak* other) { return judge.is_twin(*peak, *other); };
    if (std::ranges::none_of(distinct, is_twin)) distinct.push_back(peak);
  }

  std::ranges::stable_sort(distinct, std::greater{}, &Peak::power);
  std::vector<Peak> echoes;
  for (Peak* found : distinct) {
    Peak& peak = *found;
    if (judge.is_sidelobe(peak, echoes) || judge.is_phase_noise(peak, echoes) ||
        judge.is_lost_in_crowd(peak)) {
      continue;
    }
    peak.listed = judge.is_in_view(peak) && !judge.is_leakage(peak) &&
                  !(plan.has_images && judge.is_image(peak, echoes)) &&
                  (allowed == nullptr || judge.is_beside(peak, allowed));
    echoes.push_back(std::move(peak));
  }
  return echoes;
}

}  // namespace hlvm::frame
