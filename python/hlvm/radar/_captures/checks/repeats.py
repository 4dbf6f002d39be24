"""The period at which echoes repeat in a run of chirps. Lags count one receiver's chirps."""

import numpy as np

from hlvm._util import AnyArray, Booleans
from hlvm.radar._captures.checks.look import mean_power, taper
from hlvm.radar._captures.fourier import fft


class Repeats:
    """The strongest echoes of a run of chirps, and the lags at which each is the same."""

    def __init__(self, chirps: AnyArray) -> None:
        count = chirps.shape[1]
        spectra = fft().fft((chirps - chirps.mean(axis=1, keepdims=True)) * taper(count))
        power = mean_power(spectra.T[:, :, np.newaxis]).ravel() if len(chirps) else np.zeros(count)
        is_top = (power > np.roll(power, 1)) & (power >= np.roll(power, -1))
        is_top[[0, 1, -1]] = False
        if not np.iscomplexobj(chirps):
            is_top[count // 2 :] = False
        tops = np.flatnonzero(
            is_top & (power > max(3 * np.quantile(power, 0.1), 1e-4 * power.max()))
        )
        self._echoes = spectra[:, tops[np.argsort(-power[tops])][:12]]
        self._known: dict[int, AnyArray] = {}

    def likeness(self, lag: int) -> AnyArray:
        """Each echo's correlation with itself this many chirps on."""
        if len(self._echoes) < 4 * lag:
            return np.zeros(self._echoes.shape[1])
        if lag not in self._known:
            early, late = self._echoes[:-lag], self._echoes[lag:]
            energy = (np.abs(early) ** 2 + np.abs(late) ** 2).sum(axis=0) / 2
            self._known[lag] = (late * early.conj()).sum(axis=0) / (energy + 1e-30)
        return self._known[lag]

    def static(self, lag: int) -> Booleans:
        likeness = self.likeness(lag)
        static: Booleans = (likeness.real > 0.6) & (np.abs(likeness.imag) < 0.04)
        return static

    def static_only_at(self, lag: int, said: int) -> Booleans:
        """Any echo keeps its shape over a true loop, so at a part of `said` it must do better."""
        if lag % said == 0:
            return self.static(lag)
        return self.static(lag) & (np.abs(self.likeness(lag)) > np.abs(self.likeness(said)) + 0.03)

    def other_period(self, said: int) -> int | None:
        """A lag at which most echoes repeat, though they do not at `said`."""
        still, kept_at_said = self.static(said).sum(), np.abs(self.likeness(said))
        for lag in range(2, 3 * said + 1):
            static = self.static_only_at(lag, said)
            if static.sum() >= max(2 * still, still + 2):
                return self._shortest(lag, static)
            # Moving echoes count by their shape. Two in a bin can mimic that, but not in most bins.
            kept = np.abs(self.likeness(lag))
            only_then = (kept > 0.95) & (kept > kept_at_said + 0.1)
            if lag > said and only_then.sum() >= max(2, 0.6 * (kept > 0.5).sum()):
                return self._shortest(lag, only_then)
        return None

    def _shortest(self, lag: int, echoes: Booleans) -> int:
        def keeps(part: int) -> bool:
            return bool(
                (np.abs(self.likeness(part)) > np.abs(self.likeness(lag)) - 0.02)[echoes].all()
            )

        return next(part for part in range(2, lag + 1) if lag % part == 0 and keeps(part))

    def shorter_period(self, said: int) -> int | None:
        """A part of `said` over which the static echoes repeat as exactly as over all of it."""
        still, noise = self.static(said), 1 - self.likeness(said).real
        # A plane wave on an even line repeats at some lag by itself.
        telling = still & (np.abs(self.likeness(1)) <= 0.9) & (noise < 0.01)
        for lag in range(2, said if telling.sum() > 1 else 0):
            if said % lag == 0 and (1 - self.likeness(lag).real < 1.5 * noise + 1e-4)[still].all():
                return lag
        return None
