"""The period at which echoes repeat in a run of chirps. Lags count one receiver's chirps.

After a true loop a lone echo is the same but for a phase, and one at rest is just the same. After
any other lag it is so only by chance.
"""

import math

import numpy as np

from hlvm._util import Floats
from hlvm.radar._captures.checks import tuned
from hlvm.radar._captures.checks.look import Look, mean_power, tops_of

_MOST_ECHOES = 12
_AT_REST_RADIANS = 0.04


class Repeats:
    def __init__(self, look: Look, is_real: bool) -> None:
        spectra = look.by_loop().reshape(-1, look.bins)
        noise = look.bin_noise
        power = mean_power(spectra[np.newaxis]).ravel()
        tops = tops_of(power, max(tuned.REPEAT_SNR * noise, 10 * tuned.SIDELOBE * power.max()))
        # The bins beside 0 hold the ADC's offset.
        tops = tops[(tops > 1) & (tops < look.bins / (1 + is_real) - 1)][:_MOST_ECHOES]
        self._echoes = spectra[:, tops].astype(complex)
        self._noise = noise / power[tops]
        self._allowed = tuned.REPEAT_MISFIT + tuned.REPEAT_DOUBT * self._noise / (1 - self._noise)

    def _repeats(self, lag: int) -> tuple[Floats, Floats]:
        """For each echo, from 0 to 1: whether it repeats, and whether with no change of phase."""
        early, late = self._echoes[:-lag], self._echoes[lag:]
        energy = (np.abs(early) ** 2 + np.abs(late) ** 2).sum(axis=0) / 2
        likeness = (late * early.conj()).sum(axis=0) / (energy * (1 - self._noise) + 1e-300)
        repeats = np.exp(-((np.maximum(1 - np.abs(likeness), 0) / (2 * self._allowed)) ** 2))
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
            ratio = tells @ np.log(if_theirs / if_ours) + sooner * math.log(tuned.REPEATS_BY_CHANCE)
            ratios.append(ratio if is_seen else -math.inf)
        return np.array(ratios)


def _likelihood(
    theirs: tuple[Floats, Floats], ours: tuple[Floats, Floats], lag: int, said: int, true: int
) -> Floats:
    """Of what each echo does at the two lags, if the loop is `true`."""

    def chance(did: Floats, probability: float) -> Floats:
        return did * probability + (1 - did) * (1 - probability)

    by_chance = tuned.REPEATS_BY_CHANCE
    crowded = chance(theirs[0], by_chance) * chance(ours[0], by_chance)
    lone = chance(theirs[0], by_chance if lag % true else 1)
    lone = lone * chance(ours[0], by_chance if said % true else 1)
    # Half of all echoes are at rest.
    at_rest = (theirs if true == lag else ours)[1]
    if lag % said and said % lag:
        lone = lone * (at_rest * 0.5 / tuned.SEEMS_AT_REST + (1 - at_rest) * 0.5)
    elif true == max(lag, said):
        lone = lone * (1 + at_rest * (1 - theirs[0] * ours[0]) * 0.5 / tuned.SEEMS_AT_REST)
    return tuned.CROWDED * crowded + (1 - tuned.CROWDED) * lone
