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
// A fit of several waves that leaves more than noise is begun again from so many pairs of beams,
// each with one of the strongest beams in it. The hardest case is the jammed ring of five in
// bench/array_study.py, and twice as many of either place only 1 to 3% more of its pairs.
inline constexpr int max_restarts = 4, paired_beams = 32;
// That would double the time of a real window, whose echoes all leave a little. So it is done only
// where a false pair can fit: with so few dimensions to spare, if the first wave leaves more than
// this share of the power, or if the next leaves less than this share of the rest.
inline constexpr double few_dimensions = 3, telling_share = 0.25;
// Pairs within this many of the grid's steps, which is to say neighbours, lead to the same fit.
inline constexpr double valley_steps = 1.2;
// Echoes between the grid's directions lose 6% of their power at most, and more beside a jammer.
inline constexpr double most_grid_loss = 0.1;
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
