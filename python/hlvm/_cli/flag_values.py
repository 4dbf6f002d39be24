"""Counts, NAME=VALUE pairs and lists of values, as flags spell them."""

import argparse
import tomllib
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from typing import Any

from hlvm._util import InputError
from hlvm.study import MAX_POINTS


def count(text: str) -> int:
    """A whole number, which may be written 1e6."""
    try:
        if (number := float(text)).is_integer():
            return int(number)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")


def assignments(flag: str, texts: Sequence[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{flag} takes NAME=VALUE, not {text!r}.")
        if name in pairs:
            raise InputError(f"{flag} names {name!r} twice.")
        pairs[name] = value
    return pairs


def values(text: str) -> list[Any]:
    """first:last:step, or values with commas between them."""
    if ":" in text and "{" not in text:
        return _steps(text)
    if any(mark in text for mark in "[{\"'"):
        return list(one_value(f"[{text}]"))
    return [one_value(word.strip()) for word in text.split(",")]


def _steps(text: str) -> list[Any]:
    try:  # in decimals, so that 0:1:0.1 holds 0.3 and ends at 1
        first, last, step = map(Decimal, text.split(":"))
        steps = int((last - first) // step) if (last - first) * step >= 0 else -1
    except (ValueError, ArithmeticError, InvalidOperation):
        steps = -1
    if not 0 <= steps < MAX_POINTS:
        raise InputError(
            f"{text!r} must be first:last:step, such as 10:20:2, for up to {MAX_POINTS:,} values."
        )
    whole = first == int(first) and step == int(step)
    return [(int if whole else float)(first + i * step) for i in range(steps + 1)]


def one_value(text: str) -> Any:
    """As TOML writes it, though a word needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if text.replace("-", "_").isidentifier():
            return text
    try:
        return float(text)  # TOML has no .5 or 5.
    except ValueError:
        raise InputError(
            f"Cannot read the value {text!r}. Write a number, a word, or TOML such as "
            "[{angle_deg = 35, jnr_db = 40}]."
        ) from None
