"""Reads the digital channels of Saleae Logic 2 captures (.sal).

Saleae does not document this layout. It is INFERRED from a dozen files of one release, so each
chunk is checked against itself, and anything that differs is refused.
"""

import json
import re
import struct
import zipfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import IO

import numpy as np

from rig.errors import InputError
from rig.signals.capture import Edges
from rig.signals.files.archive import ArchiveFile
from rig.signals.files.base import (
    Channel,
    LevelChanges,
    Piece,
    ReadOptions,
    in_order,
    with_unique_names,
)

_MAGIC = b"<SALEAE>" + struct.pack("<ii", 1, 100)
_HEADER = struct.Struct("<16s27xQ")
_CHUNK = struct.Struct("<6Q")
_COUNT = struct.Struct("<Q")
_INDEX_ENTRY = 20
_MAX_CHUNK_BYTES = 1 << 24
_CHUNKS_PER_PIECE = 64
_EDGES_PER_PIECE = 100_000


class SalFile(ArchiveFile):
    format = "Saleae capture"

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        with self.opened() as archive:
            names = _channel_names(self.metadata(archive, "meta.json"))
            members = (re.fullmatch(r"digital-([0-9]{1,4})\.bin", n) for n in archive.namelist())
            numbers = sorted(int(member[1]) for member in members if member)
            if not numbers:
                raise self._unknown("it has no digital channel")
            self.channels = with_unique_names(
                Channel(names.get(number, f"Channel {number}"), "logic", number)
                for number in numbers
            )
            next(self._edges(archive, self.channels[0]), None)

    def pieces(self, names: Collection[str]) -> Iterator[Piece]:
        with self.opened() as archive:
            yield from in_order(self._edges(archive, c) for c in self.channels if c.name in names)

    def _edges(self, archive: zipfile.ZipFile, channel: Channel) -> Iterator[Piece]:
        with archive.open(f"digital-{channel.number}.bin") as file:
            magic, chunks = _HEADER.unpack(self._read(file, _HEADER.size))
            if magic != _MAGIC:
                raise self._unknown("its header is of another version")
            changes, gathered, position = LevelChanges(), [], None
            for number in range(1, chunks + 1):
                edges, position = self._chunk(file, changes, position)
                gathered.append(edges)
                dense = sum(len(edges.times) for edges in gathered) > _EDGES_PER_PIECE
                if dense or len(gathered) == _CHUNKS_PER_PIECE or number == chunks:
                    yield Piece(channel.name, Edges.join(gathered), number / chunks)
                    gathered = []

    def _chunk(
        self, file: IO[bytes], changes: LevelChanges, position: int | None
    ) -> tuple[Edges, int]:
        first, end, length, rate, divisor, size = _CHUNK.unpack(self._read(file, _CHUNK.size))
        if end - first != length or not rate or divisor != 1 or position not in (None, first):
            raise self._unknown("a chunk's header does not add up")
        runs = _run_lengths(self._read(file, size))
        (entries,) = _COUNT.unpack(self._read(file, _COUNT.size))
        index = self._read(file, entries * _INDEX_ENTRY)
        level = int.from_bytes(index[16:20], "little")
        if not entries or level > 1 or not runs or sum(runs) != length:
            raise self._unknown("a chunk's runs do not add up")
        self.sample_rate = rate = self.options.sample_rate or rate
        starts = (first + np.cumsum([0, *runs[:-1]], dtype=np.float64)) / rate
        levels = np.arange(len(runs)) % 2 != level
        return changes.feed(starts, levels, first / rate, end / rate), end

    def _read(self, file: IO[bytes], size: int) -> bytes:
        data = file.read(min(size, _MAX_CHUNK_BYTES))
        if len(data) != size:
            raise self._unknown("a channel ends early")
        return data

    def _unknown(self, why: str) -> InputError:
        return self.error(
            f"the rig does not know the layout of this .sal file ({why}). "
            "In Logic 2, use File > Export Data, as binary or CSV."
        )


def _channel_names(meta: str) -> dict[int, str]:
    """The names that the user gave. The signals can do without them."""
    try:
        rows = json.loads(meta)["data"]["rowsSettings"]
        return {
            row["channel"]["deviceChannel"]: str(row["name"])
            for row in rows
            if row.get("channel", {}).get("type") == "Digital"
        }
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return {}


def _run_lengths(data: bytes) -> list[int]:
    """Each is a big-endian varint of length - 1, with 6 bits in its first byte and 7 in others."""
    runs, value, more = [], 0, 0
    for byte in data:
        if more:
            value, more = (value << 7 | byte & 0x7F) & (1 << 64) - 1, byte & 0x80
        else:
            value, more = byte & 0x3F, byte & 0x40
        if not more:
            runs.append(value + 1)
    return runs
