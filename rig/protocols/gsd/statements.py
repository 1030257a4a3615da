"""Cuts the text of a GSD file into statements."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_CODE = re.compile(r'(?:[^";]|"[^"]*(?:"|$))*')
_STATEMENT = re.compile(r"\s*(#?[\w.]+)\s*(?:\(([^)]*)\))?\s*=?\s*(.*)")
_TEXT = re.compile(r'"([^"]*)"?')
_NUMBER = re.compile(r"(-?)\s*(?:0[xX]([0-9A-Fa-f]{1,10})|([0-9]{1,12}))")


class MistakeError(Exception):
    """In one statement, which is then left out."""


def numbers(text: str, *, signed: bool = False) -> list[int]:
    """A minus right after a digit parts the ends of a range. So does any, unless `signed`."""
    if re.search(r"[^-,\s]", _NUMBER.sub("", text)):
        raise MistakeError(f"'{text.strip()[:40]}' is not a list of numbers")
    found = []
    for match in _NUMBER.finditer(text):
        value = int(match[2], 16) if match[2] else int(match[3])
        is_sign = signed and match[1] and not text[: match.start()][-1:].isalnum()
        found.append(-value if is_sign else value)
    return found


class Statement(NamedTuple):
    line: int
    keyword: str
    """In lower case."""
    index_text: str
    rest: str

    @property
    def text(self) -> str:
        match = _TEXT.search(self.rest)
        return "".join(
            c if c.isprintable() else " " for c in (match[1] if match else self.rest)
        ).strip()

    @property
    def values(self) -> list[int]:
        return numbers(_TEXT.sub(" ", self.rest))

    @property
    def value(self) -> int:
        return _first(numbers(re.split(r'[@"]', self.rest)[0]), self.keyword)

    @property
    def subscript(self) -> int:
        return _first(numbers(self.index_text, signed=True), f"{self.keyword}( )")

    @property
    def octets(self) -> bytes:
        if any(value > 0xFF for value in self.values):
            raise MistakeError("a value does not fit an octet")
        return bytes(self.values)


def _first(values: list[int], what: str) -> int:
    if not values:
        raise MistakeError(f"{what} lacks its number")
    return values[0]


def statements(text: str) -> Iterator[Statement]:
    held, first = "", 0
    for number, line in enumerate([*text.split("\n"), ""], start=1):
        first = first if held else number
        is_in_text = held.count('"') % 2
        match = _CODE.match('"' * is_in_text + line)
        assert match
        held += match[0][is_in_text:].rstrip()
        if held.endswith("\\") and len(held) < 20_000:
            held = held[:-1] + " " * (held.count('"') % 2 == 0)
            continue
        if parts := _STATEMENT.match(held):
            yield Statement(first, parts[1].lower(), parts[2] or "", parts[3])
        held = ""
