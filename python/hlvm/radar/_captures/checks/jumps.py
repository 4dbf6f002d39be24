"""Where a stream of samples jumps, as it does at the start of each chirp."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hlvm._util import AnyArray, Booleans, Floats

_ORDER = 8  # of the prediction along a chirp
MIN_JUMPS = 12
# A real chirp's last sample may be spoilt, so a jump this near the start is the start.
SLACK = 2


def prediction_error(x: AnyArray, order: int) -> Floats:
    """Along the first axis, with one predictor for all of the others. It starts with zeros."""
    runs = sliding_window_view(x, order + 1, axis=0)
    flat = runs.reshape(-1, order + 1)
    weights = np.ones(len(flat))
    for _ in range(2):  # the second time without the jumps, which pull the predictor
        gram = (flat.conj().T * weights) @ flat
        loading = (1e-9 * gram.trace().real + 1e-30) * np.eye(order)
        predictor = np.linalg.solve(gram[:-1, :-1] + loading, gram[:-1, -1])
        error = np.abs(flat @ np.append(-predictor, 1)) ** 2
        weights = (error < 8 * np.median(error)).astype(float)
    by_step = error.reshape(len(runs), -1).mean(axis=1)
    return np.concatenate([np.zeros(order), by_step])


class Jumps:
    def __init__(self, stream: AnyArray, samples: int) -> None:
        self._samples = samples
        self._error = np.zeros(0)
        self._at: Booleans = np.zeros(0, bool)
        if len(stream) >= 32 * MIN_JUMPS and samples > 2 * _ORDER:
            x = (stream - stream.mean()).astype(complex)
            order = _ORDER if np.iscomplexobj(stream) else 2 * _ORDER  # a real tone is two
            self._error = prediction_error(x, order)
            self._usual = float(np.median(self._error))
            self._at = self._error > max(15 * self._usual, 0.02 * np.mean(np.abs(x) ** 2), 4.0)

    def _share(self, period: int) -> Floats:
        """For each place in the period, how often the signal jumps there."""
        count = len(self._at) // period
        if count < MIN_JUMPS:
            return np.zeros(period)
        share: Floats = self._at[: count * period].reshape(count, period).mean(axis=0)
        return share

    def shift(self) -> int | None:
        """Where in the supposed chirps the real ones start, if not at the start."""
        share = self._share(self._samples)
        rises = share - np.max([np.roll(share, back) for back in (1, 2, 3)], axis=0)
        place = int(rises.argmax())
        at_start = np.roll(rises, SLACK)[: 2 * SLACK + 1].max()
        return place if rises[place] > 0.5 and at_start < 0.2 else None

    def other_length(self) -> str | None:
        """Clear jumps inside the chirps, or none between every other pair of them."""
        samples, at = self._samples, self._at
        lengths = np.arange(16, len(at) // (MIN_JUMPS + 1))
        at = at | np.roll(at, 1)  # the jump may show first in a chirp's last sample
        often = at[np.outer(lengths, np.arange(1, MIN_JUMPS + 1))].mean(axis=1) > 0.6
        for length in lengths[often & (lengths % samples > 0)].tolist():
            starts = np.arange(length, len(at), length)
            inside = starts[(starts + SLACK) % samples > _ORDER + SLACK + 1]
            if len(inside) >= MIN_JUMPS and at[inside].mean() > 0.7:
                return (
                    f"the signal jumps every {length} samples, as it does where a chirp starts, so "
                    f"a chirp seems to have {length} samples and not {samples}"
                )
        return None

    def joins(self, count: int, *, beyond_doubt: bool = False) -> bool:
        """Whether each `count` supposed chirps run on as one."""
        period = count * self._samples
        if self._share(period)[[0, -1]].max() < (0.95 if beyond_doubt else 0.6):
            return False
        seams = self._error[: len(self._error) // period * period].reshape(-1, count, self._samples)
        at_seams = np.quantile(seams[:, 1:, 0], 0.8 if beyond_doubt else 0.5, axis=0)
        return bool(at_seams.max() < 4 * self._usual)
