"""The echoes of the empty scene, which are subtracted from each frame's samples."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hlvm._util import AnyArray, Booleans, Complexes, Floats, InputError, counted
from hlvm.radar._captures import Decoder, open_recording
from hlvm.radar._processing.at_rest import AtRest, first_frames

LEARN = "learn"
# Long beside a breath, and short beside the drift of a radar that warms up.
_MEMORY_S = 10.0
_USUAL_FRAME_MS = 100.0
_MOST_FRAMES = 256
# The background's own error fades like one echo, which passes 6 times its mean in 1 frame of 400.
_CONTRAST = 6.0
# Single precision leaves less than this share of the power of what it subtracts.
_ROUNDING = 1e-12
# A bin with this many times the power of the quietest tenth holds more than noise.
_LOUD = 3.0
# Echoes this strong show how the whole scene drifts. Within a second, that of a real room left 0.6%
# of their power. A greater change than the second figure is never put down to drift.
_STRONG, _MOST_DRIFT = 100.0, 0.05
# The bins that tell a common turn of phase: two echoes' worth, so that no one mover does.
_PHASE_BINS = 12


class Foreground(NamedTuple):
    samples: AnyArray
    is_new: Booleans  # for each range bin: what is at rest there passes the background's own error


class Background:
    """It takes the frames in their order, on one thread.

    Args:
        source: "learn" for a running mean, or a recording of the empty scene.
        decoder: That of the frames to come.
        reading: The options with which those are read.
    """

    def __init__(self, source: Any, decoder: Decoder, **reading: Any) -> None:
        self._decoder = decoder
        self.learns = isinstance(source, str) and source == LEARN
        self.files: tuple[Path, ...] = ()
        self._at_rest: AtRest | None = None
        self._mean: Complexes | None = None
        self._error: Floats = np.zeros(decoder.radar.samples)  # the power of the mean's, by range
        self._variance = 1.0  # of the mean's noise, over one frame's
        self.restart()
        if not self.learns:
            try:
                self._record(source, reading)
            except InputError as error:
                raise InputError(f"The background cannot be used. {error}") from None

    def restart(self) -> None:
        self._frames = self._unlike = self._last = 0
        if self.learns:
            self._mean, self._error, self._variance = None, 0 * self._error, 1.0

    def _record(self, source: Any, reading: dict[str, Any]) -> None:
        if isinstance(source, bool | int | float):
            raise InputError(f'It must be "learn" or a recording, not {source!r}.')
        if isinstance(source, str) and not os.path.lexists(source):
            raise InputError(f'It must be "learn" or a recording, and there is no file {source}.')
        if not isinstance(source, str | os.PathLike):
            reading.pop("var", None)
        radar = replace(self._decoder.radar, skip_bytes=0)
        recording = open_recording(source, radar, check_antennas=False, **reading)
        self.files, self._at_rest = recording.files, AtRest(recording.decoder)
        for count, samples in enumerate(first_frames(recording, _MOST_FRAMES), 1):
            part = self._at_rest.part_of(samples)
            if self._mean is None:
                self._mean = part
                continue
            # Welford's sums, of what the empty scene itself changes by from frame to frame.
            change = part / self._turn(part) - self._mean
            self._mean, self._variance = self._mean + change / count, 1 / count
            self._error += (self._at_rest.profile(change) - self._error) / (count - 1)

    def subtract(self, index: int, samples: AnyArray) -> Foreground:
        at_rest = self._at_rest = self._at_rest or AtRest(self._decoder)
        part, nothing_new = at_rest.part_of(samples), np.zeros(len(self._error), bool)
        self._frames += 1
        if self._mean is None:
            self._mean, self._last = part, index
            return Foreground(samples, nothing_new)
        turn = self._turn(part)
        change = part - turn * self._mean
        power, known = at_rest.profile(change), at_rest.profile(self._mean)
        is_new = power > np.maximum(self._allowance(power, known), _ROUNDING * known.max())
        loudest = np.argsort(known)[-_PHASE_BINS:]
        if known[loudest].min() > _LOUD * np.quantile(known, 0.1):
            self._unlike += bool(np.median(power[loudest] / known[loudest]) > 0.5)
        # The mean brings noise of its own, which would pass for echoes at rest unless scaled away.
        left = at_rest.without(samples, part - change / math.sqrt(1 + self._variance))
        if self.learns:
            self._learn(index, change / turn, power)
        if np.abs(left).max() <= math.sqrt(_ROUNDING) * np.abs(samples).max():
            return Foreground(samples, nothing_new)  # the detector needs something to measure
        return Foreground(left, is_new)

    def _allowance(self, power: Floats, known: Floats) -> Floats:
        """What the subtraction may leave: the mean's own error, and the drift of all the echoes."""
        error = _CONTRAST * (self._error - _LOUD * np.quantile(self._error, 0.1))
        noise = np.quantile(power, 0.1)
        is_echo = known > _STRONG * noise
        if np.count_nonzero(is_echo) < 2 * _PHASE_BINS:
            return np.asarray(error)
        drift = min(
            _LOUD * np.median((power - _LOUD * noise)[is_echo] / known[is_echo]), _MOST_DRIFT
        )
        return np.asarray(np.maximum(error, drift * known))

    def _learn(self, index: int, change: Complexes, power: Floats) -> None:
        assert self._mean is not None
        frame_ms = self._decoder.radar.frame_ms or _USUAL_FRAME_MS
        elapsed_s, self._last = max(index - self._last, 1) * frame_ms / 1e3, index
        weight = max(1 / self._frames, min(elapsed_s / _MEMORY_S, 0.5))
        self._mean = self._mean + weight * change
        self._variance = (1 - weight) ** 2 * self._variance + weight**2
        self._error = (1 - weight) ** 2 * self._error + weight**2 * power

    def _turn(self, part: Complexes) -> complex:
        """The phase that the whole scene has gained, where a radar does not keep its own."""
        assert self._at_rest is not None
        now, known = self._at_rest.echoes(np.array([part, self._mean]))[
            ..., : self._decoder.range_bins
        ]
        loudest = np.argsort(np.sum(np.abs(known) ** 2, axis=0))[-_PHASE_BINS:]
        now, known = now[:, loudest], known[:, loudest]
        turns = np.exp(1j * np.angle(np.sum(now * known.conj(), axis=0)))
        trials = np.r_[1, turns] if not self._decoder.is_real else np.ones(1)
        misfits = np.sum(np.abs(now - trials[:, np.newaxis, np.newaxis] * known) ** 2, axis=1)
        left = np.median(misfits, axis=1)
        return complex(trials[left.argmin()] if left.min() < left[0] / _LOUD else 1)

    def notes(self) -> list[str]:
        if self.learns or 2 * self._unlike <= self._frames:
            return []
        return [
            f"The background's strongest echoes are not in {self._unlike:,} of "
            f"{counted(self._frames, 'frame')}, so subtracting it adds echoes at rest. Record it "
            "again with the same settings and the radar in the same place, or use "
            "--background learn."
        ]
