"""What is measured in the samples, and needs no other reading to compare with."""

import math

import numpy as np

from hlvm._util import AnyArray
from hlvm.radar._captures.checks import tuned
from hlvm.radar._captures.checks.evidence import Note
from hlvm.radar._captures.checks.look import Look, taper
from hlvm.radar._weights import fft

_CLIPPED_SHARE = 0.002
# A mirror image of less than this is within what healthy receivers give.
_LEAST_IMAGE = 10**-3.5
_WINDOWS = 16  # looked at for tones


def clipping_note(values: AnyArray) -> Note | None:
    """An ADC's rail holds far more samples than the value beside it."""
    words = values.view(values.real.dtype).ravel()
    clipped = 0
    for rail in (words.min(), words.max()):
        if (count := np.count_nonzero(words == rail)) >= 8:
            levels, counts = np.unique(np.abs(words - rail), return_counts=True)
            if len(levels) > 64 and count > 5 * counts[1:9].max():
                clipped += int(count)
    if clipped > _CLIPPED_SHARE * words.size:
        return Note(
            f"The signal is clipped: {clipped / words.size:.1%} of the samples lie at the ADC's "
            "rails. That makes false echoes at multiples of a strong one's range. No option mends "
            "it: record with less gain (rxGain in profileCfg) or less power."
        )
    return None


def image_note(look: Look) -> Note | None:
    if (ratio := _image_ratio(look)) is None:
        return None
    return Note(
        f"Strong echoes have an image {-10 * math.log10(ratio):.0f} dB weaker at minus their "
        "range, speed and angle, as an I/Q imbalance makes. --range leaves the far bins out, "
        "where the images of near echoes lie.",
        is_warning=False,
    )


def _image_ratio(look: Look) -> float | None:
    """The power of the strongest echo's image over its own, if every strong echo has as much."""
    ratios: list[float] = []
    half, cells = look.bins // 2, {(peak.doppler % look.loops, peak.bin) for peak in look.peaks}
    for peak in [peak for peak in look.peaks if 2 < peak.bin % half < half - 2][:4]:
        if not ratios and (-peak.doppler % look.loops, look.bins - peak.bin) not in cells:
            return None
        echo, image = (look.channels(side * peak.doppler, side * peak.bin) for side in (1, -1))
        ratio = (np.linalg.norm(image) / np.linalg.norm(echo)) ** 2
        if ratios and (peak.power * ratios[0] < tuned.ECHO_SNR or ratio > 1):
            continue
        is_alike = abs(image @ echo) > 0.97 * np.linalg.norm(image) * np.linalg.norm(echo)
        if not (_LEAST_IMAGE < ratio < 0.1 and is_alike):
            return None
        ratios.append(float(ratio))
    return ratios[0] if ratios and max(ratios) < 2 * min(ratios) else None


def holds_tones(z: AnyArray) -> bool:
    """Whether windows, (..., channel, range), are steady tones along range, as raw samples are."""
    count = z.shape[-1]
    while z.ndim > 3:
        z = z[0]
    x = np.asarray(z[:_WINDOWS] if z.ndim == 3 else z)[..., : 2**12].reshape(-1, min(count, 2**12))
    if count < 32 or not 0 < (largest := np.abs(x).max()) < np.inf:
        return False
    x = (x - x.mean(axis=1, keepdims=True)) / largest
    thirds = [
        np.median(np.mean(np.abs(part) ** 2, axis=0)) for part in np.array_split(x, 3, axis=1)
    ]
    spectrum = np.mean(np.abs(fft().fft(x * taper(x.shape[1]))) ** 2, axis=0)
    is_top = (spectrum > np.roll(spectrum, 1)) & (spectrum > np.roll(spectrum, -1))
    top = 2 + int((spectrum * is_top)[2:-1].argmax())  # a slow swell along range is no tone
    beside = min(spectrum.take(top + side * np.arange(3, 9), mode="wrap").min() for side in (-1, 1))
    is_line = spectrum[top] > 10 * max(beside, float(np.median(spectrum)))
    is_even = max(thirds) < 4 * min(thirds) and np.mean(np.abs(x[:, 2:-2]) ** 2) < 3 * np.mean(
        thirds
    )
    return bool(is_line and is_even)
