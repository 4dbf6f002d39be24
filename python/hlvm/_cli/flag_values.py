"""Counts, NAME=VALUE pairs and lists of values, as flags spell them."""

import argparse
import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from hlvm._util import InputError, counted, warn
from hlvm.io import toml_table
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
    except (ValueError, ArithmeticError):
        first = last = step = Decimal("nan")
    count, matlabs_count = _count(first, last, step), _count(first, step, last)
    hint = f"MATLAB's {text} is written {first}:{step}:{last} here."
    if not 1 <= count <= MAX_POINTS or (count == 1 and first != last and matlabs_count > 1):
        raise InputError(
            f"{text!r} must be first:last:step, such as 10:20:2, for up to {MAX_POINTS:,} values."
            + (f" {hint}" if matlabs_count > 1 else "")
        )
    ends_at_last = first + (count - 1) * step == last
    if matlabs_count > count and (count <= 2 or not ends_at_last):
        warn(f"{text!r} is read as first:last:step, and gives {counted(count, 'value')}. {hint}")
    whole = first == int(first) and step == int(step)
    return [(int if whole else float)(first + i * step) for i in range(count)]


def _count(first: Decimal, last: Decimal, step: Decimal) -> int:
    try:
        finite = math.isfinite(first) and math.isfinite(step)
        return int((last - first) // step) + 1 if finite and (last - first) * step >= 0 else 0
    except (ValueError, ArithmeticError):
        return 0


def one_value(text: str) -> Any:
    """As TOML writes it, though a word needs no quotes."""
    try:
        return toml_table(f"value = {text}", "A value")["value"]
    except InputError:
        if text.replace("-", "_").isidentifier():
            return text
    try:
        return float(text)  # TOML has no .5 or 5.
    except ValueError:
        raise InputError(
            f"Cannot read the value {text[:200]!r}. Write a number, a word, or TOML such as "
            "[{angle_deg = 35, jnr_db = 40}]."
        ) from None
