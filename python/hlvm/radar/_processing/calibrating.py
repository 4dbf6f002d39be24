"""Estimates a calibration from a reflector at a known angle."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlvm._arrays import Array
from hlvm._util import Complexes, Floats, InputError, real_number, warn
from hlvm.io import PathLike
from hlvm.radar._captures import open_recording
from hlvm.radar._processing.at_rest import AtRest, first_frames
from hlvm.radar._processing.background import Background
from hlvm.radar._settings import Calibration, Radar, radar_with_options

_MAX_FRAMES = 16
_SEARCH_BINS, _SEARCH_M = 3, 0.25  # either side of the given range, whichever is more
_NEAREST_BIN = 3  # nearer bins hold the leakage from transmitter to receiver
# The bins beside the reflector's main lobe, which tell what else its own bin may hold.
_BESIDE = np.r_[-10:-2, 3:11]
# What lies this far below the reflector turns each phase by 23 degrees rms, as much as a board is
# off without a calibration. At the second margin that is 10 degrees.
_LEAST_MARGIN_DB, _GOOD_MARGIN_DB = 5.0, 12.0
# A board's own errors leave one direction this share of an echo, and turn it by less than this.
_PLANE_WAVE_SHARE, _MOST_TURN_DEG = 0.7, 15.0


def calibrate(
    source: PathLike | ArrayLike,
    radar: Radar | PathLike,
    *,
    angle_deg: float,
    range_m: float | None = None,
    channels: Sequence[int] | None = None,
    var: str | None = None,
    pairs: bool = False,
    background: PathLike | ArrayLike | None = None,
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
        background: A recording of the same scene without the reflector, which is subtracted.
        **options: Those of `detect` that amend the radar, such as `board` or `unsigned`.

    Returns:
        The calibration, to give to `detect` as `calibration`, or to save. Its `notes` say how good
        it is, and a warning says so if it is poor.

    Raises:
        InputError: If the reflector stands less than 5 dB above the ranges beside it, or a channel
            barely sees it.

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
    reading: dict[str, Any] = {"var": var, "pairs": pairs, "channels": channels}
    recording = open_recording(source, radar, check_antennas=False, **reading)
    decoder, array = recording.decoder, recording.decoder.antennas.array
    frames = first_frames(recording, _MAX_FRAMES)
    empty = None if background is None else Background(background, decoder, **reading)
    if empty is not None:
        if empty.learns:
            raise InputError(
                "A learned background would hold the reflector too. Give a recording of the scene "
                "without it."
            )
        frames = (empty.subtract(n, samples).samples for n, samples in enumerate(frames))
    at_rest = AtRest(decoder)
    echoes = np.array([at_rest.echoes(at_rest.part_of(samples)) for samples in frames])
    echoes = echoes[..., : decoder.range_bins] * decoder.antennas.multipliers[:, np.newaxis]
    for note in [*decoder.warnings, *(empty.notes() if empty else ())]:
        warn(note)
    power = np.mean(np.abs(echoes) ** 2, axis=(0, 1))
    top = _reflector(power, radar, range_m, _advice(has_background=empty is not None))

    # A frame's own phase is arbitrary, and the principal vector does not depend on it.
    response = np.linalg.svd(echoes[:, :, top], full_matrices=False)[2][0]
    if np.abs(response).min() < 0.03 * np.abs(response).max():
        raise InputError(
            f"Channel {decoder.antennas.channels[np.abs(response).argmin()]} barely sees the "
            "reflector. If it is dead, leave it out with --channels (channels=)."
        )
    corrections = array.steering([angle_deg])[:, 0] / response
    corrections *= abs(corrections[0]) / corrections[0] / np.abs(corrections).mean()
    multipliers = np.ones(len(radar.array), complex)
    multipliers[decoder.antennas.channels] = corrections
    position = top + at_rest.along_range.offset(np.sqrt(power[top - 1 : top + 2]))
    found_m, margin_db = position * radar.range_bin_m, _margin_db(power, top)
    verdict = (
        f"The reflector, at {found_m:.2f} m, stands {margin_db:.0f} dB above the ranges beside it. "
        f"So each channel's phase may be about {_phase_error_deg(margin_db):.2g} degrees off."
    )
    if margin_db < _GOOD_MARGIN_DB:
        warn(f"{verdict} {_advice(has_background=empty is not None)}")
    return Calibration(
        multipliers.tolist(),
        0.0 if range_m is None else found_m - range_m,
        files=(*recording.files, *radar.files, *(empty.files if empty else ())),
        notes=(verdict, _before(response, corrections, array, angle_deg)),
    )


def _margin_db(power: Floats, top: int) -> float:
    beside = top + _BESIDE
    beside = beside[(beside >= 0) & (beside < len(power))]
    level = float(np.median(power[beside])) if beside.size else 0.0
    return -10 * math.log10(max(level / power[top], 1e-12))


def _phase_error_deg(margin_db: float) -> float:
    """Half of what else the cell holds is in quadrature with the reflector."""
    return math.degrees(math.sqrt(10 ** (-margin_db / 10) / 2))


def _advice(*, has_background: bool) -> str:
    if has_background:
        return "Use a larger reflector or a nearer one, and keep still while you record."
    return (
        "Record the scene without the reflector too, and give that as --background (background=)."
    )


def _reflector(power: Floats, radar: Radar, range_m: float | None, advice: str) -> int:
    bins = np.arange(1, len(power) - 1)
    peaks = bins[(power[bins] >= power[bins - 1]) & (power[bins] > power[bins + 1])]
    if range_m is None:
        peaks, where = peaks[(peaks >= _NEAREST_BIN) & (peaks <= len(power) - _NEAREST_BIN)], ""
    else:
        reach_m = max(_SEARCH_BINS * radar.range_bin_m, _SEARCH_M)
        range_m = real_number("range_m", range_m, 0, len(power) * radar.range_bin_m)
        peaks = peaks[np.abs(peaks * radar.range_bin_m - range_m) <= reach_m]
        where = f" within {reach_m:.2g} m of {range_m:g} m"
    if not peaks.size:
        raise InputError(f"No static echo{where} makes a peak. Check the range. {advice}")
    top, *others = peaks[np.argsort(-power[peaks])].tolist()
    if (margin_db := _margin_db(power, top)) < _LEAST_MARGIN_DB:
        raise InputError(
            f"No static echo{where} stands out: the strongest, at {top * radar.range_bin_m:.2f} m, "
            f"is {margin_db:.1f} dB above the ranges beside it, and {_LEAST_MARGIN_DB:g} dB are "
            f"needed. Check the range. {advice}"
        )
    if others and power[others[0]] > power[top] / 10:
        warn(
            f"The echo at {top * radar.range_bin_m:.2f} m is taken for the reflector, but one at "
            f"{others[0] * radar.range_bin_m:.2f} m is nearly as strong. "
            + ("--range (range_m=) picks one." if range_m is None else advice)
        )
    return int(top)


def _before(response: Complexes, corrections: Complexes, array: Array, angle_deg: float) -> str:
    """What the array made of the reflector as it was, which shows a wrong angle or a wrong echo."""
    angles = np.linspace(-90, 90, 721)
    shares = np.abs(response @ array.steering(angles).conj()) ** 2 / len(response)
    # Of the directions that the array cannot tell apart, the nearest to the one that was given.
    seen_deg = min(angles[shares > 0.999 * shares.max()], key=lambda each: abs(each - angle_deg))
    if shares.max() > _PLANE_WAVE_SHARE and abs(seen_deg - angle_deg) > _MOST_TURN_DEG:
        warn(
            f"Without a calibration the echo comes clearly from {seen_deg:+.0f} degrees, and not "
            f"from {angle_deg:+g}. Check the angle and its sign, or this turns every later angle."
        )
    turned = np.degrees(np.std(np.angle(corrections / np.exp(1j * np.angle(corrections.sum())))))
    return (
        f"Without a calibration it read {seen_deg:+.1f} degrees. The multipliers turn the phases "
        f"by {turned:.0f} degrees rms."
    )
