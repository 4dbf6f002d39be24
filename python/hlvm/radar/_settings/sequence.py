"""The chirps of a TI chip's frame: which belong together, and how transmitters share them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hlvm._util import InputError, counted, whole_number
from hlvm.radar._settings.chip import MAX_CHIRPS, PHASE_CODES, Burst, Chip, Profile, chip_slope

_MOST_LISTED = 4


class _Sent(NamedTuple):
    """One chirp of a loop."""

    number: int
    profile: Profile
    mask: int
    phases: tuple[float, ...]  # of the transmitters in the mask
    ramp_us: float  # when its ramp starts, from the loop's start
    place: float  # the samples of one receiver before it in the frame


@dataclass(frozen=True)
class Subframe:
    """Like chirps, evenly spaced: what a `Radar` can describe."""

    chirps: list[_Sent]  # of one loop
    loops: int
    loop_us: float
    loop_samples: float
    transmitters: list[int]  # the antenna of each slot, or each that sends under Doppler division
    bpm: tuple[int, int] | None = None
    steps: tuple[float, ...] | None = None  # cycles a chirp, in the samples
    strides: tuple[int, ...] | None = None

    @property
    def profile(self) -> Profile:
        return self.chirps[0].profile

    @property
    def chirp_us(self) -> float:
        if len(self.chirps) == 1:
            return self.loop_us
        return round(self.chirps[1].ramp_us - self.chirps[0].ramp_us, 9)

    def __str__(self) -> str:
        numbers, profile = [chirp.number for chirp in self.chirps], self.profile
        chirps = f"chirps {numbers[0]} to {numbers[-1]}" if numbers[1:] else f"chirp {numbers[0]}"
        return (
            f"{counted(self.loops, 'loop')} of {chirps}, with {profile.samples:g} samples at "
            f"{profile.slope_mhz_per_us:.4g} MHz/us"
        )


def chosen_subframe(chip: Chip, choice: int | None) -> Subframe:
    """A frame has several if it is an advanced one, or if its chirps differ."""
    subframes, place, count = [], 0.0, 0
    for burst in chip.frame.bursts:
        chirps = _loop(chip, burst, place)
        loops = chip.whole("the count of loops", burst.loops, 1, 2**16)
        loop_us = sum(chirp.profile.idle_us + chirp.profile.ramp_us for chirp in chirps)
        loop_samples = sum(chirp.profile.samples for chirp in chirps)
        whole = Subframe(chirps, loops, loop_us, loop_samples, [])
        subframes += _parts(chip, whole)
        place += loops * loop_samples
        if (count := count + len(chirps)) > 8 * MAX_CHIRPS:
            raise chip.error(f"the loops of its bursts have over {8 * MAX_CHIRPS:,} chirps")
    if not subframes:
        raise chip.error("its advanced frame has no bursts, or too many")
    if choice is None and subframes[1:]:
        listed = "; ".join(f"{at} is {each}" for at, each in enumerate(subframes[:_MOST_LISTED]))
        raise InputError(
            f"{chip.path}: its frame has {len(subframes)} subframes. Chirps are read together if "
            "they are in one burst, have one profile or equal ones, and take turns (TDM) or follow "
            f"one code. Choose with --subframe N (subframe=N): {listed}"
            + ("; and so on." if subframes[_MOST_LISTED:] else ".")
        )
    chosen = subframes[whole_number("subframe", choice or 0, 0, len(subframes) - 1)]
    if chosen.bpm is None and chosen.steps is None and chosen.chirps[0].mask.bit_count() > 1:
        _note_joint_sending(chip, chosen)
    is_all = chosen.loops * len(chosen.chirps) * chosen.profile.samples == place
    return chosen if is_all else _placed(chip, chosen, place)


def _note_joint_sending(chip: Chip, subframe: Subframe) -> None:
    if not chip.holds_phases and len(subframe.chirps) > 1:
        raise chip.error(
            "several transmitters send in each chirp of a loop, as under binary phase modulation "
            "or Doppler division, but this kind of file does not hold their phases. Give a "
            ".mmwave.json, or name this file as cfg in a TOML file that adds bpm or tx_steps"
        )
    chip.notes.append(
        f"In {chip.path} several transmitters send at once, so they are taken for one."
    )


def _placed(chip: Chip, subframe: Subframe, frame_samples: float) -> Subframe:
    chirps = subframe.chirps
    gaps = np.diff([(chirp.ramp_us, chirp.place) for chirp in chirps], axis=0)
    slot = gaps[0, 1] if len(gaps) else subframe.loop_samples
    is_shared = subframe.steps is not None
    if not np.allclose(gaps, gaps[:1]) or (
        is_shared and slot * len(chirps) != subframe.loop_samples
    ):
        raise chip.error("the chirps of that subframe are not evenly spaced, so it cannot be read")
    strides = (chirps[0].place, slot, slot if is_shared else subframe.loop_samples, frame_samples)
    return replace(subframe, strides=tuple(map(int, strides)))


def _loop(chip: Chip, burst: Burst, place: float) -> list[_Sent]:
    first = chip.whole("the frame's first chirp", burst.first_chirp, 0, MAX_CHIRPS - 1)
    last = chip.whole("the frame's last chirp", burst.last_chirp, first, MAX_CHIRPS - 1)
    width = 4 if chip.devices == 1 else 3 * chip.devices
    sent, time_us = [], 0.0
    for number in range(first, last + 1):
        if (chirp := chip.chirp(number)) is None:
            raise chip.error(f"the frame uses chirp {number}, which is not defined")
        name = chirp.profile if burst.profile is None else burst.profile
        if (profile := chip.profiles.get(name)) is None:
            raise chip.error(
                f"chirp {number} uses profile {name:g}, which is not defined. Each chirp needs one "
                "profile"
            )
        mhz, khz_per_us, idle_us, adc_start_us = chirp.changes
        profile = profile._replace(
            start_ghz=profile.start_ghz + mhz / 1e3,
            idle_us=profile.idle_us + idle_us,
            adc_start_us=profile.adc_start_us + adc_start_us,
            slope_mhz_per_us=profile.slope_mhz_per_us
            + chip_slope(khz_per_us / 1e3, profile.start_ghz),
        )
        mask = chip.whole("a chirp's mask", chirp.tx_mask, 0, 2**width - 1)
        own, steered = chip.phases(number, width), chip.profile_phases.get(name, ())
        phases = tuple((own[tx] + sum(steered[tx : tx + 1])) % 1 for tx in _antennas(mask))
        sent.append(_Sent(number, profile, mask, phases, time_us + profile.idle_us, place))
        time_us += profile.idle_us + profile.ramp_us
        place += chip.whole("the count of samples", profile.samples, 4, 2**16)
    if not any(chirp.mask for chirp in sent):
        raise chip.error("no transmitter sends in the chirps of its frame")
    return sent


def _antennas(mask: int) -> list[int]:
    return [tx for tx in range(mask.bit_length()) if mask >> tx & 1]


def _parts(chip: Chip, whole: Subframe) -> list[Subframe]:
    """A chirp that no transmitter sends belongs to none."""
    by_profile: dict[Profile, list[_Sent]] = {}
    for chirp in whole.chirps:
        if chirp.mask:
            by_profile.setdefault(chirp.profile, []).append(chirp)
    parts = []
    for chirps in by_profile.values():
        like = replace(whole, chirps=chirps, transmitters=[c.mask.bit_length() - 1 for c in chirps])
        if coded := _binary(chip, like) or _stepped(like, chip.steps):
            parts.append(coded)
            continue
        # Lone transmitters take turns. Those that send together make a beam, and each is a part.
        beams: dict[object, list[_Sent]] = {}
        for chirp in chirps:
            key = (chirp.mask, chirp.phases) if chirp.mask.bit_count() > 1 else None
            beams.setdefault(key, []).append(chirp)
        parts += [
            replace(whole, chirps=own, transmitters=[c.mask.bit_length() - 1 for c in own])
            for own in beams.values()
        ]
    return parts


def _binary(chip: Chip, subframe: Subframe) -> Subframe | None:
    """Two chirps that send A + B and A - B, and any others in turn."""
    chirps = subframe.chirps
    masks, numbers = [chirp.mask for chirp in chirps], [chirp.number for chirp in chirps]
    coded = [slot for slot, mask in enumerate(masks) if mask.bit_count() > 1]
    fits = len(coded) == 2 == masks[coded[0]].bit_count() and masks[coded[0]] == masks[coded[1]]
    if named := next((pair for pair in chip.bpm_chirps if set(pair) & set(numbers)), None):
        if not fits or sorted(named) != [numbers[slot] for slot in coded]:
            raise chip.error(
                "binary phase modulation needs its two chirps to send on the same two "
                "transmitters, and any others to take turns (TDM), but the chirps' masks are "
                f"{masks}"
            )
        plus, minus = (numbers.index(int(number)) for number in named)
    elif fits and sorted(chirps[slot].phases for slot in coded) == [(0, 0), (0, 0.5)]:
        plus, minus = sorted(coded, key=lambda slot: chirps[slot].phases)
    else:
        return None
    transmitters = subframe.transmitters.copy()
    transmitters[plus] = _antennas(masks[plus])[0]
    return replace(subframe, transmitters=transmitters, bpm=(plus, minus))


def _stepped(subframe: Subframe, given: tuple[float, ...] | None) -> Subframe | None:
    """All send in every chirp, and each one's phase grows by a step of its own."""
    chirps = subframe.chirps
    if len({chirp.mask for chirp in chirps}) > 1 or len(chirps[0].phases) < 2:
        return None
    subframe = replace(subframe, transmitters=_antennas(chirps[0].mask), steps=given)
    if given is not None or len(chirps) == 1:
        return subframe if given is not None else None
    # The beat signal is the echo's conjugate. The table starts again with each loop.
    table = [chirp.phases for chirp in chirps + chirps[: subframe.loops > 1]]
    rises = -np.diff(table, axis=0)
    rises -= np.round(rises - rises[0])
    steps = rises.mean(axis=0)
    gaps = np.diff(np.sort(steps % 1), append=(steps % 1).min() + 1)
    if np.abs(np.cumsum(rises - steps, axis=0)).max() > 1.5 / PHASE_CODES or gaps.min() < 1e-3:
        return None
    return replace(subframe, steps=tuple(((steps % 1).round(12) % 1).tolist()))
