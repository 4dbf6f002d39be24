"""Optional packages, imported only where they are used."""

import importlib
import sys
from typing import Any

from hlvm._util.errors import InputError

# As in pyproject.toml. The remedy names these and not hlvm itself, which no package index holds.
_REQUIREMENTS = {
    "dask": "dask[distributed]>=2024.1",
    "hdf5": "h5py>=3.9",
    "html": "plotly>=5.18",
    "mcap": "mcap-ros2-support>=0.6",
    "plot": "matplotlib>=3.8",
}


class MissingExtraError(InputError, ImportError):
    """An optional package is not installed."""


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Import `module`, or say which command installs the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        # The pip on PATH belongs to another Python unless this environment was activated.
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}, which cannot be imported ({error}). "
            f"It belongs to the extra hlvm[{extra}]. "
            f'Install it with: {python} -m pip install "{_REQUIREMENTS[extra]}"'
        ) from None
