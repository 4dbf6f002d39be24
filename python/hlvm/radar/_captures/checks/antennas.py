"""Whether strong lone echoes are plane waves on the described antennas, and if not, on which."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hlvm._util import AnyArray, Floats, InputError
from hlvm.radar._captures.checks import tuned
from hlvm.radar._captures.checks.evidence import Note, Reading, Verdict, judged
from hlvm.radar._captures.checks.look import Look
from hlvm.radar._captures.checks.orientation import leakage_bins
from hlvm.radar._captures.checks.plane_waves import best_waves, log_likelihood, shared_errors
from hlvm.radar._captures.checks.wirings import other_wirings
from hlvm.radar._settings import Radar, VirtualArray, as_pairs

_MOST_ECHOES, _FEW_AT_REST = 8, 2
_ANY = math.sqrt(2 * math.pi)  # the deviation of a normal law as flat as a phase that is unknown
_HOPELESS = 0.1  # a reading that fits this much worse than the description is not followed up
_PHASE_STEPS = 24


class Echo(NamedTuple):
    cell: tuple[int, int]  # it counts once
    power: float  # over the noise
    channels: AnyArray  # under Doppler division, (band that it may be in, channel)
    cycles: float = 0.0  # from loop to loop


@lru_cache(8)
def check_scale(radar: Radar) -> tuple[str, ...]:
    """Positions in the wrong unit."""
    tx, rx = as_pairs(radar.tx_positions), as_pairs(radar.rx_positions)
    aperture = float(np.ptp(tx, axis=0).max() + np.ptp(rx, axis=0).max())
    mend = "Give them in wavelengths, or as rx_positions_mm and tx_positions_mm in the TOML file."
    wavelength_mm = 1e3 * radar.wavelength_m
    if aperture < 0.1 and len(tx) * len(rx) > 1:
        raise InputError(
            f"The antennas span {aperture:.2g} wavelengths, too little for any radar. Their "
            f"positions look like metres, and a wavelength is {radar.wavelength_m:.3g} m. {mend}"
        )
    gaps = np.linalg.norm(rx[:, np.newaxis] - rx, axis=2)
    pitch = float(gaps[gaps > 0].min(initial=np.inf))
    if len(rx) > 2 and 1.2 < pitch < np.inf and 0.35 < pitch / wavelength_mm < 0.75:
        return (
            f"The nearest receivers are {pitch:.3g} wavelengths apart. Their positions look like "
            f"millimetres, since half a wavelength is {wavelength_mm / 2:.3g} mm. {mend}",
        )
    return ()


class Wavefronts:
    def __init__(self, radar: Radar, antennas: VirtualArray) -> None:
        heights = np.resize(radar.tx_heights or 0.0, radar.transmitters)[antennas.transmitters]
        if np.ptp(heights) and not antennas.has_elevation:  # a raised one, taken to be on the line
            antennas = replace(antennas, places=antennas.places + np.outer(heights, [0, 1]))
        self._radar, self._antennas = radar, antennas
        self._echoes: dict[tuple[int, int], Echo] = {}
        self._fits = True
        self._verdict: Verdict | None = None

    def weigh(self, look: Look, range_bins: int, banded: list[Echo]) -> None:
        """Under Doppler division the echoes are `banded`, each put together from its copies."""
        radar, echoes = self._radar, banded
        if radar.tx_steps is None:
            # Slots that the decoder has aligned are right only for speeds on the Doppler axis.
            takes_movers = not radar.bpm and not radar.loop_us
            # Another radar's tone makes a ridge along Doppler, and a strong echo makes spurs.
            by_range = np.sort(look.power, axis=0)
            ridges = tuned.ECHO_SNR * by_range[look.loops // 4] * (look.loops >= 8)
            least = np.maximum(ridges, tuned.RANGE_SHARE * by_range[-1]).tolist()
            echoes = [
                Echo(peak[:2], peak.power, look.channels(*peak[:2])[np.newaxis], peak.cycles)
                for peak in look.peaks
                if peak.power > least[peak.bin] and (takes_movers or not peak.cycles)
            ]
        nearest, farthest = leakage_bins(radar), min(range_bins, look.bins - 1)
        fresh = [
            echo
            for echo in echoes
            if echo.power > tuned.STRONG_SNR
            and nearest < echo.cell[1] < farthest
            and echo.cell not in self._echoes
        ]
        if not fresh:
            return
        is_lone = evenness([echo.channels[0] for echo in fresh] * self._antennas.multipliers)
        if lone := [fresh[at] for at in np.flatnonzero(is_lone > tuned.LONE_EVENNESS)]:
            self._echoes |= {echo.cell: echo for echo in lone}
            best = sorted(self._echoes.values(), key=lambda echo: -echo.power)[:_MOST_ECHOES]
            self._fits, self._verdict = self._plainly_fit(best), None

    def _plainly_fit(self, echoes: list[Echo]) -> bool:
        """At the speeds that they show. That spares a sound frame the search for a fault."""
        as_seen = self._at_each_speed(echoes)[:, : len(echoes[0].channels)]
        waves = best_waves(self._described(as_seen), self._antennas.places)
        poor, usual = np.sort(waves.scores)[[len(echoes) // 5, len(echoes) // 2]]
        steps = shared_errors(waves, self._antennas.places, self._antennas.transmitters)
        is_level = np.abs(steps).max(initial=0) < math.radians(tuned.CLEAR_DEGREES)
        return bool(usual > tuned.CLEAR_FIT and poor > 2 * tuned.CLEAR_FIT - 1 and is_level)

    def _at_each_speed(self, echoes: list[Echo]) -> AnyArray:
        """(echo, fold, channel). A mover may be past the Doppler axis.

        So may an echo at just zero speed, but not many of them. And where one transmitter's error
        or a change of sign would mimic that speed, the error is likelier.
        """
        slots, count = self._antennas.slots, self._radar.transmitters
        folds = np.arange(count if slots.any() else 1)
        cycles = np.array([[echo.cycles] for echo in echoes])
        may_fold = np.sum(cycles == 0) <= _FEW_AT_REST and len(set(slots)) > 2
        cycles = cycles + ((cycles != 0) | (may_fold & (2 * folds != count))) * folds
        phases = np.angle([echo.channels for echo in echoes])
        return np.asarray(np.exp(1j * (phases - 2 * np.pi * cycles[..., None] * slots / count)))

    @property
    def is_cleared(self) -> bool:
        """By so many echoes that more would change nothing."""
        return self._fits and len(self._echoes) >= _MOST_ECHOES // 2

    @property
    def verdict(self) -> Verdict:
        if self._verdict is None:
            self._verdict = Verdict() if self._fits else self._judged()
        return self._verdict

    def _described(self, vectors: AnyArray) -> AnyArray:
        return np.asarray(vectors * np.exp(1j * np.angle(self._antennas.multipliers)))

    def _judged(self) -> Verdict:
        # An echo at rest tells more, since no speed past the Doppler axis can excuse its phases.
        best = sorted(self._echoes.values(), key=lambda echo: (echo.cycles != 0, -echo.power))
        vectors = self._at_each_speed(best[:_MOST_ECHOES])
        antennas, places = self._antennas, self._antennas.places
        described = self._described(vectors)
        waves = best_waves(described, places)
        tx, rx = (
            np.equal.outer(each, np.unique(each)).astype(float)
            for each in np.divmod(antennas.channels, self._radar.receivers)
        )
        both, spread = np.hstack([tx, rx]), math.radians(tuned.USUAL_DEGREES)
        sound = log_likelihood(waves, places, spread * both)

        def ratio(turned: AnyArray, places: Floats, errors: Floats) -> float:
            own = best_waves(turned, places)
            if own.scores.mean() < waves.scores.mean() - _HOPELESS:
                return -math.inf
            return float(log_likelihood(own, places, errors) - sound)

        readings, ratios = [], []
        for wiring in other_wirings(self._radar, antennas):
            readings.append(wiring.reading)
            turned = vectors * np.exp(1j * np.angle(wiring.multipliers))
            ratios.append(ratio(turned, wiring.places, spread * both))
        if 1 < tx.shape[1] <= 4:
            phases = _transmit_phases(described, places, tx)
            readings.append(_transmit_reading(phases))
            errors = np.hstack([_ANY * tx[:, 1:], spread * rx])
            ratios.append(ratio(described * np.exp(-1j * tx @ phases), places, errors))
        if len(vectors) > 1:
            # If every channel has an error of its own, any lone echo calibrates the others.
            errors = _ANY * np.eye(len(places))
            ratios.append(max(ratio(vectors * v[0].conj(), places, errors) for v in vectors[:3]))
            advice = (
                "with an error of its own in each channel. The board is another (--board), or "
                "needs calibrating (hlvm calibrate, then --calibration)"
            )
            readings.append(
                Reading("a board that needs calibrating", advice, tuned.UNCALIBRATED_PRIOR)
            )
        return judged(readings, ratios)

    def note(self) -> Note | None:
        if not self.verdict.is_wrong:
            return None
        seen = "Angles are in doubt: strong lone echoes fit no plane wave on the described antennas"
        first, *others = self.verdict.likely
        if not others:
            return Note(f"{seen}, but they do {first.advice}.")
        causes = "; ".join(reading.cause for reading in self.verdict.likely[:3])
        return Note(
            f"{seen}. They do not show why, since each of these would fit: {causes}"
            f"{'; and others' * (len(others) > 2)}. Record reflectors at a few angles, or use hlvm "
            "calibrate."
        )


def evenness(channels: AnyArray) -> Floats:
    """1 if the sizes along the last axis are equal, as a lone echo's are."""
    sizes = np.abs(channels).astype(float)
    return np.asarray(sizes.sum(axis=-1) ** 2 / (sizes.shape[-1] * (sizes**2).sum(axis=-1)))


