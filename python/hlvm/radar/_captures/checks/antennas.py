"""Whether strong lone echoes are plane waves on the described antennas, and if not, on which."""

import itertools
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hlvm._util import AnyArray, Floats, InputError
from hlvm.radar._captures.checks.look import Look, Messages, Peak
from hlvm.radar._settings import BOARDS, Radar, as_pairs

# bench/capture_checks.py measures what these let through and what they catch.
# An echo is strong at this SNR, and lone if its channels are this equal in size.
_STRONG_SNR, _LONE_EVENNESS = 10**2.0, 0.9
# A misfit is the share of an echo's energy that the best plane wave leaves. Phase errors of
# 20 degrees leave 0.1. Another description must take more than that away and leave less than a
# part, or else leave next to nothing of a misfit that is not too small to matter.
_ORDINARY_MISFIT, _PART_LEFT = 0.13, 0.4
_LEAST_MISFIT, _NEXT_TO_NOTHING = 0.07, 0.1
_UNCALIBRATED_MISFIT = 0.45
_ORDINARY_TX_ERROR_DEG = 70
_MAX_ECHOES = 8
_LEAKAGE_BINS, _LEAKAGE_M = 3, 0.2
_MAX_STEPS = 512


class _Reading(NamedTuple):
    """Another way to read the channels in use, and what to tell the user if it fits."""

    places: Floats
    multipliers: AnyArray
    advice: str
    rank: int  # of causes that fit alike, the lowest is the likeliest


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


def check_antennas(look: Look, messages: Messages) -> bool:
    """Whether the phases are in doubt."""
    radar, antennas = look.radar, look.antennas
    if radar.word_order == "cascade" and radar.calibration is None:
        messages.warnings.append(
            "The cascade has no calibration, and its angles mean little without one. Put TI's "
            "calibrateResults .mat beside its files, or give --calibration."
        )
        return True
    if len(antennas.channels) < 4 or messages.warnings:  # a fault in the samples spoils this too
        return False
    for later_peaks in (list, look.later_peaks):  # the first frame clears nearly every recording
        echoes = _Echoes(look, look.peaks + later_peaks())
        misfit = echoes.misfit(antennas.places, antennas.multipliers)
        if not _is_explained(misfit, echoes.least_misfit, max(echoes.count, 2)):
            return False

    readings = [*_other_boards(look), *_other_wiring(look, echoes)]
    distinct: dict[bytes, _Reading] = {}
    for reading in readings:
        shape = (reading.places - reading.places[0]).round(2) + 0.0
        distinct.setdefault(shape.tobytes() + (reading.multipliers + 0j).tobytes(), reading)
    readings = list(distinct.values())
    misfits = [echoes.misfit(reading.places, reading.multipliers) for reading in readings]
    least = min(misfits, default=1.0)
    if _is_explained(misfit, least, echoes.count):
        close = [at for at, each in enumerate(misfits) if each < 1.3 * least + 0.02]
        *_, advice, rank = readings[
            min(close, key=lambda at: (_likelihood_rank(readings[at]), misfits[at]))
        ]
        if sum(readings[at].rank == rank for at in close) > 1:
            advice += ". Other causes fit too, so check with a reflector at a known angle"
    elif misfit > _UNCALIBRATED_MISFIT and echoes.share_an_error(antennas.places):
        advice = (
            "and all are wrong in the same way. The board is another (--board), or needs "
            "calibrating (hlvm calibrate, then --calibration)"
        )
    else:
        return False
    messages.warnings.append(
        "Angles are in doubt: strong lone echoes fit no plane wave on the described antennas, "
        f"{advice}."
    )
    return True


def _is_explained(misfit: float, left: float, echoes: int) -> bool:
    """One echo can be made to fit in many ways, so it must pass both tests."""
    takes_much = left < min(misfit - _ORDINARY_MISFIT, _PART_LEFT * misfit)
    takes_all = misfit > _LEAST_MISFIT and left < _NEXT_TO_NOTHING * misfit
    return (takes_much or takes_all) if echoes > 1 else (takes_much and takes_all)


def _likelihood_rank(reading: _Reading) -> tuple[bool, int]:
    """A plane gives each echo one more way to fit, so a line that fits as well comes first."""
    return bool(np.ptp(reading.places[:, 1])), reading.rank


