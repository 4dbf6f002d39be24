// The tuned constants of the manifold and the fit of waves. hlvm.reference has the same names.
#pragma once

namespace hlvm::manifold {

// The evidence of one bin at a usual threshold, at which a coarse grid's lost chances are counted.
inline constexpr double typical_evidence = 8.0;
// A wave is outside the sector when that fits better by this log-likelihood: 2.8 standard errors.
inline constexpr double outside_margin = 4.0;
// Refining a peak gains a few percent, so a rival with this share of its power is none.
inline constexpr double least_rival = 0.5;
// A fit that hurries starts outside the sector only if the beam there is this much stronger.
inline constexpr double clear_rival = 1.1;
// Beams whose squared overlap is below this lie on different lobes, and a fit of several waves
// that leaves too much over is begun again from this many of them.
inline constexpr double lobe_edge = 0.5;
inline constexpr int max_restarts = 4;
// A further wave must add this share to the power that the others explain. Errors of a few percent
// between an array's halves or rows look just like a weaker wave.
inline constexpr double least_wave_share = 0.01;
// The mean square of the channels' relative errors passes e with a chance of about
// 1 / (1 + (e / usual_error)^2). This is 20% rms, a poorly calibrated array.
inline constexpr double usual_error = 0.04;
// At least this share of each wave's whitened power must lie outside the span of the others. Two
// waves that are closer only mimic the width of one body, with large and opposite amplitudes.
inline constexpr double least_wave_novelty = 0.1;

}  // namespace hlvm::manifold
