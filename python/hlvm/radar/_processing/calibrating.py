"""Estimates a calibration from a reflector at a known angle."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlvm._util import Complexes, InputError, real_number, warn
from hlvm.io import PathLike
from hlvm.radar._captures import FrameFault, Recording, open_recording
from hlvm.radar._processing.tally import Skips
from hlvm.radar._processing.transform import Transform
from hlvm.radar._settings import Calibration, Radar, radar_with_options

_MAX_FRAMES = 16
_SEARCH_BINS, _SEARCH_M = 3, 0.25  # either side of the given range, whichever is more
_NEAREST_BIN = 3  # nearer bins hold the leakage from transmitter to receiver
_MIN_SNR_DB = 20.0


def calibrate(
    source: PathLike | ArrayLike,
    radar: Radar | PathLike,
    *,
    angle_deg: float,
    range_m: float | None = None,
    channels: Sequence[int] | None = None,
    var: str | None = None,
    pairs: bool = False,
    **options: Any,
) -> Calibration:
    """Estimate each channel's multiplier from a recording of one strong reflector at rest.

    The multiplier is the steering vector's entry for the reflector's direction, over the
    channel's response to it. The first 16 good frames are used, without any calibration that the
    radar already has.

    Args:
        source: A capture, any file that `hlvm.io.load` reads, or an array of samples.
        radar: A `Radar`, or the path of a file that describes one.
        angle_deg: The reflector's true azimuth, in degrees. It must be level with the radar.
        range_m: Its true range in metres, which also gives the range bias. Without it, the
            reflector is the strongest static echo, and a warning names any rival.
        channels: The virtual channels to use, if not the radar's own choice. The others get 1.
        var: The array's name, if the file has several complex ones.
        pairs: The numbers are real, and the last axis holds re, im, re, im and so on.
        **options: Those of `detect` that amend the radar, such as `board` or `unsigned`.

    Returns:
        The calibration, to give to `detect` as `calibration`, or to save.

    Raises:
        InputError: If no static echo stands 20 dB above the rest, or a channel barely sees it.

    Examples:
        The third of these receivers is a quarter of a cycle ahead of the others:

        >>> radar = hlvm.radar.Radar(
        ...     start_ghz=77, slope_mhz_per_us=30, sample_rate_msps=4, samples=64, chirp_us=90,
        ...     loops=16, rx_positions=[0, 0.5, 1, 1.5], axes=["loop", "rx", "sample"],
        ... )
        >>> echo = np.outer([1, 1, 1j, 1], 30 * np.exp(2j * np.pi * 16 * np.arange(64) / 64))
        >>> noise = np.random.default_rng(0).standard_normal((16, 4, 64, 2)) @ [1, 1j]
        >>> calibration = hlvm.radar.calibrate(echo + noise, radar, angle_deg=0)
        >>> [round(np.angle(m, deg=True)) for m in calibration.multipliers]
        [0, 0, -90, 0]
    """
    options["calibration"] = "none"
    radar = radar_with_options(radar, options, source)
    if options:
        raise TypeError(f"calibrate() got an unexpected keyword argument {next(iter(options))!r}")
    angle_deg = real_number("angle_deg", angle_deg, -90, 90)
    frames = open_recording(
        source, radar, var=var, pairs=pairs, channels=channels, check_antennas=False
    )
    antennas, along_range = frames.decoder.antennas, Transform(radar.samples, "hann")
    echoes = _static_echoes(frames, Transform(radar.loops, "hann"), along_range)
    power = np.mean(np.abs(echoes) ** 2, axis=(0, 1))
    top = _reflector(power, radar, range_m)

    # A frame's own phase is arbitrary, and the principal vector does not depend on it.
    response = np.linalg.svd(echoes[:, :, top], full_matrices=False)[2][0]
    if np.abs(response).min() < 0.03 * np.abs(response).max():
        raise InputError(
            f"Channel {antennas.channels[np.abs(response).argmin()]} barely sees the reflector. "
            "If it is dead, leave it out with --channels (channels=)."
        )
    corrections = antennas.array.steering([angle_deg])[:, 0] / response
    corrections *= abs(corrections[0]) / corrections[0] / np.abs(corrections).mean()
    multipliers = np.ones(len(radar.array), complex)
    multipliers[antennas.channels] = corrections
    position = top + along_range.offset(np.sqrt(power[top - 1 : top + 2]))
    bias_m = 0.0 if range_m is None else position * radar.range_bin_m - range_m
    return Calibration(multipliers.tolist(), bias_m, files=(*frames.files, *radar.files))


def _static_echoes(frames: Recording, doppler: Transform, along_range: Transform) -> Complexes:
    """Zero Doppler of the first good frames, (frames, channels, range bins)."""
    echoes: list[Complexes] = []
    skips, multipliers = Skips(), frames.decoder.antennas.multipliers[:, np.newaxis]
    for index, read in frames:
        try:
            still = np.tensordot(doppler.taper, read(), 1) * along_range.taper
            echoes.append(np.fft.fft(still)[:, : frames.decoder.range_bins] * multipliers)
        except FrameFault as fault:
            skips.add(index, fault, len(echoes))
        if len(echoes) == _MAX_FRAMES:
            break
    if not echoes:
        raise skips.nothing_left()
    for note in [*frames.decoder.warnings, *skips.notes()]:
        warn(note)
    return np.array(echoes)


def _reflector(power: np.ndarray, radar: Radar, range_m: float | None) -> int:
    bins = np.arange(1, len(power) - 1)
    peaks = bins[(power[bins] >= power[bins - 1]) & (power[bins] > power[bins + 1])]
    if range_m is None:
        peaks, where = peaks[(peaks >= _NEAREST_BIN) & (peaks <= len(power) - _NEAREST_BIN)], ""
    else:
        reach_m = max(_SEARCH_BINS * radar.range_bin_m, _SEARCH_M)
        range_m = real_number("range_m", range_m, 0, len(power) * radar.range_bin_m)
        peaks = peaks[np.abs(peaks * radar.range_bin_m - range_m) <= reach_m]
        where = f" within {reach_m:.2g} m of {range_m:g} m"
    peaks = peaks[np.argsort(-power[peaks])]
    if not peaks.size or power[peaks[0]] < 10 ** (_MIN_SNR_DB / 10) * np.median(power):
        raise InputError(
            f"No static echo{where} stands {_MIN_SNR_DB:g} dB above the others. Calibration needs "
            "one strong reflector at rest, such as a corner reflector in the open."
        )
    if len(peaks) > 1 and power[peaks[1]] > power[peaks[0]] / 10:
        warn(
            f"The echo at {peaks[0] * radar.range_bin_m:.2f} m is taken for the reflector, but one "
            f"at {peaks[1] * radar.range_bin_m:.2f} m is nearly as strong. "
            "--range (range_m=) picks one."
        )
    return int(peaks[0])
