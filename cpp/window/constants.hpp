// Every tuned constant of the window's detector, with its origin. hlvm.reference has the same names
// in the same order. `bench/ablation.py` shows what each stage buys and how each constant matters,
// and `bench/fit_constants.py` refits those that are marked as fitted. Scenes are those of
// `bench/scenes.py`. The fits are shallow, so even_bonus and pool_mix stand a little above theirs:
// that finds more weak targets, and keeps a rate of 1e-4 within a third of what was asked.
#pragma once

#include <cstddef>

namespace hlvm::window {

// A handicap is the share of the false-alarm rate that a test may use, as -log.
struct Constants {
  // --- The spread of the scales

  // The prior chance that a window is even. More gains sensitivity, and costs false alarms in K
  // clutter of shape 5.
  double even_prior = 0.4;
  // Fitted: an even window's evidence is too low, for the doubt that it is even. It gains this
  // times the square of a reading's variance, and at most what a ring of 5 needs, since with
  // fewer channels that doubt is well founded.
  double even_bonus = 6;
  double most_bonus = 0.6;
  // The other values of sigma rise from the least that K = 128 can tell from 0, in steps that
  // reach the spread of K clutter of shape 0.3.
  double least_sigma = 0.25;
  double sigma_ratio = 1.55;
  // The prior density, in log scale, of a bin that is far louder than the rest: a spike, or a
  // target that fits badly. Set so that three such targets do not make a window uneven.
  double outlier_density = 1e-3;
  // The same for faint bins, which every real receiver has at the edges of its band.
  double faint_density = 0.01;
  // The density of an outlier beside a loud neighbour, and the density of the usual scales at which
  // a neighbour counts as half loud. Set on the 10 dB edge and patch.
  double patch_density = 0.3;
  double patch_sign = 6e-3;
  // A bin whose direction alone has this evidence is no witness of the spread. Three targets of
  // 12 dB mostly pass it, and 3% of empty bins do.
  double suspect_evidence = 3.5;
  // A neighbour whose direction has this evidence is no part of a patch. Set on the street's car.
  double sure_evidence = 10;
  // What the log scale of a neighbour two bins away counts less. Set on tapered patches.
  double second_neighbour = 1;
  // The standard deviation of a log scale about a floor, over that floor. Set on tapered patches.
  double floor_doubt = 0.25;
  // The weights have settled when none would change by more than this, in logarithm.
  double settled_scale = 0.15;
  double most_passes = 8;

  // --- One bin

  // Of a bin's energy. Set on t clutter of shape 3, whose spikes look most like targets.
  double energy_handicap = 3;
  // Of evidence from between the grid's directions, so that it counts only where the grid fails.
  double off_grid_handicap = 1;
  // A further wave in a bin needs this evidence. At 7, the errors of the street's array split an
  // echo.
  double wave_level = 8;
  // It needs this much less if it leaves nothing but noise. Five channels then list 38 and 26 dB in
  // a bin nearly as eight do. At 5, errors of 20% split about 3% of their 30 dB echoes.
  double clean_fit_ease = 3;
  // The waves still to come must promise this share of the residual, which spares spikes the fit.
  double wave_promise = 0.7;
  // A residual this many standard deviations above its mean, in logarithm, is not interference.
  double residual_sigmas = 2.5;
  // The share of the excess that is added to the diagonal. Only the ablation changes it.
  double load_share = 1;
  // The largest mean square of the channels' errors with which an echo still fits a direction. It
  // passes 99% of echoes with errors of 30% on 8 channels, and the ultrasound's wall.
  double largest_error = 0.2;
  // A bin is loud at 15 dB above the median bin and its neighbours, if even clutter gives as much
  // with a chance of less than e^-loud_evidence.
  double loud_ratio = 30;
  double loud_evidence = 10;

  // --- The pool

  // What a bin's evidence, less log(bins), must pass to enter. Less finds more weak targets, and
  // takes longer over empty windows.
  double pool_entry = 0.7;
  // The most bins that are tried. The street's road users fill more than six.
  double most_pooled = 12;
  // Fitted: a later entrant's excess is mix x after + (1 - mix) x before, with
  // mix = pool_mix + pool_mix_slope x N / K.
  double pool_mix = 0.58;
  double pool_mix_slope = 0.65;

  // --- Groups and crowds

  // A search in which no bin's evidence passes log(K) by this much is given up.
  double least_promise = 3;
  // For speed, a window of this many bins for each channel skips it if its pool promises less.
  double long_window = 8;
  // For speed: a pool with this much evidence needs no help from a group of the same bins.
  double certain_evidence = 25;
  // Set on Hann-tapered bins, whose neighbours share directions by chance.
  double group_handicap = 2;
  // Whether echoes may share a direction, and whether adaptive beams are among the filters. Only
  // the ablation changes them.
  double common_angle = 1;
  double adaptive_filters = 1;
  // A bin that holds the same vector as another pays for its place in a group, with at most this
  // much beyond log(K). Set on three adjacent targets with gain errors, against tapered spikes.
  double likeness_cap = 6;
  // A group ends where its evidence comes this close to the best. Bins that add less may be
  // interference, which the listing judges more fairly. Set on four targets of 18 dB.
  double negligible_gain = 4;
  // Of the test for a crowd, which rests on a loose bound.
  double crowding_handicap = 7;

