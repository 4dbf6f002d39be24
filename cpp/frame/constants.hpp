// Every tuned constant of a frame's detector, with its reason. `bench/frame_ablation.py` shows what
// each one buys. Powers are ratios, and distances are in bins.
#pragma once

#include "batch/window.hpp"

namespace hlvm::frame {

struct Constants {
  // --- Weights

  // A cell with this many times the median power at its range is an echo. Interference from one
  // direction passes it in 1 cell of 256.
  double echo_contrast = 8;
  // Samples are loud if they pass what noise does once in 10,000, by this factor. Real noise is
  // not quite white, so its sums vary more.
  double loud_margin = 1.4;
  // Cutting the echoes out of the map moves this many times their cells' share of the noise to the
  // frame's edges, where the tapers leave none.
  double spill = 2;
  // A frame is weighted if that takes this share off its floor, which is 0.13 dB.
  double least_lift = 0.03;
  // The rounds end when one changes the samples by this share of the noise.
  double settled_change = 0.01;
  // Where most chirps lose the same samples, the echoes there are known only roughly. They keep
  // this share of the sidelobes that zeros in those samples would give them.
  double kept_scatter = 0.5;

  // --- The noise

  // A cell with this many times the median energy is an echo, and stays out of the covariance.
  double trim = 2.5;
  // A range's own level counts up to this many times that of its neighbours. Beyond that it is a
  // ridge, or echoes, and each peak measures it in its own beam.
  double most_raise = 2;
  // Fitted to noise: a cell that taught the covariance partly nulls itself, which takes this much
  // off the power 2 to which the covariance's errors raise a beam's mean.
  double self_nulling = 0.8;

  // --- Doppler division

  // The log of the odds for the band of rest. That of a cell's neighbour has four times as much.
  double band_prior = 5;
  // Phases of six bits leak -34.5 dB of an echo into other bands, and -31.5 dB has been measured.
  double band_leak = 1e-3;

  // --- Peaks

  // The matched filter adds at most 3 dB to a point between four cells, so a fainter cell holds
  // none.
  double faint_share = 0.5;
  // Fitted to noise: the filter is tried at one position, and so takes this share of the chances
  // of a search over all.
  double chances_taken = 0.47;
  // A neighbour in another direction counts for this share of its power, so that two echoes of like
  // strength do not take turns to hide each other from frame to frame.
  double neighbour_share = 0.7;
  // A fit counts this share of an echo's power as noise in each channel, since no array is better
  // than 3%. So a strong echo's direction does not wander with the estimate of the noise.
  double least_error = 1e-3;
  // Evidence is minus the log of a chance. A further wave needs this much, and so does a wave in
  // diffuse clutter: 1 cell in 3,000 has it by accident.
  double wave_evidence = 8;
  // A wave with less evidence than this fits a crowded cell no better than it does 1 random cell
  // in 20. It must at least reach the level along its row.
  double direction_evidence = 3;
  // Another speed must fit this much better, as a log-likelihood. The array's errors count as noise
  // in that, by this share of their whole.
  double fold_evidence = 5;
  double fold_error = 0.6;

  // --- What is expected in a cell

  // A peak must stand this many times above the amplitude of the tapers' sidelobes, which are
  // less sure than their main lobe.
  double sidelobe_margin = 2;
  // A chirp's ends are never as clean as its taper, so range sidelobes keep this amplitude: -70 dB.
  double least_sidelobe = 3e-4;
  // A level that is measured about a peak counts if noise is this many standard errors from it.
  double significance = 4;
  // What a cell's waves leave counts as its noise, up to this many times the usual. So a peak of
  // 23 dB or more is listed, however crowded its cell.
  double most_crowding = 10;
  // No cell holds more than this share of an echo by its phase noise: 0.1 rad at one frequency.
  double most_modulation = 3e-3;
  // A cell is a copy of other cells' channels if they explain all but this share of it.
  double copy_misfit = 0.1;
  // Other strong echoes must favour a fault of the radar by this log-likelihood.
  double shared_evidence = 1.5;
  // An imbalance of 20% and 10 degrees leaves an image 17.6 dB down.
  double most_image = 0.03;
};

// These set sizes, times and definitions, and are not tuned to the results.

// Single precision ends near 1e13, so the noise is taken to be no further below the strongest cell.
inline constexpr double dynamic_range = 3e10;
// What the floor allows for lies this far above it, which is more than any usual threshold.
inline constexpr double floor_margin = 30;
// Cells in the covariance's sample, for each channel of a block. More would gain under 0.05 dB.
inline constexpr Index cells_per_channel = 128;
// With fewer than these for each channel, or more channels, only blocks of the covariance are
// learned.
inline constexpr Index least_cells_per_channel = 4, most_joint_channels = 32;
// The rows that tell a level at one range. With fewer than the least, one echo fills half of them.
inline constexpr Index most_level_rows = 48, least_level_rows = 12;
// The level is pooled over this many bins either side, or twice as many if the rows are too few.
inline constexpr Index pooled_bins = 6;
// A level is measured this far either side of a peak: along its row, and in a square about it.
inline constexpr Index row_reach = 16, patch_reach = 6;
inline constexpr size_t most_witnesses = 6;
// The scan finds a beam's power to within this share.
inline constexpr double scan_error = 0.02;
// A further wave is fitted only if the scan promises it this share of the residual, and a fit ends
// at a step that promises less than the tolerance, or after so many.
inline constexpr double wave_promise = 0.6, fit_tolerance = 2e-2;
inline constexpr int fit_steps = 8;
// Waves that fit less than this share of a cell give it no direction.
inline constexpr double direction_share = 0.5;
// Slower than this, an echo is within the main lobe of the static ones.
inline constexpr double moving_bins = 1;
// In beamwidths. Peaks closer than the first, and within a bin, are one echo. A cell goes with a
// neighbour that is closer than the second.
inline constexpr double resolution = 0.5, like_beamwidths = 0.7;
// How far an image lies from the mirrored echo, and an offset from zero, beyond their noise.
inline constexpr double position_slack = 0.15;
// A point's extent is that of the cells that have this share of its strongest.
inline constexpr double extent_share = 0.01;

}  // namespace hlvm::frame
