"""Interference that was recorded, to which a scene adds its targets."""

import hashlib
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from hlvm._util import (
    MAX_CHANNELS,
    AnyArray,
    Complexes,
    InputError,
    Integers,
    counted,
    read_only,
    require_memory,
    warn,
)

# A covariance from this many samples for each channel gives an SINR to a few tenths of a dB.
_SAMPLES_A_CHANNEL = 50
_MOST_SAMPLES = 2**16
_COMPARED_PAIRS = 64
_ALIKE = 0.5  # the share of their power that neighbouring windows may have in common, past chance


class RecordedClutter:
    """Real windows of clutter and noise, which a `Scenario` draws in place of simulated ones.

    They should hold no targets. Each is drawn at most once in a sample or a study. A range axis
    longer than the scenario's `bins` is cut into as many windows as fit. Windows that are all
    zero, and copies of an earlier one, are left out with a warning.

    Args:
        windows: Complex samples, (..., N channels, range bins), such as `hlvm.io.load` returns.

    Attributes:
        windows: A read-only copy, (count, N, range bins).

    Raises:
        InputError: For samples that are real or not finite.

    Examples:
        >>> recording = hlvm.RecordedClutter(hlvm.Scenario.paper(None).sample(100, seed=0))
        >>> target = hlvm.Target(bin=5, angle_deg=10, sinr_db=15)
        >>> scene = hlvm.Scenario(hlvm.Array.ula(8), 24, targets=[target], clutter=recording)
        >>> scene.sample(40, seed=0).shape
        (40, 8, 24)
    """

    _files: tuple[Path, ...] = ()

    def __init__(self, windows: ArrayLike) -> None:
        z = _checked_windows(windows)
        digests = [hashlib.sha256(window.data).digest() for window in z]
        first = {digest: at for at, digest in reversed(list(enumerate(digests)))}
        kept = sorted(at for at in first.values() if z[at].any())
        if not kept:
            raise InputError("The recorded clutter is all zeros.")
        if len(kept) < len(z):
            warn(
                f"Of {counted(len(z), 'recorded window')}, {len(z) - len(kept):,} are all zero or "
                "repeat an earlier one. They are left out."
            )
        self.windows: AnyArray = read_only(z[kept] if len(kept) < len(z) else z)
        self._digest = hashlib.sha256(b"".join(digests[at] for at in kept)).hexdigest()
        if (shared := _power_in_common(self.windows)) > _ALIKE:
            warn(
                f"Neighbouring recorded windows have {shared:.0%} of their power in common, as "
                "frames of a scene at rest do. So far fewer of them are independent than the "
                f"{len(kept):,} that are counted, and a study's intervals will be too narrow."
            )

    def __repr__(self) -> str:
        count, channels, bins = self.windows.shape
        return f"<RecordedClutter: {counted(count, 'window')} of {channels} x {bins}>"


def from_files(windows: ArrayLike, files: tuple[Path, ...]) -> RecordedClutter:
    recording = RecordedClutter(windows)
    recording._files = files
    return recording


def files_of(recording: RecordedClutter) -> tuple[Path, ...]:
    return recording._files


def digest_of(recording: RecordedClutter) -> str:
    return recording._digest


def window_count(recording: RecordedClutter, bins: int) -> int:
    return len(recording.windows) * int(recording.windows.shape[2] // bins)


def cut_windows(recording: RecordedClutter, bins: int, indices: Integers) -> Complexes:
    """Copies of these of its windows of `bins` bins."""
    return np.ascontiguousarray(_some_bins(recording, bins, indices, np.arange(bins)), complex)


def mean_covariance(recording: RecordedClutter, bins: int, around: int | None = None) -> Complexes:
    """M over all the windows: of all bins, or of the fewest about one that give it closely.

    It is scaled so that its inverse has no bias.
    """
    count, channels = window_count(recording, bins), recording.windows.shape[1]
    chosen = np.arange(bins)
    if around is not None:
        nearest = np.argsort(np.abs(chosen - around), kind="stable")
        chosen = nearest[: -(-_SAMPLES_A_CHANNEL * channels // count)]
    spread = np.arange(0, count, max(count * len(chosen) // _MOST_SAMPLES, 1))
    x = _some_bins(recording, bins, spread, chosen).swapaxes(0, 1).reshape(channels, -1)
    x = x[:, x.any(axis=0)].astype(complex)
    scatter: Complexes = x @ x.conj().T
    eigenvalues = np.linalg.eigvalsh(scatter)
    if x.shape[1] <= channels or eigenvalues[0] <= 1e-13 * eigenvalues[-1]:
        place = "" if around is None else f" about bin {around}"
        raise InputError(
            f"The recorded clutter has a singular covariance{place}, so no SINR can be set "
            "against it. It needs more bins that are not zero, and no dead or duplicated channel."
        )
    return scatter / int(x.shape[1] - channels)


def _some_bins(
    recording: RecordedClutter, bins: int, indices: Integers, chosen: Integers
) -> AnyArray:
    whole, part = np.divmod(indices[:, np.newaxis], recording.windows.shape[2] // bins)
    return recording.windows[whole, :, part * bins + chosen].swapaxes(1, 2)


def _checked_windows(windows: ArrayLike) -> AnyArray:
    try:
        z = np.asarray(windows)
    except ValueError:
        z = np.array(None)
    if z.dtype.kind != "c" or z.ndim < 2 or not z.size or not 2 <= z.shape[-2] <= MAX_CHANNELS:
        raise InputError(
            f"Recorded clutter must be complex, shaped (..., N, range bins) with 2 to "
            f"{MAX_CHANNELS:,} channels, not {z.dtype} shaped {z.shape}. For a file, give what "
            "hlvm.io.load returns."
        )
    require_memory(2.0 * z.nbytes, "A copy of the recorded clutter", "Give a part of it.")
    z = np.array(z, z.dtype.newbyteorder("="), order="C")
    if not np.isfinite(z).all():
        index = tuple(int(i) for i in np.unravel_index(np.isfinite(z).argmin(), z.shape))
        raise InputError(
            f"The recorded clutter is not finite at the index {index}. Leave that window out."
        )
    return z.reshape(-1, *z.shape[-2:])


def _power_in_common(z: AnyArray) -> float:
    """The median squared correlation of neighbouring windows, whitened, less that of noise."""
    if len(z) < 2:
        return 0.0
    first = np.unique(np.linspace(0, len(z) - 2, _COMPARED_PAIRS).astype(int))
    pairs = z[np.stack([first, first + 1]), :, :1024].astype(complex)
    pairs /= max(np.abs(pairs).max(), np.finfo(float).tiny)
    whitener = np.linalg.pinv(np.einsum("wpnk,wpmk->nm", pairs, pairs.conj()), hermitian=True)
    products = np.einsum("vpnk,wpnk->vwp", pairs.conj(), whitener @ pairs)
    powers = np.maximum((products[0, 0] * products[1, 1]).real, np.finfo(float).tiny)
    return float(np.median(np.abs(products[0, 1]) ** 2 / powers) - 1 / pairs[0, 0].size)
