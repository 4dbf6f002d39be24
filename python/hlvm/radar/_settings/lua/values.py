"""Lua's values, and the operators and library functions that need nothing from outside.

Numbers are floats, nil is None, and a function is a callable from a list of values to another.
"""

import math
import operator
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

Values = list[Any]
Function = Callable[[Values], Values]

_LONGEST_TEXT = 1000
_MOST_UNPACKED = 200
_ARITHMETIC: dict[str, Callable[[float, float], float]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "%": operator.mod, "//": operator.floordiv, "^": math.pow,
}  # fmt: skip
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_MATH = ("floor", "ceil", "sqrt", "pow", "fmod", "exp", "log", "log10", "sin", "cos", "tan", "asin")


@dataclass(eq=False)
class Unknown:
    """What only running the script would tell, and what has been supposed of it so far."""

    line: int
    source: str
    is_true: bool | None = None
    equals: Any = None
    differs: list[Any] = field(default_factory=list)
    tests: "tuple[Unknown, Any, bool] | None" = None  # it is `a == b`, or with False `a ~= b`


class Table(dict[Any, Any]):
    """Unlike a dict, it is equal only to itself."""

    __hash__ = object.__hash__  # type: ignore[assignment]
    __eq__ = object.__eq__
    __ne__ = object.__ne__
    spoilt: Unknown | None = None  # it was written at a key that is not known

    def put(self, key: Any, value: Any) -> None:
        if isinstance(key, Unknown):
            self.spoilt = key
        elif value is None:
            self.pop(key, None)
        else:
            self[key] = value

    def sequence(self) -> Values:
        count = 0
        while count + 1 in self:
            count += 1
        return [self[at + 1] for at in range(count)]


def as_number(value: Any) -> float | None:
    if isinstance(value, str):
        with suppress(ValueError, OverflowError):
            return float.fromhex(value) if "x" in value.lower() else float(value)
    return value if isinstance(value, float) else None


def as_text(value: Any) -> str | None:
    return (
        f"{value:.14g}" if isinstance(value, float) else value if isinstance(value, str) else None
    )


def binary(symbol: str, left: Any, right: Any) -> Any:
    """None where Lua would fail, or an operand is unknown."""
    if symbol == "..":
        a, b = as_text(left), as_text(right)
        return None if a is None or b is None or len(a + b) > _LONGEST_TEXT else a + b
    if symbol in _ORDERINGS:
        is_alike = type(left) is type(right) and isinstance(left, float | str)
        return _ORDERINGS[symbol](left, right) if is_alike else None
    x, y = as_number(left), as_number(right)
    if x is not None and y is not None and symbol in _ARITHMETIC:
        with suppress(ArithmeticError, ValueError):
            return _ARITHMETIC[symbol](x, y)
    return None


def library() -> Table:
    """Its functions raise where they cannot give an answer, which is then unknown."""

    def numeric(function: Callable[..., float]) -> Function:
        return lambda values: [float(function(*(as_number(value) for value in values)))]

    def bitwise(function: Callable[[int, int], int]) -> Function:
        return numeric(lambda a, b: function(int(a), int(b)) % 2**32)

    def stepping(entries: list[tuple[Any, Any]]) -> Values:
        remaining = iter(entries)
        return [lambda _: list(next(remaining, [None]))]

    def insert(values: Values) -> Values:
        table, *place, value = values
        items = table.sequence()
        items.insert(int(place[0]) - 1 if place else len(items), value)
        table.update((float(at), item) for at, item in enumerate(items, 1))
        return []

    def to_number(values: Values) -> Values:
        (value,) = values
        if isinstance(value, Unknown):
            raise TypeError
        return [as_number(value)]

    def unpack(values: Values) -> Values:
        (table,) = values
        return list(table.sequence()[:_MOST_UNPACKED])

    functions = {name: getattr(math, name) for name in _MATH}
    functions |= {"abs": abs, "min": min, "max": max, "mod": math.fmod}
    functions |= {"rad": math.radians, "deg": math.degrees}
    return Table(
        math=Table({name: numeric(each) for name, each in functions.items()}, pi=math.pi),
        table=Table(insert=insert, unpack=unpack, getn=lambda v: [float(len(v[0].sequence()))]),
        unpack=unpack,
        tonumber=to_number,
        tostring=lambda values: [as_text(values[0]) + ""],  # type: ignore[operator]
        pairs=lambda values: stepping(list(values[0].items())),
        ipairs=lambda v: stepping([(float(n), x) for n, x in enumerate(v[0].sequence(), 1)]),
        # TI's scripts load these from its bitoperations.lua.
        bit_and=bitwise(operator.and_),
        bit_or=bitwise(operator.or_),
        bit_lshift=bitwise(lambda a, b: a << min(b, 32)),
        bit_rshift=bitwise(operator.rshift),
    )
