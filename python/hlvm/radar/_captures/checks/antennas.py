"""Whether strong lone echoes are plane waves on the described antennas, and if not, on which."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from hlvm._util import AnyArray, Floats, InputError
from hlvm.radar._captures.checks.evidence import Note, Reading, Verdict, judged
from hlvm.radar._captures.checks.look import Look, Peak
from hlvm.radar._captures.checks.plane_waves import best_waves, log_likelihood
from hlvm.radar._captures.checks.wirings import other_wirings
from hlvm.radar._settings import Radar, VirtualArray, as_pairs

# An echo is strong at this SNR, and lone if its channels are this equal in size.
_STRONG_SNR, _LONE_EVENNESS = 10**2.0, 0.9
_MAX_ECHOES, _FEW_AT_REST = 8, 2
_LEAKAGE_BINS, _LEAKAGE_M = 3, 0.2
# An antenna's error of phase: on most boards, on the few that are rough, and if it may be anything.
_USUAL, _ROUGH, _ANY = math.radians(10), math.radians(22), math.sqrt(2 * math.pi)
_ROUGH_SHARE = 0.03
# Log priors against a right description. The first draws the line between two transmitters near 65
# degrees: the usual errors pass it in 0.5% of scenes, and a quarter of a cycle in 85%.
_TX_PHASES, _UNCALIBRATED = 0.8, -4.0
# If half of the echoes fit this well, and four in five nearly so, no fault would pass the margin.
_CLEAR_FIT, _NEARLY = 0.92, 0.85
_PHASE_STEPS = 24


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
        self._echoes: dict[tuple[int, int], Peak] = {}  # a cell counts once
        self._vectors, self._fits = np.zeros(0), True
        self._verdict: Verdict | None = None

    def weigh(self, look: Look) -> None:
        nearest = max(_LEAKAGE_BINS, _LEAKAGE_M / self._radar.range_bin_m)
        farthest = min(look.range_bins, look.bins - 1)
        # Turns that the decoder has aligned are right only for speeds on the Doppler axis.
        takes_movers = not self._radar.bpm and not self._radar.loop_us
        fresh = [
            peak
            for peak in look.peaks
            if peak.power > _STRONG_SNR
            and (takes_movers or peak.is_still)
            and nearest < peak.bin < farthest
            and (peak.doppler, peak.bin) not in self._echoes
        ]
        if not fresh:
            return
        sizes = np.abs(np.array([peak.channels for peak in fresh]) * self._antennas.multipliers)
        is_lone = sizes.sum(axis=1) ** 2 > _LONE_EVENNESS * sizes.shape[1] * (sizes**2).sum(axis=1)
        if lone := [fresh[at] for at in np.flatnonzero(is_lone)[:_MAX_ECHOES]]:
            self._echoes |= {(peak.doppler, peak.bin): peak for peak in lone}
            strongest = sorted(self._echoes.values(), key=lambda peak: -peak.power)[:_MAX_ECHOES]
            self._vectors, self._verdict = self._at_each_speed(strongest, look.loops), None
            scores = best_waves(self._described(self._vectors), self._antennas.places).scores
            poor, usual = np.sort(scores)[[len(scores) // 5, len(scores) // 2]]
            self._fits = bool(usual > _CLEAR_FIT and poor > _NEARLY)

    def _at_each_speed(self, peaks: list[Peak], loops: int) -> AnyArray:
        """(echo, fold, channel). A mover may be past the Doppler axis.

        So may an echo at just zero speed, but not many of them. And where one transmitter's error
        or a change of sign would mimic that speed, the error is likelier.
        """
        turns, count = self._antennas.turns, self._radar.transmitters
        folds = np.arange(count if turns.any() else 1)
        speeds = np.array([(peak.doppler / loops, not peak.is_still) for peak in peaks])
        may_fold = len(peaks) - speeds[:, 1].sum() <= _FEW_AT_REST and len(set(turns)) > 2
        cycles = speeds[:, :1] + np.maximum(speeds[:, 1:], may_fold & (2 * folds != count)) * folds
        phases = np.angle([peak.channels for peak in peaks])[:, np.newaxis]
        return np.asarray(np.exp(1j * (phases - 2 * np.pi * cycles[..., None] * turns / count)))

    @property
    def is_cleared(self) -> bool:
        """By so many echoes that more would change nothing."""
        return self._fits and len(self._vectors) >= _MAX_ECHOES // 2

    @property
    def verdict(self) -> Verdict:
        if self._verdict is None:
            self._verdict = Verdict(-math.inf) if self._fits else self._judged(self._vectors)
        return self._verdict

    def _described(self, vectors: AnyArray) -> AnyArray:
        return np.asarray(vectors * np.exp(1j * np.angle(self._antennas.multipliers)))

    def _judged(self, vectors: AnyArray) -> Verdict:
        antennas, places = self._antennas, self._antennas.places
        described = self._described(vectors)
        waves = best_waves(described, places)
        tx, rx = (
            np.equal.outer(each, np.unique(each)).astype(float)
            for each in np.divmod(antennas.channels, self._radar.receivers)
        )
        both = np.hstack([tx, rx])
        usual = log_likelihood(waves, places, _USUAL * both)
        rough = log_likelihood(waves, places, _ROUGH * both)
        sound = np.logaddexp(usual, rough + math.log(_ROUGH_SHARE))

        def ratio(turned: AnyArray, places: Floats, errors: Floats) -> float:
            return float(log_likelihood(best_waves(turned, places), places, errors) - sound)

        readings, ratios = [], []
        for wiring in other_wirings(self._radar, antennas):
            readings.append(wiring.reading)
            turned = vectors * np.exp(1j * np.angle(wiring.multipliers))
            ratios.append(ratio(turned, wiring.places, _USUAL * both))
        if 1 < tx.shape[1] <= 4:
            phases = _transmit_phases(described, places, tx)
            readings.append(_transmit_reading(phases))
            errors = np.hstack([_ANY * tx[:, 1:], _USUAL * rx])
            ratios.append(ratio(described * np.exp(-1j * tx @ phases), places, errors))
        if len(vectors) > 1:
            # If every channel has an error of its own, any lone echo calibrates the others.
            errors = _ANY * np.eye(len(places))
            ratios.append(max(ratio(vectors * v[0].conj(), places, errors) for v in vectors[:3]))
            advice = (
                "with an error of its own in each channel. The board is another (--board), or "
                "needs calibrating (hlvm calibrate, then --calibration)"
            )
            readings.append(Reading("a board that needs calibrating", advice, _UNCALIBRATED))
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
    return Reading("a phase error between the transmitters", advice, _TX_PHASES)
