"""Named axes."""

from collections.abc import Sequence

import numpy as np

from hlvm._errors import InputError
from hlvm._types import AnyArray


def as_windows(data: AnyArray, axes: Sequence[str]) -> AnyArray:
    """Move the axes named channel and range to the end. The others, in order, are the batch."""
    names = [name.strip().lower() for name in axes]
    if len(names) != data.ndim or names.count("channel") != 1 or names.count("range") != 1:
        raise InputError(
            f"The axes {','.join(axes)} do not fit data of shape {data.shape}. Name each of its "
            f"{data.ndim} axes in order: one channel, one range, and any word for the others, "
            "as in range,channel,pulse."
        )
    return np.moveaxis(data, (names.index("channel"), names.index("range")), (-2, -1))
