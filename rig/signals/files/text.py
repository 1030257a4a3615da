"""Capture files that are text, gzipped or not."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from rig.signals.files.base import CaptureFile, ReadOptions
from rig.support.textfile import detect_encoding

GZIP_MAGIC = b"\x1f\x8b"
_CHUNK = 1 << 20
_MAX_LINE = 1 << 22
_BEST_COMPRESSION = 1032
_TEXT_SHARE = 1 / 4
"""Of the size limit. Text is far slower to read than samples."""


class Chunk(NamedTuple):
    """Whole lines."""

    text: str
    first_line: int
    done: float


class TextFile(CaptureFile):
    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        with path.open("rb") as file:
            self._gzipped = file.read(2) == GZIP_MAGIC
        if self._gzipped:
            self._check_size(options.size_limit * _TEXT_SHARE)

    def chunks(self) -> Iterator[Chunk]:
        size = self.path.stat().st_size
        with self._opened() as (raw, data):
            encoding = detect_encoding(data.read(1 << 16))
            data.seek(0)
            with io.TextIOWrapper(data, encoding, errors="replace") as file:
                line = 1
                while text := file.read(_CHUNK):
                    rest = file.readline(_MAX_LINE)
                    if "\0" in text or len(rest) == _MAX_LINE:
                        raise self.error(f"this is not the text of a {self.format}.", line)
                    text = (text + rest).replace("\ufeff", "").rstrip("\x1a")
                    yield Chunk(text, line, raw.tell() / size)
                    line += text.count("\n")

    def _check_size(self, limit: float) -> None:
        """gzip keeps only the low 32 bits of the size, so unpack what could be too large."""
        if self.path.stat().st_size * _BEST_COMPRESSION > limit:
            with self._opened() as (_, data):
                if data.seek(int(limit) + 1) > limit:
                    raise self.too_large(limit)

    @contextmanager
    def _opened(self) -> Iterator[tuple[BinaryIO, BinaryIO | gzip.GzipFile]]:
        try:
            with self.path.open("rb") as raw:
                yield raw, gzip.GzipFile(fileobj=raw) if self._gzipped else raw
        except (gzip.BadGzipFile, zlib.error, EOFError) as error:
            raise self.error(
                f"the archive is truncated or damaged ({error}). Copy or save it again."
            ) from None
