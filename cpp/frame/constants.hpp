// The tuned constants of a frame's detector. hlvm.reference has the same names. The scenes of
// tests/radar and bench/frame_*.py show what they do.
// Powers are ratios, and distances are in bins.
#pragma once

#include "batch/window.hpp"

namespace hlvm::frame {

// Bursts

// A burst passes this many times the median change from loop to loop. Echoes from one direction
// fade as an exponential, which passes it with the chance 2^-25.
inline constexpr float burst_contrast = 25;
// It lasts while it stays above this many times the median.
inline constexpr float burst_skirt = 4;

// The interference

// The noise is taken to be no further below the strongest cell: single precision ends near 1e13.
inline constexpr double dynamic_range = 3e10;
// The floor rises to the tapers' sidelobes, but in a tiny frame no higher than this.
inline constexpr double most_sidelobe_floor = 1e-4;
// Rounding gives a complex sample 1/6 count^2 of noise. With little more than that, its error is
// not noise but tones, of up to half a count in I and in Q.
inline constexpr double rounding_noise = 0.4, rounding_tone = 0.75;
// What the floor allows for lies this far above it, which is more than any usual threshold.
inline constexpr double floor_margin = 30;
// Cells in the covariance's sample, for each channel of a block. More would gain under 0.05 dB.
inline constexpr Index cells_per_channel = 128;
// With fewer than these for each channel, or more channels, only blocks of the covariance are
// learned.
inline constexpr Index least_cells_per_channel = 6, most_joint_channels = 32;
// A cell with this many times the median energy is an echo, and stays out of the covariance.
inline constexpr double trim = 2.5;
inline constexpr int covariance_passes = 3;
// Rows that tell the level at a range. With fewer than the least, one echo would fill half of them.
inline constexpr Index most_level_rows = 48, least_level_rows = 12;
// The level is pooled over this many bins either side, or twice as many if the rows are too few.
inline constexpr Index pooled_bins = 6;
// What surrounds a peak may be echoes, so it raises the level by no more than this.
inline constexpr double most_raise = 10;

// Points

// The matched filter adds at most 3 dB to a point between four cells, so a fainter cell holds none.
inline constexpr double faint_share = 0.5;
// The filter is tried at one position, not searched over all. With this share of a search's
// chances, bench/frame_false_alarms.py finds the rate near that which was asked for.
inline constexpr double chances_taken = 0.5;
// The scan finds a beam's power to within this share, so a smaller residual is none.
inline constexpr double scan_error = 0.02;
// A neighbour in another direction counts for this share of its power, so that two echoes of like
// strength do not take turns to hide each other from frame to frame.
inline constexpr double neighbour_share = 0.7;
// A fit counts this share of an echo's power as noise in each channel, since no array is better
// than 3%. So a strong echo's direction does not wander with the estimate of the noise.
inline constexpr double array_error = 1e-3;
// The evidence that a further wave in a cell needs: gain errors pass it in 1 cell of 3,000.
inline constexpr double wave_evidence = 8;
// Waves with less evidence than this fit a cell no better than they do 1 random cell in 20.
inline constexpr double direction_evidence = 3;
// It must add this share to its cell. A wave 20 dB down does, from a beamwidth away.
inline constexpr double wave_share = 0.007;
// It is fitted only if the scan promises that it, and any after it, take this share of the
// residual.
inline constexpr double wave_promise = 0.6;
// A step that promises this share of the residual is half a standard deviation for 8 channels, and
// is the last. A fit that needs more steps is of a crowded cell.
inline constexpr double fit_tolerance = 2e-2;
inline constexpr int fit_steps = 8;
// Gain errors of 30% rms do not leave this share of a cell unfitted. A wrong speed often does.
inline constexpr double bad_fit_share = 0.12;
// The right speed must mend this share of the misfit, and this much in units of the noise.
inline constexpr double fold_share = 0.75, fold_energy = 16;
// Slower than this, an echo is within the main lobe of the static ones.
inline constexpr double moving_bins = 1;
// In beamwidths. Peaks that are closer, and within a bin, are one echo.
inline constexpr double resolution = 0.5;
// A peak must stand this many times above the sidelobes' amplitude, and the noise this many
// standard deviations above that.
inline constexpr double sidelobe_margin = 2, noise_margin = 3.5;
// A chirp's ends are never as clean as its taper, so range sidelobes keep this amplitude: -70 dB.
inline constexpr double least_sidelobe = 3e-4;
// The most that phase noise leaves in a cell, along an echo's own range and along its own speed:
// 0.15 rad from chirp to chirp in 32 loops, and 0.07 rad within a chirp of 64 samples.
inline constexpr double doppler_phase_noise = 1e-3, range_phase_noise = 1e-4;
// An echo at rest wanders by up to 0.02 rad in a frame, which its removal leaves within its main
// lobe. In a still room that is 36 to 49 dB below the echo.
inline constexpr double static_wander = 3e-4;
// A diffuse echo is measured this far about a peak. Noise alone seldom doubles that median.
inline constexpr Index diffuse_bins = 6;
inline constexpr double diffuse_contrast = 2;
// The median of this many cells tells such a level to 1 dB.
inline constexpr Index pedestal_cells = 48;
// Leakage is near-field coupling, of which a plane wave fits 40 to 70% in three kinds of recording.
inline constexpr double plane_wave_share = 0.9;
// An imbalance of 20% and 10 degrees leaves an image 17.6 dB down.
inline constexpr double image_share = 0.03;
// How far an image lies from the mirrored echo, and an offset from zero, beyond their noise.
inline constexpr double position_slack = 0.15;

// Extents

// A cell goes with a neighbour whose direction is this close: a little more than the resolution.
inline constexpr double like_beamwidths = 0.7;
// A point's extent is that of the cells that have this share of its strongest.
inline constexpr double extent_share = 0.01;

}  // namespace hlvm::frame
