"""Moves every transmit slot to the start of its loop, and undoes binary phase modulation.

Two coded chirps can be added only once they refer to the same instant, which is a shift by a
fraction of a loop. A Fourier transform does that exactly for a signal with no ends. The frame has
ends, which would ring, so each range bin is first continued past them by linear prediction.
"""

import numpy as np

from hlvm._util import AnyArray
from hlvm.radar._settings import Radar
from hlvm.radar._weights import fft

# Speeds in one range bin that the prediction can follow, and the loops added at each end.
_ORDER = 8
_MARGIN = 16


def aligned(frame: AnyArray, radar: Radar) -> AnyArray:
    """`frame` is (loop, tx, rx, sample)."""
    loop_us = radar.loop_us or radar.transmitters * radar.chirp_us
    delays = np.arange(1, radar.transmitters) * radar.chirp_us / loop_us
    moved = frame.copy()
    if len(frame) >= 3 and len(delays):
        later = fft().ifft(_delayed(fft().fft(frame[:, 1:]), delays))
        moved[:, 1:] = later if np.iscomplexobj(frame) else later.real
    if isinstance(radar.bpm, tuple):
        plus, minus = (moved[:, slot] for slot in radar.bpm)
        plus[...], minus[...] = (plus + minus) / 2, (plus - minus) / 2
    return moved


def _delayed(bins: AnyArray, delays: AnyArray) -> AnyArray:
    loops = len(bins)
    weights = _predictor(bins, min(_ORDER, loops // 3))
    order = len(weights)
    long = np.zeros((loops + 2 * _MARGIN, *bins.shape[1:]), bins.dtype)
    long[_MARGIN:-_MARGIN] = bins
    for step in range(_MARGIN):
        ahead, behind = _MARGIN + loops + step, _MARGIN - 1 - step
        long[ahead] = (weights * long[ahead - order : ahead][::-1]).sum(axis=0)
        long[behind] = (weights.conj() * long[behind + 1 : behind + 1 + order]).sum(axis=0)
    fade = np.cos(np.pi / 2 * np.arange(1, _MARGIN + 1) / (_MARGIN + 1)) ** 2
    long[-_MARGIN:] *= fade.reshape(-1, 1, 1, 1)
    long[:_MARGIN] *= fade[::-1].reshape(-1, 1, 1, 1)
    shift = np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(len(long)), delays)).astype(bins.dtype)
    spectrum = fft().fft(long, axis=0) * shift[:, :, np.newaxis, np.newaxis]
    shifted: AnyArray = fft().ifft(spectrum, axis=0)
    return shifted[_MARGIN:-_MARGIN]


def _predictor(bins: AnyArray, order: int) -> AnyArray:
    """Burg's w_k in x_n = sum_k w_k x_(n-k), for each range bin: (order, 1, 1, range bin)."""

    def total(a: AnyArray, b: AnyArray) -> AnyArray:
        return np.asarray((a * b.conj()).sum(axis=(0, 1, 2)))

    forward = backward = bins / (np.abs(bins).max() or 1)
    weights = np.zeros((0, bins.shape[-1]), bins.dtype)
    for _ in range(order):
        forward, backward = forward[1:], backward[:-1]
        power = (total(forward, forward) + total(backward, backward)).real
        reflection = 2 * total(forward, backward) / (power + 1e-30)
        forward, backward = forward - reflection * backward, backward - reflection.conj() * forward
        weights = np.vstack([weights - reflection * weights[::-1].conj(), reflection])
    return weights[:, np.newaxis, np.newaxis]
