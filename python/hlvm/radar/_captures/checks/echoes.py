"""What the places of the echoes show: swapped axes, faults of I and Q, and Doppler division."""

import math
import statistics

import numpy as np

from hlvm.radar._captures.checks.look import ECHO_SNR, Look, Messages, Peak, middle

# A mirror image of less than this is within what healthy receivers give.
_LEAST_IMAGE = 10**-3.5


def has_swapped_axes(look: Look, messages: Messages) -> bool:
    """With as many loops as samples, an array's shape does not show which axis is which.

    If they are swapped, the echoes at rest become echoes at no range, at many speeds.
    """
    axes = look.radar.axes or ()
    if look.radar.loops != look.radar.samples or not {"loop", "sample"} <= set(axes):
        return False
    at_no_range = sum(peak.bin == 0 and abs(peak.doppler) > 1 for peak in look.peaks)
    if at_no_range < 2 or any(
        peak.is_still and 2 < peak.bin < look.bins - 2 for peak in look.peaks
    ):
        return False
    swapped = ",".join({"loop": "sample", "sample": "loop"}.get(axis, axis) for axis in axes)
    messages.warnings.append(
        "The axes loop and sample look swapped, which exchanges ranges and speeds: several echoes "
        f"lie at no range, and none is at rest. Try --axes {swapped}."
    )
    return True


def must_swap_iq(look: Look, is_capture: bool, messages: Messages) -> bool:
    """Whether to conjugate: only where the settings leave that open. Otherwise it warns."""
    radar = look.radar
    if look.bins < 16 or ("range" in (radar.axes or ()) and not is_capture):
        return False
    evidence, is_strong = _mirrored(look)
    if evidence is None:
        return False
    other = "qi" if radar.iq_order == "iq" else "iq"
    mend = (
        f"--iq-order {other}"
        if is_capture
        else "conjugate = false"
        if radar.conjugate
        else "--conjugate"
    )
    is_open = is_capture and ("iq_order", radar.iq_order) in radar.assumed
    if is_strong and is_open:
        messages.remarks.append(
            f"I and Q are read as {other}, since otherwise {evidence}. --iq-order overrides it."
        )
    elif is_strong:
        messages.warnings.append(
            f"I and Q look swapped, which mirrors ranges, speeds and angles: {evidence}. "
            f"Try {mend}."
        )
    else:
        messages.remarks.append(
            f"The strong echoes all lie in the far half of the range. If they should be near, I "
            f"and Q are swapped: try {mend}."
        )
    return is_strong and is_open


def _mirrored(look: Look) -> tuple[str | None, bool]:
    """What suggests negative beat frequencies, and whether that is nearly certain."""
    count = look.bins
    profile = np.maximum(look.power.max(axis=0) - ECHO_SNR / 4, 0)
    near, far = profile[2 : count // 2], profile[-2 : count // 2 : -1]  # by distance from bin 0
    peaks = [peak for peak in look.peaks if 1 < peak.bin < count - 1]
    upper = [peak for peak in peaks if peak.bin > count // 2]
    if not upper:
        return None, False
    if look.radar.sampling == "complex2x":
        in_image_band = far.sum() > 100 * near.sum()
        return "the echoes lie in the image band" if in_image_band else None, True

    reach = max(4, count // 16)
    static = look.power[0]
    behind, ahead = static[-reach:-1].max(), static[2 : reach + 1].max()
    is_leakage = behind > 30 * max(ahead, ECHO_SNR) and behind >= 0.1 * max(near.max(), far.max())
    beyond = [peak for peak in peaks if reach < peak.bin < count - reach]
    if is_leakage and 3 * sum(peak.bin > count // 2 for peak in beyond) >= max(len(beyond), 1):
        return "the antennas' leakage lies in the last range bins, and not in the first", True
    last_quarter = sum(peak.bin >= 0.75 * count for peak in upper)
    quarter = count // 4
    if (
        last_quarter >= 4
        and far.sum() > 10 * near.sum()
        and far[:quarter].sum() > 30 * near[:quarter].sum()
    ):
        return "nearly all of the echoes lie in the last range bins, and not in the first", True
    behind, ahead = middle(static[-quarter:-1]), middle(static[2 : quarter + 1])
    if behind > max(3 * ahead, ECHO_SNR) and far.sum() > 3 * near.sum() and len(peaks) >= 8:
        return "the static echoes grow towards the last range bins, where they should fade", True
    if len(upper) == len(peaks) >= 2 and last_quarter:
        return "the echoes all lie in the far half", False
    return None, False


def check_echoes(look: Look, messages: Messages) -> None:
    if copies := _doppler_copies(look):
        messages.warnings.append(
            f"Each echo appears {copies} times, at even steps of speed, as it does when {copies} "
            "transmitters send at once by Doppler division. hlvm cannot read that, and lists each "
            "copy. Record with the transmitters taking turns. If they did, give them all in the "
            "description, with chirpCfg or tx_positions."
        )
    elif np.iscomplexobj(look.frames[0]) and (ratio := _image_ratio(look)):
        messages.remarks.append(
            f"Strong echoes have an image {-10 * math.log10(ratio):.0f} dB weaker at minus their "
            "range, speed and angle, as an I/Q imbalance makes. --range leaves the far bins out, "
            "where the images of near echoes lie."
        )


def _doppler_copies(look: Look) -> int | None:
    """How many equal copies the strongest echoes have along Doppler, a fraction 1 / n apart."""
    echoes: dict[int, list[Peak]] = {}  # by range bin, the strongest first
    for peak in look.peaks:
        if 1 < peak.bin < min(look.range_bins, look.bins - 1):
            near = next((at for at in (peak.bin, peak.bin - 1, peak.bin + 1) if at in echoes), None)
            if near is None and peak.power > 10 * ECHO_SNR and len(echoes) < 6:
                echoes[peak.bin] = [peak]
            elif near is not None and peak.power > echoes[near][0].power / 4:
                echoes[near].append(peak)
    counts = [len(copies) for copies in echoes.values()]
    usual = statistics.median_low(counts or [1])
    if usual < 2:
        return None
    for parts in range(usual, min(2 * usual + 1, look.loops // 4 + 1)):
        step = look.loops / parts
        agreeing = sum(
            len(copies) >= usual
            and all(abs(math.remainder(p.doppler - copies[0].doppler, step)) <= 1 for p in copies)
            for copies in echoes.values()
        )
        if (
            agreeing >= 0.8 * len(echoes)
            and agreeing * (usual - 1) >= 2
            and (parts == usual or usual > 2)
        ):
            return usual
    return None


def _image_ratio(look: Look) -> float | None:
    """The power of the strongest echo's image over its own, if every strong echo has as much."""
    ratios: list[float] = []
    for peak in [
        peak for peak in look.peaks if 2 < peak.bin % (look.bins // 2) < look.bins // 2 - 2
    ][:4]:
        image = look.cube[-peak.doppler, :, -peak.bin]
        ratio = look.power[-peak.doppler, -peak.bin] / peak.power
        if ratios and (peak.power * ratios[0] < ECHO_SNR or ratio > 1):
            continue
        sizes = np.linalg.norm(image) * np.linalg.norm(peak.channels)
        is_alike = abs(image @ peak.channels) > 0.97 * sizes
        is_peak = any(
            (p.doppler + peak.doppler) % look.loops == 0 and p.bin == look.bins - peak.bin
            for p in look.peaks
        )
        if not (_LEAST_IMAGE < ratio < 0.1 and is_alike and (ratios or is_peak)):
            return None
        ratios.append(float(ratio))
    return ratios[0] if ratios and max(ratios) < 2 * min(ratios) else None
