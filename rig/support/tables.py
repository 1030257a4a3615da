"""Tables of text."""

from collections.abc import Sequence
from typing import NamedTuple


class Sheet(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[str]]


def aligned(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> list[str]:
    """With an empty line in front, and nothing at all if there is no row."""
    if not rows:
        return []
    cells = [list(map(str, row)) for row in [headings, *rows]]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["", *("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)]
