"""Optional packages, imported only where they are used."""

import importlib
from typing import Any

from hlvm._errors import InputError


class MissingExtraError(InputError, ImportError):
    """An optional package is not installed."""


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Import `module`, or say which command installs the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}, which cannot be imported ({error}). "
            f'Install it with: pip install "hlvm[{extra}]"'
        ) from None
