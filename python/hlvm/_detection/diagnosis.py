"""Turns the core's verdict on a window into an error that names the cause."""

from enum import IntEnum

import numpy as np

from hlvm._detection.windows import COMPLEX_ADVICE, Windows
from hlvm._util import AnyArray, Complexes, InputError, counted


class Status(IntEnum):
    """As in cpp/batch/window.hpp."""

    OK = 0
    NOT_FINITE = 1
    NOT_COMPLEX = 2
    SINGULAR = 3
    COLLAPSED = 4


# Powers this far below the mean are what puts a covariance past the core's limit of 1e12.
_NEGLIGIBLE = 1e-10


def raise_for_status(status: AnyArray, first: int, windows: Windows, channels: list[int]) -> None:
    """Raise for the first bad window of a piece that starts at the flat index `first`."""
    if np.count_nonzero(status):
        at = int(np.flatnonzero(status)[0])
        raise InputError(_explained(Status(status[at]), first + at, windows, channels))


def causes(status: AnyArray, windows: Windows, channels: list[int]) -> tuple[str, ...]:
    """For each kind of fault in a batch, what is wrong with the first window that has it."""
    kinds, places = np.unique(status, return_index=True)
    return tuple(
        _explained(Status(kind), int(at), windows, channels)
        for at, kind in sorted(zip(places, kinds, strict=True))
        if kind != Status.OK
    )


def _explained(status: Status, flat_index: int, windows: Windows, channels: list[int]) -> str:
    index = windows.index(flat_index)
    z = np.asarray(windows.data[index][channels], dtype=np.complex128)
    if windows.training is not None:
        if status == Status.SINGULAR and not z.any():
            return f"{windows.name(flat_index)} {_why_singular(z, channels)}"
        z = np.hstack([z, windows.training[index][channels]])
    match status:
        case Status.NOT_FINITE:
            row, column = (int(i) for i in np.argwhere(~np.isfinite(z))[0])
            fault, kind = "NaN" if np.isnan(z[row, column]) else "an infinity", "bin"
            if column >= windows.bins:
                column, kind = column - windows.bins, "training bin"
            cause = (
                f"holds {fault} at channel "
                f"{channels[row]}, {kind} {column}: index {(*index, channels[row], column)}. "
                "Mend the sample, or set its whole bin to zero, which detect leaves out."
            )
        case Status.NOT_COMPLEX:
            part = "real" if z.imag.any() else "imaginary"
            cause = f"has only zeros for its {part} parts. {COMPLEX_ADVICE}"
        case Status.SINGULAR:
            cause = _why_singular(z, channels)
        case _:
            cause = (
                "has no fit: its covariance became singular. That happens when more than "
                f"K - N = {z.shape[1] - z.shape[0]} bins count as targets, or when targets stand "
                "over 120 dB above the noise. Give more bins or, for the paper's method, a "
                "larger rho or fewer iterations."
            )
    return f"{windows.name(flat_index)} {cause}"


def _why_singular(z: Complexes, channels: list[int]) -> str:
    peak = max(np.abs(z.real).max(), np.abs(z.imag).max())
    if peak < np.finfo(float).tiny:
        return "is all zeros, so it holds no echoes. Leave it out of the batch."
    live = int(z.any(axis=0).sum())
    if live <= len(channels):
        return (
            f"has only {counted(live, 'bin')} that {'is' if live == 1 else 'are'} not all zero, "
            f"and needs more bins than its "
            f"{len(channels)} channels."
        )

    z = z / peak
    energy = np.sum(np.abs(z) ** 2, axis=0)
    if energy.max() * _NEGLIGIBLE > (typical := np.median(energy[z.any(axis=0)])):
        decibels = f"{10 * np.log10(energy.max() / typical):.0f}" if typical else "over 3,000"
        return (
            f"has a singular covariance: bin {energy.argmax()} stands {decibels} dB above the "
            "typical bin, and about 120 dB is the most that the arithmetic holds. Set that bin to "
            "zero to leave it out, or add noise."
        )
    floor = _NEGLIGIBLE * energy.sum() / len(z)
    kept: list[int] = []
    faults = []
    residual = z.copy()
    for row, channel in enumerate(channels):
        power = np.vdot(residual[row], residual[row]).real
        if np.vdot(z[row], z[row]).real < floor:
            faults.append(f"channel {channel} is dead")
        elif power < floor:
            weights = np.linalg.lstsq(z[kept].T, z[row], rcond=None)[0]
            share = np.abs(weights) * np.linalg.norm(z[kept], axis=1)
            sources = [str(channels[kept[i]]) for i in np.flatnonzero(share > 1e-3 * share.max())]
            relation = "duplicates channel" if len(sources) == 1 else "is a mix of channels"
            faults.append(f"channel {channel} {relation} {', '.join(sources)}")
        else:
            kept.append(row)
            later = residual[row + 1 :]
            later -= np.outer(later @ residual[row].conj() / power, residual[row])

    no_noise = (
        "simulated data needs noise, and no signal may stand more than about 120 dB above it."
    )
    if not faults or len(kept) < 2:
        found = f": {'; '.join(faults[:8])}" if faults else ""
        return f"has a singular covariance{found}. Every channel must be live; {no_noise}"
    usable = [channels[row] for row in kept]
    return (
        f"has a singular covariance: {'; '.join(faults)}. Use only the others, with "
        f"channels={usable} or --channels {','.join(map(str, usable))}."
        + (f" If the channels are sound: {no_noise}" if len(faults) > 1 else "")
    )
