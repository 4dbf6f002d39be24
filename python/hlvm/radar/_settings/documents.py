"""JSON that other people's tools wrote, read so that a fault is named by its key."""

import math
from pathlib import Path
from typing import Any

from hlvm._util import InputError
from hlvm.io import json_value


class Node:
    """A value, and the keys that lead to it."""

    def __init__(self, value: Any, path: Path, key: str = "the file") -> None:
        self.value, self.path, self.key = value, path, key

    @classmethod
    def parse(cls, text: str, path: Path) -> "Node":
        return cls(json_value(text, path, "valid JSON"), path)

    def __contains__(self, key: str) -> bool:
        return isinstance(self.value, dict) and key in self.value

    def __getitem__(self, key: str) -> "Node":
        if key not in self:
            raise InputError(f"{self.path}: {self.key} lacks {key}.")
        return Node(self.value[key], self.path, key)

    def section(self, key: str) -> "Node":
        """Empty if it is missing."""
        return self[key] if key in self else Node({}, self.path, key)

    def entries(self) -> list["Node"]:
        """MATLAB writes a list of one as the thing itself."""
        if isinstance(self.value, dict) and self.value:
            return [self]
        if not isinstance(self.value, list) or not self.value:
            raise InputError(f"{self.path}: {self.key} must be a list with something in it.")
        return [Node(item, self.path, self.key) for item in self.value]

    def number(self) -> float:
        return as_number(self.value, f"{self.path}: {self.key}")

    def numbers(self, *keys: str) -> list[float]:
        return [self[key].number() for key in keys]

    def optional(self, key: str) -> float | None:
        return self[key].number() if key in self else None


def as_number(value: object, what: str) -> float:
    """Masks come as text in hexadecimal, and Windows may write a decimal comma."""
    try:
        text = str(value).strip().lower().replace(",", ".")
        number = float(int(text, 16) if text.startswith("0x") else text)
    except (ValueError, OverflowError):
        number = math.nan
    if not abs(number) < 1e12:
        raise InputError(f"{what} must be a number, not {str(value)[:40]!r}.")
    return number
