"""Plain-text tables."""

from collections.abc import Mapping, Sequence


def text_table(columns: Mapping[str, Sequence[str]]) -> list[str]:
    """The header and the rows, with each column aligned to the right."""
    padded = []
    for header, cells in columns.items():
        width = max(map(len, [header, *cells]))
        padded.append([cell.rjust(width) for cell in [header, *cells]])
    return ["  ".join(row) for row in zip(*padded, strict=True)]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