  // --- The listing

  // Once a window is known to hold something, a bin is listed at 1.5 times the false-alarm rate.
  double relief = 0.4;
  // Fitted: what an explained bin is worth in degrees of freedom. It tells nothing along its own
  // steering vector, and nearly as much as a member far from it.
  double residual_dof = 0.5;
  // How often the listed bins are estimated, since each estimate changes the others' background.
  double estimates = 2;
  // Of a listed echo's neighbour. It adds under a tenth to the false rows of the strong scenes.
  double neighbour_handicap = 3;
  // A window is heterogeneous if the mean of sigma^2 passes this, and most rows pass their level by
  // less than is decisive. The street's ground passes, and its road users do not.
  double wide_spread = 0.64;
  double decisive = 8;

  // --- Runs

  // For speed, a run is tested only if its part of a beam has this evidence beyond log(K). At 1, a
  // twentieth of the targets of 8 bins and 22 dB go untested.
  double run_promise = -1;
  // At 0, runs add a fifth to the false alarms of four channels.
  double run_handicap = 1.5;
  // What a run must show without its two strongest bins, beyond a lone bin's level. Without this,
  // the paper's targets carry their neighbours into the list in one window of 60.
  double run_remainder = 5;
  // A bin is likelier in a run than not above this many times the interference's power: a quarter
  // of the weakest echo that a run of 8 finds.
  double run_bin_power = 3;
  // A bin with less than this share of the typical echo is a hole, so that echoes of 18 dB in every
  // other bin are no run.
  double hole_share = 0.125;

  // --- Classes

  // The evidence of an edge in shape. Even clutter of 128 bins passes it once in 70 windows.
  double edge_level = 4;
  // The log-likelihood that an edge may give up, to leave enough bins beyond it.
  double padding_cost = 8;
  // The log-likelihood a bin by which a few targets must explain an excess better than clutter
  // does. At half of this, they take one stretch of 16 bins in a hundred.
  double sparse_margin = 0.3;
  // Powers whose mean has a logarithm this close to the mean of their logarithms are steady.
  // Clutter in 16 bins is so once in a thousand, and an echo of 10 dB in each nearly always.
  double steady_echo = 0.12;
  // A bin is part of a hump this far above its stretch's median, if its best beam holds so many
  // times its residual. Set on the street's pedestrian and cyclist.
  double hump_ratio = 6;
  double wave_odds = 3;
  // The least ratio of powers that is a step. At 4, a third of the edges of 10 dB go unseen.
  double least_step = 3;
  // The least by which a short stretch must stand above its neighbour, or below it in some beam.
  // At 2.7, the street's car is such a stretch.
  double least_lack = 3.3;
  // Two stretches share a class unless their shapes differ by so many standard deviations.
  double unlike_sigmas = 2;
  // Levels are sought where the powers are this much rougher than even clutter's. That passes K
  // clutter of shape 1 over noise, and not the street's road users.
  double least_roughness = 1.8;
  // They are taken where shape goes with power by so many standard deviations.
  double level_sigmas = 2.8;
  // A level has about this many times the bins of the shortest stretch, and is taught by so many
  // times as many again on either side. More of either finds more targets, and more false ones.
  double level_size = 2;
  double level_margin = 1.4;
  // The threshold at which training bins are searched for targets: a false-alarm rate of 0.1.
  double stray_level = 2.3;
};

// Two bins are left to the pool and the group.
inline constexpr std::ptrdiff_t shortest_run = 3;
// A stretch has 2 N bins, which lose 3 dB against a known covariance, and at least so many, lest it
// be a long target.
inline constexpr std::ptrdiff_t shortest_stretch = 16;
// A beam counts with at most this share of a bin's power, so that no one target makes an edge.
inline constexpr double largest_share = 0.9;
// A reading stands out from this many of its standard deviations, and a bound from this evidence,
// which level clutter gives about once in a thousand.
inline constexpr double plain_sigmas = 2, plain_evidence = 5;

// --- The shares of the false-alarm rate where any scale is as likely as another. They win back
// nearly 2 dB in even clutter at K = 128.

// A bin stands out from this many spreads above the median, and the step is this steep.
inline constexpr double share_step = 2.2, share_steepness = 4.0;
// What all of the bins get in any case, in units of one such bin's share.
inline constexpr double even_share = 1.5;
// A scale more than this many times the median is no accident of the estimated covariance. With
// fewer bins than this for each channel, such accidents leave nothing to be gained.
inline constexpr double largest_accident = 2.5, fewest_sharing = 6.0;

// --- The flag of unevenness for the methods that assume even clutter

// Evidence for each bin at which the unevenness is the rule, and not a few bins or a gentle tilt.
inline constexpr double pervasive_unevenness = 0.7;
// The share of an echo's power that an array's errors may spill into other directions.
inline constexpr double error_spill = 0.02;
// A bin is part of a patch when its residual is this many times the typical one.
inline constexpr double patch_ratio = 2.0;
// Evidence beyond log(K) by which its direction alone vouches for an echo: in a level window, and
// in an uneven one, whose few loud bins rule the scatter matrix and flatter the rest.
inline constexpr double vouched_if_level = 7.0, vouched_if_uneven = 12.0;

}  // namespace hlvm::window
