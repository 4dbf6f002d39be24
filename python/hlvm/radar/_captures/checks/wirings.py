"""The other ways in which a radar's channels may be wired, and how likely each is beforehand."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hlvm._util import AnyArray, Floats
from hlvm.radar._captures.checks import tuned
from hlvm.radar._captures.checks.evidence import Reading
from hlvm.radar._settings import BOARDS, Radar, VirtualArray, as_pairs


class Wiring(NamedTuple):
    places: Floats
    multipliers: AnyArray
    reading: Reading


def other_wirings(radar: Radar, antennas: VirtualArray) -> list[Wiring]:
    """Those that make one array count as one, and one that only turns the beam cannot be told."""
    distinct: dict[bytes, Wiring] = {}
    wirings = [*_boards(radar, antennas), *_signs(radar, antennas), *_orders(radar, antennas)]
    described = Wiring(antennas.places, antennas.multipliers, Reading("", "", 0))
    for wiring in [described, *sorted(wirings, key=lambda each: -each.reading.log_prior)]:
        distinct.setdefault(_shape(wiring), wiring)
    return [wiring for wiring in distinct.values() if not _only_turns(wiring, described)]


def _shape(wiring: Wiring) -> bytes:
    """The same for an array and its mirror image, and for pitches that differ a little."""
    places = wiring.places - wiring.places[0]
    first = places[np.argmax(np.abs(places) > 0.1, axis=0), [0, 1]]
    places = np.round(4 * places * np.where(first < 0, -1, 1)) + 0.0
    signs = np.round(wiring.multipliers / wiring.multipliers[0], 3) + 0j
    return bytes(np.column_stack([places, signs]).tobytes())


def _only_turns(wiring: Wiring, described: Wiring) -> bool:
    if _shape(wiring._replace(multipliers=described.multipliers)) != _shape(described):
        return False
    ratios = np.exp(1j * np.angle(wiring.multipliers / described.multipliers))
    turns = np.array(list(itertools.product((0, 1), repeat=2)))
    beams = np.exp(-2j * np.pi * turns @ wiring.places.T) @ ratios
    return bool(np.abs(beams).max() > 0.97 * len(ratios))


def _shared_out(kind: float, wirings: list[Wiring]) -> list[Wiring]:
    """Their priors are given relative to one another."""
    total = np.logaddexp.reduce([each.reading.log_prior for each in wirings] or [0])
    return [
        each._replace(
            reading=each.reading._replace(log_prior=each.reading.log_prior + kind - total)
        )
        for each in wirings
    ]


def _boards(radar: Radar, antennas: VirtualArray) -> list[Wiring]:
    used, wirings = antennas.channels, []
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
            advice = f"on the {board.name}. Try --board {board.name}"
            if radar.wiring is None:
                slots = ", ".join(f"TX{tx + 1}" for tx in transmitters)
                advice = (
                    f"on the {board.name} with the TDM slots {slots}. Give its positions and "
                    f"signs, or its .cfg with --board {board.name}"
                )
            cause = f"--board {board.name}"
            kept = antennas.multipliers if np.ptp(measured) else signs
            wirings.append(Wiring(places, kept, Reading(cause, advice, 0)))
            if np.ptp(measured):
                reading = Reading(cause, f"{advice} --calibration none", tuned.PER_ANTENNA)
                wirings.append(Wiring(places, signs, reading))
    return _shared_out(tuned.BOARD_PRIOR, wirings)


def _signs(radar: Radar, antennas: VirtualArray) -> Iterator[Wiring]:
    places, multipliers = antennas.places, antennas.multipliers
    if radar.calibration is not None:
        own = multipliers / np.array(radar.calibration.multipliers)[antennas.channels]
        advice = "without the calibration. Try --calibration none"
        yield Wiring(places, own, Reading("a wrong calibration", advice, tuned.BOARD_PRIOR))
    if radar.receivers > 4:
        return
    receiver, wirings = np.array(antennas.channels) % radar.receivers, []
    signed = np.resize(np.array(radar.signs or 1), radar.receivers)
    for pattern in list(itertools.product((1, -1), repeat=radar.receivers - 1))[1:]:
        signs = np.array([1, *pattern]) * (-1 if sum(pattern) < -1 else 1)
        inverted = " and ".join(f"RX{rx + 1}" for rx in np.flatnonzero(signs < 0)) + " inverted"
        advice = (
            f"with {inverted}. Choose the right --board, set signs = {(signs * signed).tolist()} "
            "in the radar's TOML file, or use hlvm calibrate"
        )
        reading = Reading(inverted, advice, tuned.PER_ANTENNA * np.count_nonzero(signs < 0))
        wirings.append(Wiring(places, multipliers * signs[receiver], reading))
    yield from _shared_out(tuned.SIGNS_PRIOR, wirings)


def _orders(radar: Radar, antennas: VirtualArray) -> Iterator[Wiring]:
    slot, receiver = np.divmod(antennas.channels, radar.receivers)
    tx, rx = as_pairs(radar.tx_positions), as_pairs(radar.rx_positions)
    tx[:, 1] += np.array(radar.tx_heights or 0)

    def wiring(places: Floats, cause: str, advice: str, order: tuple[int, ...] = ()) -> Wiring:
        moved = sum(at != each for at, each in enumerate(order))
        return Wiring(
            places, antennas.multipliers, Reading(cause, advice, tuned.PER_ANTENNA * moved)
        )

    def orders(count: int) -> list[tuple[int, ...]]:
        return list(itertools.permutations(range(count)))[1:] if count <= 4 else []

    wirings = []
    for order in orders(radar.receivers):
        moved = rx[list(order)]
        listed = (moved if np.ptp(rx[:, 1]) else moved[:, 0]).round(3).tolist()
        advice = (
            "with the receivers in another order. Choose the right --board, or set rx_positions = "
            f"{listed} in the radar's TOML file"
        )
        cause = f"the receivers in the order {' '.join(str(each + 1) for each in order)}"
        wirings.append(wiring(tx[slot] + moved[receiver], cause, advice, order))
    yield from _shared_out(tuned.RX_ORDER_PRIOR, wirings)

    advice = (
        "with the transmitters in another order. Check chirpCfg or tx_positions, and whether the "
        "capture starts late (--skip-bytes)"
    )
    cause = "the transmitters in another order"
    wirings = [
        wiring(tx[list(order)][slot] + rx[receiver], cause, advice, order)
        for order in orders(radar.transmitters)
    ]
    yield from _shared_out(tuned.TX_ORDER_PRIOR, wirings)

    every = (tx[:, np.newaxis] + rx).reshape(-1, 2)
    for shift in range(1, len(every) if len(every) <= 16 and radar.tx_steps is None else 0):
        advice = (
            f"with the channels moved on by {shift}, as when a capture starts late. --skip-bytes "
            "skips to its first whole frame"
        )
        reading = Reading("a late start", advice, 2 * tuned.LATE_PRIOR - math.log(len(every)))
        yield Wiring(
            np.roll(every, -shift, axis=0)[antennas.channels], antennas.multipliers, reading
        )
