"""What the files of TI's mmWave Studio have in common."""

from collections.abc import Iterable

from hlvm.radar._settings.chip import FramePlan, Profile, chip_slope

AWR2944 = "AWR2944EVM"
TICKS_PER_MS = 2e5


def mask_of(flags: Iterable[float]) -> int:
    return sum(1 << at for at, flag in enumerate(flags) if flag)


def lanes_of(mask: float | None) -> int | None:
    return {2: 2, 3: 4, 4: 4}.get(int(mask or 0).bit_count())


def printed_profile(values: Iterable[float]) -> Profile:
    profile = Profile(*values)
    slope = chip_slope(profile.slope_mhz_per_us, profile.start_ghz, printed=True)
    return profile._replace(slope_mhz_per_us=slope)


def advanced_plan(values: list[float]) -> FramePlan:
    """The count of subframes, flags, nine values for each of four, and the count of frames."""
    subframes = [values[at : at + 9] for at in range(2, 38, 9)][: max(int(values[0]), 0)]
    in_ms = [[*subframe[:-1], subframe[-1] / TICKS_PER_MS] for subframe in subframes]
    return FramePlan.advanced(in_ms, bool(values[1] % 2), values[38])
