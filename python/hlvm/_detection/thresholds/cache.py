"""Simulated thresholds, kept in the user's cache folder. Any fault there only costs time."""

import hashlib
import json
import math
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from hlvm._util import atomic_write

FORMAT_VERSION = 1
OVERRIDE = "HLVM_CACHE_DIR"
_MAX_BYTES = 2**22

# Also kept in memory, so that a folder that cannot be written costs one simulation a process.
_remembered: dict[Path, float] = {}


def cache_folder() -> Path:
    import platformdirs

    return Path(os.environ.get(OVERRIDE) or platformdirs.user_cache_dir("hlvm", appauthor=False))


def cached_threshold(key: Mapping[str, object], compute: Callable[[], float]) -> float:
    """The threshold stored under `key`, which must hold everything that it depends on."""
    name = _digest([FORMAT_VERSION, key])
    path = cache_folder() / f"threshold-{name[:32]}.json"
    if path in _remembered:
        return _remembered[path]
    threshold = _read(path, name)
    if threshold is None:
        threshold = compute()
        entry = {
            "format_version": FORMAT_VERSION,
            "threshold": threshold,
            "checksum": _digest([name, threshold]),
            "key": key,
        }
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_write(path) as file:
                file.write(json.dumps(entry).encode())
    _remembered[path] = threshold
    return threshold


def _read(path: Path, name: str) -> float | None:
    with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        with path.open("rb") as file:
            entry = json.loads(file.read(_MAX_BYTES))
        threshold = entry["threshold"]
        if entry["checksum"] == _digest([name, threshold]) and math.isfinite(threshold):
            return float(threshold)
    return None


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
