"""What hlvm raises, and how it warns."""

import sys
import warnings
from pathlib import Path


class InputError(ValueError):
    """Data or options that cannot be used. The message gives the cause and a remedy."""


class HlvmWarning(UserWarning):
    """There is a result, but something about it needs the user's attention."""


def warn(message: str) -> None:
    """Warn at the first line outside this package, however deep the call."""
    package = str(Path(__file__).parents[1])
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, HlvmWarning, stacklevel=level)