class _Echoes:
    """Strong lone echoes as unit vectors, (echo, fold, channel), corrected for the turns."""

    def __init__(self, look: Look, peaks: list[Peak]) -> None:
        radar, antennas = look.radar, look.antennas
        nearest = max(_LEAKAGE_BINS, _LEAKAGE_M / radar.range_bin_m)
        gains = np.abs(antennas.multipliers)
        strong: dict[tuple[int, int], Peak] = {}  # a cell counts once, whichever frames have it
        for peak in sorted(peaks, key=lambda peak: -peak.power):
            if peak.power > _STRONG_SNR and nearest < peak.bin < min(
                look.range_bins, look.bins - 1
            ):
                strong.setdefault((peak.doppler, peak.bin), peak)
        sizes = np.abs([peak.channels for peak in strong.values()]).reshape(-1, len(gains)) * gains
        evenness = sizes.mean(axis=1) ** 2 / np.mean(sizes**2, axis=1)
        is_lone = evenness > _LONE_EVENNESS
        # What unequal sizes leave, whatever the places and the phases.
        self.least_misfit = _typical(1 - evenness[is_lone][:_MAX_ECHOES])
        lone = list(itertools.compress(strong.values(), is_lone))[:_MAX_ECHOES]
        self.count = len(lone)
        doppler = np.array([peak.doppler / look.loops for peak in lone]).reshape(-1, 1)
        # A mover may be past the Doppler axis. An echo at just zero speed is taken to be at rest.
        moves = np.array([not peak.is_still for peak in lone]).reshape(-1, 1)
        folds = np.arange(radar.transmitters if antennas.turns.any() else 1)
        cycles = (doppler + folds * moves)[..., np.newaxis] * antennas.turns
        channels = np.array([peak.channels for peak in lone]).reshape(-1, 1, len(gains))
        self.vectors = channels * np.exp(-2j * np.pi * cycles / radar.transmitters)

    def misfit(self, places: Floats, multipliers: AnyArray) -> float:
        return _typical(1 - _best_fits(self.vectors * multipliers, places).max(axis=1))

    def share_an_error(self, places: Floats) -> bool:
        """Whether one echo over another is a plane wave, as it is if each channel has one error."""
        if self.count < 3:
            return False
        ratios = self.vectors[1:] * self.vectors[0, 0].conj()
        return bool(np.median(_best_fits(ratios, places, reach=2).max(axis=1)) > 0.9)


