"""What hlvm raises, and how it warns."""

import sys
import warnings
from pathlib import Path


class InputError(ValueError):
    """Data or options that cannot be used. The message gives the cause and a remedy.

    It is a `ValueError`. The command line prints its message and exits with 2.

    Examples:
        >>> hlvm.Array([1, 1, 1])
        Traceback (most recent call last):
        hlvm.InputError: All positions are 1: such an array cannot tell angles apart.
    """


class HlvmWarning(UserWarning):
    """There is a result, but something about it needs the user's attention.

    Every warning of hlvm has this category, so one filter silences them all or makes them errors.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(action="error", category=hlvm.HlvmWarning):
        ...     hlvm.Detector(hlvm.Array.ula(2), method="compound")
        Traceback (most recent call last):
        hlvm.HlvmWarning: The method "compound" goes by direction alone, and with 2 channels ...
    """


def warn(message: str) -> None:
    """Warn at the first line outside this package, however deep the call."""
    package = str(Path(__file__).parents[1])
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, HlvmWarning, stacklevel=level)
