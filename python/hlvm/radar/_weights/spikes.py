"""A spike that is the same in every chirp, as a converter's fault makes.

It is sparse in the map as well as in time: it fills the row of zero Doppler, and so would pass for
echoes at rest. Within that row, though, it is flat where the echoes are uneven.
"""

import numpy as np

from hlvm._util import AnyArray
from hlvm.radar._weights.fourier import Spectra, fft

# Echoes from one direction fade as an exponential, which passes this many medians once in 2^25.
_CONTRAST = 25
# A spike is narrower than this many samples either side. The chirp's ends are left alone, since a
# taper's own sidelobes gather there.
_WIDTH = 3
_MOST_STEPS, _ROWS_TRIED = 12, 8


def remove_steady_spikes(cube: AnyArray, spectra: Spectra) -> tuple[int, ...]:
    """Fit them by reweighted least squares, take them out of the cube, and give their samples."""
    loops, count = len(cube), len(spectra.sample_taper)
    if loops < 2 * spectra.lobe or count < 8 * _WIDTH:
        return ()
    to_samples, to_bins = (fft().irfft, fft().rfft) if spectra.is_real else (fft().ifft, fft().fft)
    still = cube[loops // 2]
    rest, spikes = (
        still,
        np.zeros((len(still), count), np.float32 if spectra.is_real else cube.dtype),
    )
    shape = spectra.sample_taper**2
    shape = shape + shape.mean()  # the weights spread the echoes over the whole chirp
    found: set[int] = set()
    for _ in range(_MOST_STEPS):
        power = _energy(rest)
        if not (usual := _median(power)):
            break
        weights = 1 / np.maximum(power, usual)
        weights /= weights.mean()
        samples = to_samples(rest * weights, count)
        energy = _energy(samples) / shape
        at = _WIDTH + int(energy[_WIDTH:-_WIDTH].argmax())
        beside = max(energy[at - _WIDTH], energy[at + _WIDTH])
        if energy[at] < _CONTRAST * _median(energy) or energy[at] < 4 * beside:
            break
        # One that changes from chirp to chirp is in every other row as well.
        moving = cube[: loops // 2 - spectra.lobe + 1 : loops // (2 * _ROWS_TRIED) or 1]
        if (
            4 * _median(_energy(to_samples(moving * weights, count)[..., at].T))
            > _energy(samples)[at]
        ):
            break
        found.add(at)
        spikes[:, at] += samples[:, at]
        rest = still - to_bins(spikes)
    if found:
        shares = np.fft.fftshift(np.fft.fft(spectra.loop_taper)).astype(cube.dtype)
        cube -= shares.reshape(-1, 1, 1) * (still - rest)
    return tuple(sorted(found))


def _energy(z: AnyArray) -> AnyArray:
    return np.asarray((z * z.conj()).real.sum(axis=0))


def _median(values: AnyArray) -> float:
    """A sixth of the time of NumPy's own, which a small frame would notice."""
    return float(np.sort(values)[len(values) // 2])