def _typical(misfits: Floats) -> float:
    """The mean without the worst, since a few echoes that look lone are not."""
    kept = np.sort(misfits)[: len(misfits) - len(misfits) // 5]
    return float(kept.sum() / max(len(kept), 1))


@lru_cache(8)
def _waves(positions: tuple[float, ...], reach: float) -> AnyArray:
    """(direction, channel), with directions from -reach to reach in sine."""
    steps = min(int(24 * reach * (max(positions) - min(positions))), _MAX_STEPS) + 1
    return np.asarray(np.exp(-2j * np.pi * np.outer(np.linspace(-reach, reach, steps), positions)))


def _best_fits(vectors: AnyArray, places: Floats, reach: float = 1.0) -> Floats:
    """The share of each vector's energy in its best plane wave."""

    across, up = (_waves(tuple(axis), reach) for axis in places.T.tolist())
    turned = (vectors[..., np.newaxis, :] * up).reshape(-1, len(places))
    beams = (turned @ across.T).reshape(*vectors.shape[:-1], len(up), len(across))
    energy = np.sum(np.abs(vectors) ** 2, axis=-1) * len(places)
    # Of two readings that differ only by a turn of the beam, the one nearer broadside is likelier.
    prior = 1 - 0.01 * np.linspace(-1, 1, len(across)) ** 2 * (len(across) > 1)
    fits: Floats = ((beams.real**2 + beams.imag**2) * prior).max(axis=(-2, -1)) / energy
    return fits


def _other_boards(look: Look) -> Iterator[_Reading]:
    radar, used = look.radar, look.antennas.channels
    if radar.wiring is not None:
        orders, receivers = [radar.wiring[0]], radar.wiring[1]
    else:
        orders = list(itertools.permutations(range(3), radar.transmitters))
        receivers = tuple(range(radar.receivers))
    measured = np.array(radar.calibration.multipliers)[used] if radar.calibration else np.ones(1)
    boards = sorted(BOARDS.values(), key=lambda board: board.lanes != radar.lanes)
    for transmitters, board in itertools.product(orders, boards):
        if board.suits(radar.start_ghz, transmitters, receivers) and len(board.rx) <= 4:
            tx, rx = board.places(transmitters, receivers, radar.wavelength_m)
            places = (tx[:, np.newaxis] + rx).reshape(-1, 2)[used]
            signs = board.signs[np.ix_(transmitters, receivers)].ravel()[used]
            advice = f"but they do on the {board.name}. Try --board {board.name}"
            if radar.wiring is None:
                turns = ", ".join(f"TX{tx + 1}" for tx in transmitters)
                advice = (
                    f"but they do on the {board.name} with the turns {turns}. Give its positions "
                    f"and signs, or its .cfg with --board {board.name}"
                )
            yield _Reading(
                places, look.antennas.multipliers if np.ptp(measured) else signs, advice, 2
            )
            if np.ptp(measured):
                yield _Reading(places, signs, f"{advice} --calibration none", 2)


def _other_wiring(look: Look, echoes: _Echoes) -> Iterator[_Reading]:
    radar, antennas = look.radar, look.antennas
    places, multipliers = antennas.places, antennas.multipliers
    turn, receiver = np.divmod(antennas.channels, radar.receivers)
    if radar.calibration is not None:
        own = multipliers / np.array(radar.calibration.multipliers)[antennas.channels]
        yield _Reading(
            places, own, "but they do without the calibration. Try --calibration none", 0
        )
    if radar.receivers > 4:
        return

    signed = np.resize(np.array(radar.signs or 1), radar.receivers)
    for pattern in list(itertools.product((1, -1), repeat=radar.receivers - 1))[1:]:
        signs = np.array([1, *pattern]) * (-1 if sum(pattern) < -1 else 1)
        inverted = " and ".join(f"RX{rx + 1}" for rx in np.flatnonzero(signs < 0))
        yield _Reading(
            places,
            multipliers * signs[receiver],
            f"but they do with {inverted} inverted. Choose the right --board, set signs = "
            f"{(signs * signed).tolist()} in the radar's TOML file, or use hlvm calibrate",
            1,
        )
    if (phases := _transmit_phases(echoes, places, multipliers, turn)) is not None:
        errors = ", ".join(
            f"{np.degrees(p):+.0f}" for p in np.angle(phases[np.unique(turn, return_index=True)[1]])
        )
        yield _Reading(
            places,
            multipliers / phases,
            f"but they do once a phase error between the transmitters is taken out ({errors} "
            "degrees). Measure it with hlvm calibrate, and give --calibration",
            1,
        )
    tx, rx = as_pairs(radar.tx_positions), as_pairs(radar.rx_positions)
    for order in list(itertools.permutations(range(radar.receivers)))[1:]:
        moved = rx[list(order)]
        listed = (moved if np.ptp(rx[:, 1]) else moved[:, 0]).round(3).tolist()
        yield _Reading(
            places + moved[receiver] - rx[receiver],
            multipliers,
            f"but they do with the receivers in another order. Choose the right --board, or set "
            f"rx_positions = {listed} in the radar's TOML file",
            4,
        )
    if radar.transmitters <= 4:
        for order in list(itertools.permutations(range(radar.transmitters)))[1:]:
            heights = np.array(radar.tx_heights or 0) * np.ones(len(tx))
            moved = (tx + np.outer(heights, [0, 1]))[list(order)]
            yield _Reading(
                moved[turn] + rx[receiver],
                multipliers,
                "but they do with the transmitters in another order. Check chirpCfg or "
                "tx_positions, and whether the capture starts late (--skip-bytes)",
                3,
            )
    every = (tx[:, np.newaxis] + rx).reshape(-1, 2)
    every[:, 1] += np.repeat(np.array(radar.tx_heights or 0) * np.ones(len(tx)), len(rx))
    for shift in range(1, len(every) if len(every) <= 16 else 0):
        yield _Reading(
            np.roll(every, -shift, axis=0)[antennas.channels],
            multipliers,
            f"but they do with the channels moved on by {shift}, as when a capture starts late. "
            "--skip-bytes skips to its first whole frame",
            4,
        )


def _transmit_phases(
    echoes: _Echoes, places: Floats, multipliers: AnyArray, turn: AnyArray
) -> AnyArray | None:
    """For each channel, the phase of its turn that best fits the echoes, one turn at a time."""
    turns = np.unique(turn)
    if not 1 < len(turns) <= 4:
        return None
    phases = np.ones(len(turn), complex)
    trials = np.exp(2j * np.pi * np.arange(24) / 24)
    for count, each in enumerate(turns[1:], 2):
        kept = np.isin(turn, turns[:count])
        tried = np.where(turn == each, trials[:, np.newaxis], phases)
        vectors = echoes.vectors * multipliers / tried[:, np.newaxis, np.newaxis]
        fits = _best_fits(vectors[..., kept], places[kept]).max(axis=2)
        phases = tried[int(fits.sum(axis=1).argmax())]
    return phases if np.degrees(np.abs(np.angle(phases))).max() > _ORDINARY_TX_ERROR_DEG else None
