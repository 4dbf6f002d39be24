"""The calibrateResults .mat that TI's MATLAB example writes for the cascade."""

from pathlib import Path

import numpy as np

from hlvm._util import AnyArray, InputError
from hlvm.io import PathLike, checked_path, file_format, open_array
from hlvm.radar._settings.calibration import Calibration
from hlvm.radar._settings.radar import Radar
from hlvm.radar._settings.waveform import LIGHT_MPS

# TI's script finds the reflector's bin in a transform this many times as long as the chirp.
_INTERPOLATION = 5
_SHAPE = (12, 16)


def calibration_for(radar: Radar, path: PathLike) -> Calibration:
    """Any calibration file. TI's is ordered by antenna, so it takes the radar to read it."""
    path = checked_path(path)
    peaks = _variable(path, "calibResult.PeakValMat") if file_format(path)[:3] == "mat" else None
    if peaks is None:
        return Calibration.load(path)
    bins = _variable(path, "calibResult.RangeMat")
    if bins is None or peaks.shape != _SHAPE or bins.shape != _SHAPE:
        raise InputError(f"{path}: PeakValMat and RangeMat must each be 12 x 16.")
    transmitters, receivers = radar.wiring or (range(radar.transmitters), range(radar.receivers))
    if radar.receivers <= 4 or max(transmitters) >= _SHAPE[0] or max(receivers) >= _SHAPE[1]:
        raise InputError(f"{path} calibrates a cascade of four chips, which this radar is not.")
    used = np.ix_(transmitters, receivers)
    peaks, bins = peaks[used].ravel(), bins[used].ravel().real.astype(float)
    if not (np.isfinite(peaks).all() and peaks.all()):
        raise InputError(f"{path}: PeakValMat has no echo for a channel in use.")

    def setting(name: str, default: float) -> float:
        value = _variable(path, f"params.{name}")
        return default if value is None else abs(value.flat[0]) or default

    rate_sps = setting("Sampling_Rate_sps", 1e6 * radar.sample_rate_msps)
    slope = 1e12 * setting("Slope_MHzperus", abs(radar.slope_mhz_per_us))
    bin_m = LIGHT_MPS * rate_sps / (2 * slope * setting("Samples_per_Chirp", radar.samples))
    multipliers = peaks[0] / peaks
    return Calibration(
        (multipliers / np.abs(multipliers).mean()).tolist(),
        range_offsets_m=((bins - bins[0]) * bin_m / _INTERPOLATION).tolist(),
        files=(path,),
    )


def _variable(path: Path, name: str) -> AnyArray | None:
    try:
        return open_array(path, name).read()
    except InputError:  # a damaged file is named as such when it is read as a plain calibration
        return None
