"""The period at which echoes repeat in a run of chirps. Lags count one receiver's chirps.

After a true loop a lone echo is the same but for a phase, and one at rest is just the same. After
any other lag it is so only by chance.
"""

import math

import numpy as np

from hlvm._util import AnyArray, Floats
from hlvm.radar._captures.checks.look import mean_power, taper
from hlvm.radar._weights import fft

_ECHOES, _LEAST_SNR = 12, 8.0
# The share of its power by which a lone echo differs from itself, beyond its noise.
_MISFIT = 0.004
# How often a range holds several echoes; an echo repeats by chance; and a mover seems at rest.
_CROWDED, _CHANCE, _SEEMS_AT_REST = 0.15, 0.08, 0.03
_AT_REST_RADIANS = 0.04


class Repeats:
    def __init__(self, chirps: AnyArray) -> None:
        count = chirps.shape[1]
        spectra = fft().fft((chirps - chirps.mean(axis=1, keepdims=True)) * taper(count))
        power = mean_power(spectra[np.newaxis]).ravel()
        is_top = (power > np.roll(power, 1)) & (power >= np.roll(power, -1))
        is_top[[0, 1, -1]] = False
        if not np.iscomplexobj(chirps):
            is_top[count // 2 :] = False
        noise = float(np.quantile(power, 0.1))
        tops = np.flatnonzero(is_top & (power > max(_LEAST_SNR * noise, 1e-4 * power.max())))
        tops = tops[np.argsort(-power[tops])][:_ECHOES]
        self._echoes = spectra[:, tops].astype(complex)
        self._allowed = _MISFIT + 2 * noise / power[tops]

    def _repeats(self, lag: int) -> tuple[Floats, Floats]:
        """For each echo, from 0 to 1: whether it repeats, and whether with no change of phase."""
        early, late = self._echoes[:-lag], self._echoes[lag:]
        energy = (np.abs(early) ** 2 + np.abs(late) ** 2).sum(axis=0) / 2
        likeness = (late * early.conj()).sum(axis=0) / (energy + 1e-30)
        repeats = np.exp(-(((1 - np.abs(likeness)) / (2 * self._allowed)) ** 2))
        return repeats, repeats * (np.abs(np.angle(likeness)) < _AT_REST_RADIANS)

    def log_ratios(self, lags: list[int], said: int) -> Floats:
        """Of each lag as the loop, to `said` as the loop."""
        if not self._echoes.size:
            return np.zeros(len(lags))
        # A plane wave along an even line may run on from loop to loop, and then repeats at any lag.
        tells = 1 - self._repeats(1)[0] * (said > 1)
        at = {lag: self._repeats(lag) for lag in {said, *lags}}
        ours, ratios = at[said], []
        for lag in lags:
            theirs = at[lag]
            # Echoes that repeat sooner as well would have to do that by chance.
            parts = [part for part in lags if lag % part == 0 and part < lag and said % part]
            sooner = max((tells @ (at[part][0] * (1 - ours[0])) for part in parts), default=0)
            if_theirs, if_ours = (
                _likelihood(theirs, ours, lag, said, true) for true in (lag, said)
            )
            is_seen = len(self._echoes) >= 3 * max(lag, said)
            ratio = tells @ np.log(if_theirs / if_ours) + sooner * math.log(_CHANCE)
            ratios.append(ratio if is_seen else -math.inf)
        return np.array(ratios)


def _likelihood(
    theirs: tuple[Floats, Floats], ours: tuple[Floats, Floats], lag: int, said: int, true: int
) -> Floats:
    """Of what each echo does at the two lags, if the loop is `true`."""

    def chance(did: Floats, probability: float) -> Floats:
        return did * probability + (1 - did) * (1 - probability)

    crowded = chance(theirs[0], _CHANCE) * chance(ours[0], _CHANCE)
    lone = chance(theirs[0], _CHANCE if lag % true else 1)
    lone = lone * chance(ours[0], _CHANCE if said % true else 1)
    # Half of all echoes are at rest.
    at_rest = (theirs if true == lag else ours)[1]
    if lag % said and said % lag:
        lone = lone * (at_rest * 0.5 / _SEEMS_AT_REST + (1 - at_rest) * 0.5)
    elif true == max(lag, said):
        lone = lone * (1 + at_rest * (1 - theirs[0] * ours[0]) * 0.5 / _SEEMS_AT_REST)
    return _CROWDED * crowded + (1 - _CROWDED) * lone
