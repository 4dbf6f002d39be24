"""Detection in windows: the detector, its methods, their thresholds and their results."""

from hlvm._detection.detections import (
    TARGET_DTYPE,
    Detections,
    axes_of,
    target_rows,
    unexplained_rows,
)
from hlvm._detection.detector import (
    DEFAULT_MAX_WAIT_S,
    DEFAULT_METHOD,
    DEFAULT_PFA,
    Detector,
    detect,
    plan_of,
)
from hlvm._detection.diagnosis import Status, raise_for_status
from hlvm._detection.em_options import EmOptions
from hlvm._detection.fit_result import Fit, fit_from_flat
from hlvm._detection.fitting import fit
from hlvm._detection.methods import METHODS
from hlvm._detection.plan import ON_BAD
from hlvm._detection.thresholds.cache import cache_folder
from hlvm._detection.thresholds.tail import EXCEEDANCES, largest, level_passed_by, trials_for
from hlvm._detection.windows import AXES_ADVICE, COMPLEX_ADVICE, Windows, piece_size

__all__ = [
    "AXES_ADVICE",
    "COMPLEX_ADVICE",
    "DEFAULT_MAX_WAIT_S",
    "DEFAULT_METHOD",
    "DEFAULT_PFA",
    "EXCEEDANCES",
    "METHODS",
    "ON_BAD",
    "TARGET_DTYPE",
    "Detections",
    "Detector",
    "EmOptions",
    "Fit",
    "Status",
    "Windows",
    "axes_of",
    "cache_folder",
    "detect",
    "fit",
    "fit_from_flat",
    "largest",
    "level_passed_by",
    "piece_size",
    "plan_of",
    "raise_for_status",
    "target_rows",
    "trials_for",
    "unexplained_rows",
]
