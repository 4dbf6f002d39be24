"""The tuned constants of the window's detector. cpp/window/constants.hpp gives their origins."""

from typing import NamedTuple


class Constants(NamedTuple):
    even_prior: float = 0.4
    even_bonus: float = 6
    most_bonus: float = 0.6
    least_sigma: float = 0.25
    sigma_ratio: float = 1.55
    outlier_density: float = 1e-3
    faint_density: float = 0.01
    patch_density: float = 0.3
    patch_sign: float = 6e-3
    suspect_evidence: float = 3.5
    sure_evidence: float = 10
    second_neighbour: float = 1
    floor_doubt: float = 0.25
    settled_scale: float = 0.15
    most_passes: float = 8
    energy_handicap: float = 3
    off_grid_handicap: float = 1
    wave_level: float = 8
    clean_fit_ease: float = 3
    wave_promise: float = 0.7
    residual_sigmas: float = 2.5
    load_share: float = 1
    largest_error: float = 0.2
    loud_ratio: float = 30
    loud_evidence: float = 10
    pool_entry: float = 0.7
    most_pooled: float = 12
    pool_mix: float = 0.58
    pool_mix_slope: float = 0.65
    least_promise: float = 3
    long_window: float = 8
    certain_evidence: float = 25
    group_handicap: float = 2
    common_angle: float = 1
    adaptive_filters: float = 1
    likeness_cap: float = 6
    negligible_gain: float = 4
    crowding_handicap: float = 7
    relief: float = 0.4
    residual_dof: float = 0.5
    estimates: float = 2
    neighbour_handicap: float = 3
    wide_spread: float = 0.64
    decisive: float = 8
    run_promise: float = -1
    run_handicap: float = 1.5
    run_remainder: float = 5
    run_bin_power: float = 3
    hole_share: float = 0.125
    edge_level: float = 4
    padding_cost: float = 8
    sparse_margin: float = 0.3
    steady_echo: float = 0.12
    hump_ratio: float = 6
    wave_odds: float = 3
    least_step: float = 3
    least_lack: float = 3.3
    unlike_sigmas: float = 2
    least_roughness: float = 1.8
    level_sigmas: float = 2.8
    level_size: float = 2
    level_margin: float = 1.4
    stray_level: float = 2.3


TUNED = Constants()

SHORTEST_RUN = 3
PLAIN_SIGMAS = 2
PLAIN_EVIDENCE = 5.0

# For the shares of the false-alarm rate in the method "compound".
SHARE_STEP = 2.2
SHARE_STEEPNESS = 4.0
EVEN_SHARE = 1.5
LARGEST_ACCIDENT = 2.5
FEWEST_SHARING = 6.0

# For the flag `heterogeneous` of the methods that assume even clutter.
PERVASIVE_UNEVENNESS = 0.7
ERROR_SPILL = 0.02
PATCH_RATIO = 2.0
VOUCHED_IF_LEVEL = 7.0
VOUCHED_IF_UNEVEN = 12.0
