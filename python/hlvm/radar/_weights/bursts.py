"""Fits the samples' weights and the echoes together, by the EM of cpp/frame/weights.hpp."""

from dataclasses import dataclass, field

import numpy as np

from hlvm._core import kernels
from hlvm._util import AnyArray, Floats, Integers
from hlvm.radar._weights.fourier import Spectra
from hlvm.radar._weights.spikes import remove_steady_spikes

# A round takes 9 dB off the floor, so these are enough for any converter.
_MOST_ROUNDS = 12
# A gap that covers half of one such part of an axis is wide.
_GAP_PARTS = 16
_NOTHING = np.zeros(0, np.float32)


@dataclass(frozen=True)
class Hits:
    """What interference did to a frame."""

    chirps: int = 0
    lift: float = 1.0  # the floor without the weights, over that with them
    spikes: tuple[int, ...] = ()  # the samples at which every chirp has a spike
    # What zeros in place of the weights would leave of an echo at each distance: in rows, and then
    # in bins. It is empty if there are no weights.
    scatter: Floats = field(default_factory=lambda: np.zeros(0))


def weigh_down(
    cube: AnyArray, spectra: Spectra, turns: Integers, constants: Floats | None = None
) -> tuple[AnyArray, Hits]:
    """Give the cube with each noisy sample drawn towards the echoes that the others predict.

    The channels of one turn are side by side, and share their weights. A frame with no
    interference pays only for a look at the first of each, and comes back as it was.
    """
    core, tapers = kernels(), (spectra.loop_taper, spectra.sample_taper)
    spikes = remove_steady_spikes(cube, spectra)
    firsts = np.flatnonzero(turns != np.append(-1, turns[:-1]))
    rest, share, *_ = core.leave_out_echoes(
        cube, firsts, turns[firsts], spectra.lobe, True, 0, constants
    )
    samples = spectra.inverse(rest).view(np.float32)
    is_needed, *_ = core.weigh(samples, _NOTHING, turns[firsts], *tapers, share, constants)

    if not is_needed:
        return cube, Hits(spikes=spikes)

    weighted, floor = cube, 0.0
    every, shape = np.arange(len(turns)), (*cube.shape[:2], len(spectra.sample_taper))
    removed = np.zeros(shape, np.float32 if spectra.is_real else np.complex64)
    for _ in range(_MOST_ROUNDS):
        rest, share, floor, is_held = core.leave_out_echoes(
            weighted, every, turns, spectra.lobe, False, floor, constants
        )
        samples, taken = spectra.inverse(rest).view(np.float32), removed.view(np.float32)
        _, is_settled, chirps, lift, *losses = core.weigh(
            samples, taken, turns, *tapers, share, constants
        )
        weighted = spectra.without(cube, removed)
        if is_settled and not is_held:
            break
    scatter = np.concatenate([_scatter(*both) for both in zip(losses, tapers, strict=True)])
    spikes += remove_steady_spikes(weighted, spectra)  # those that the bursts hid
    return weighted, Hits(chirps, lift, spikes, scatter)


def _scatter(loss: AnyArray, taper: Floats) -> Floats:
    """The most at each distance or beyond. Only wide gaps count: the echoes bridge the others."""
    width = max(len(loss) // _GAP_PARTS, 1)
    is_gap = np.convolve(loss, np.ones(width), "same") > width / 2
    heights = np.abs(np.fft.rfft(loss * is_gap * taper))
    distances = np.minimum(np.arange(len(taper)), np.arange(len(taper), 0, -1))
    return np.maximum.accumulate(heights[::-1])[::-1][distances]