def _transmit_phases(vectors: AnyArray, places: Floats, tx: Floats) -> Floats:
    """The phase of each transmitter that best fits the echoes, one transmitter at a time."""
    phases, trials = np.zeros(tx.shape[1]), np.linspace(-np.pi, np.pi, _PHASE_STEPS + 1)[1:]
    for each in range(1, len(phases)):
        kept = tx[:, : each + 1].any(axis=1)
        tried = np.exp(-1j * (tx @ phases + np.outer(trials, tx[:, each])))
        turned = (vectors * tried[:, np.newaxis, np.newaxis])[..., kept]
        waves = best_waves(turned.reshape(-1, *turned.shape[2:]), places[kept])
        phases[each] = trials[waves.scores.reshape(len(trials), -1).sum(axis=1).argmax()]
    return phases


def _transmit_reading(phases: Floats) -> Reading:
    errors = ", ".join(f"{phase:+.0f}" for phase in np.degrees(phases))
    advice = (
        f"once a phase error between the transmitters is taken out ({errors} degrees). Measure it "
        "with hlvm calibrate, and give --calibration"
    )
    prior = tuned.TX_PHASES_PRIOR + tuned.PER_ANTENNA * (len(phases) - 2)
    return Reading("a phase error between the transmitters", advice, prior)
