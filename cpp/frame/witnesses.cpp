#include "frame/witnesses.hpp"

#include "frame/medians.hpp"

namespace hlvm::frame {
namespace {

// A witness has echoes of its own beside it, so it may show anything. These bound what it can say
// for a fault and against one, as log-likelihoods.
constexpr double most_for = 3, most_against = 5;

}  // namespace

bool Witnesses::is_at(const Witness& witness, Index bin) const {
  return plan_.range.distance(witness.bin, bin) <= plan_.range.lobe;
}

bool Witnesses::has_one_at(Index bin) const {
  return std::ranges::any_of(all_, [&](const Witness& each) { return is_at(each, bin); });
}

double Witnesses::array_error() const {
  std::vector<double> errors;
  for (const Witness& each : all_) errors.push_back(each.error);
  return errors.empty() ? 0 : quantile(errors, 0.25);
}

bool Witnesses::vouch_for_slots(Index bin, double error) const {
  return std::ranges::any_of(all_, [&](const Witness& each) {
    return !is_at(each, bin) && !each.is_past_axis && each.error < error;
  });
}

double Witnesses::testimony(const Peak& peak, const Vector& source, const Vector& before,
                            const Vector& after, Index bin) const {
  // A channel in which the witness's waves cancel tells nothing.
  const double least = plan_.tuned.copy_misfit * before.squaredNorm() / double(plan_.N);
  Complex predicted = 0;
  for (Index i = 0; i < plan_.N; ++i) {
    const Complex factor =
        after(i) * std::conj(before(i)) * (1 / std::max(std::norm(before(i)), least));
    predicted += std::conj(Complex(peak.weights[i])) * source(i) * factor;
  }
  const double borrowed =
      source.squaredNorm() / before.squaredNorm() * noise_.level[bin] / noise_.level[peak.bin];
  const double variance = (1 + borrowed) * peak.noise + plan_.tuned.copy_misfit * peak.power();
  const double alike = std::exp(-std::norm(predicted - peak.amplitude) / variance);
  const double absent = std::exp(-std::norm(predicted) / variance);
  return std::log((alike + std::exp(-most_against)) / (absent + std::exp(-most_for)));
}

double Witnesses::of_array_error(const Peak& peak, const Vector& wave) const {
  double total = 0;
  for (const Witness& each : all_) {
    if (!is_at(each, peak.bin)) total += testimony(peak, wave, each.wave, each.z, each.bin);
  }
  return total;
}

double Witnesses::of_modulation(const Peak& peak, Index carrier_row, const Vector& carrier) const {
  double total = 0;
  Vector beside(plan_.N);
  for (const Witness& each : all_) {
    if (is_at(each, peak.bin)) continue;
    cube_.get(plan_.row_at(each.row + peak.row - carrier_row), each.bin, beside);
    total += testimony(peak, carrier, each.z, beside, each.bin);
  }
  return total;
}

double Witnesses::of_imbalance(const Peak& peak, const Peak& echo) const {
  double total = 0;
  Vector source(plan_.N), image(plan_.N);
  cube_.get(plan_.mirrored(peak.row), plan_.bin_at(-peak.bin), source);
  for (const Witness& each : all_) {
    const Index row = plan_.mirrored(each.row), bin = plan_.bin_at(-each.bin);
    cube_.get(row, bin, image);
    if (is_at(each, echo.bin) || image.squaredNorm() > each.z.squaredNorm()) continue;
    total += testimony(peak, source.conjugate(), each.z.conjugate(), image, bin);
  }
  return total;
}

}  // namespace hlvm::frame
