"""Range spectra, turned back into the samples that they came from."""

import numpy as np

from hlvm._util import AnyArray, Floats
from hlvm.radar._weights import fft

# The cosine terms of the tapers that people use.
_TAPERS = {
    "no": (1.0,),
    "a Hann": (0.5, -0.5),
    "a Hamming": (0.54, -0.46),
    "a Blackman": (0.42, -0.5, 0.08),
}
# Dividing by less would raise the spectra's rounding at a chirp's ends above the noise.
_LEAST_WEIGHT = 0.02


def tapered_samples(spectra: AnyArray, samples: int) -> AnyArray:
    """Fewer bins than samples are the first of them, and more are those of a padded transform."""
    chirps: AnyArray = fft().ifft(spectra, max(spectra.shape[-1], samples))
    return chirps[..., :samples]


def taper_of(chirps: AnyArray) -> tuple[str, Floats]:
    """The taper whose shape the chirps, (loop, ..., sample), have.

    Static echoes beat with one another, so it is read from what changes between loops.
    """
    count = chirps.shape[-1]
    if len(chirps) > 3 and (changes := np.diff(chirps[1:], axis=0)).any():
        chirps = changes
    envelope = np.mean(np.abs(chirps.reshape(-1, count)) ** 2, axis=0, dtype=float)
    level = np.log(envelope + 1e-12 * envelope.max())
    index = np.arange(count)
    # A taper may end at zero at both ends, at the first, just outside them, or half-way between.
    phases = (index / (count - 1), index / count, (index + 1) / (count + 1), (index + 0.5) / count)
    candidates = [
        (name, np.cos(2 * np.pi * np.outer(phase, np.arange(len(terms)))) @ terms)
        for name, terms in _TAPERS.items()
        for phase in phases
    ]

    ends = count // 12  # which cropping and rounding fill in

    def misfit(candidate: tuple[str, Floats]) -> float:
        shape = np.log(np.maximum(candidate[1], _LEAST_WEIGHT) ** 2)
        return float(np.var((level - shape)[ends : count - ends]))

    name, weights = min(candidates, key=misfit)
    return name, np.maximum(weights, _LEAST_WEIGHT)
