"""PDF/A allows no missing glyph, so a character that no font has is given by its code point."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import matplotlib as mpl
from matplotlib.ft2font import FT2Font

_FOLDER = Path(mpl.get_data_path(), "fonts", "ttf")
_OWN = [_FOLDER / f"DejaVuSans{cut}.ttf" for cut in ("", "-Bold", "-Oblique")]
_SPACES = {ord("\n"): "\n", ord("\t"): " "}
_PLAIN = 0x250
"""Below this, no character combines with another."""


class Repertoire(NamedTuple):
    fonts: list[Path]
    lacks: set[str]

    def spelt(self, data: object) -> object:
        """All text in it, however deep."""
        if isinstance(data, dict):
            return {self.spelt(key): self.spelt(value) for key, value in data.items()}
        if isinstance(data, list | tuple):
            return list(map(self.spelt, data))
        if not isinstance(data, str):
            return data
        table = {ord(char): f"[U+{ord(char):04X}]" for char in self.lacks.intersection(data)}
        return data.replace("\r\n", "\n").translate(table | _SPACES)


def repertoires(wanted: set[str]) -> Iterator[Repertoire]:
    """From the richest down: a font may forbid embedding, or fail on a combination."""
    unprintable = {char for char in wanted if not char.isprintable() and char != "\xa0"}
    foreign = (wanted - unprintable) - _held_by(_OWN[0], wanted)
    if foreign:
        yield _with_system_fonts(foreign, unprintable)
    yield Repertoire(_OWN, foreign | unprintable)
    yield Repertoire(_OWN, unprintable | {char for char in wanted if ord(char) >= _PLAIN})


def _with_system_fonts(foreign: set[str], unprintable: set[str]) -> Repertoire:
    from matplotlib.font_manager import findSystemFonts

    held = {Path(font): _held_by(Path(font), foreign) for font in sorted(findSystemFonts())}
    fonts = list(_OWN)
    for font in sorted(held, key=lambda font: -len(held[font])):
        if held[font] & foreign:
            fonts.append(font)
            foreign = foreign - held[font]
    return Repertoire(fonts, foreign | unprintable)


def _held_by(font: Path, characters: set[str]) -> set[str]:
    with suppress(OSError, RuntimeError):
        face = FT2Font(str(font))
        # Such a font has a box for every character, which tells the reader nothing.
        if "lastresort" not in face.family_name.replace(" ", "").lower():
            return {char for char in characters if face.get_char_index(ord(char))}
    return set()
