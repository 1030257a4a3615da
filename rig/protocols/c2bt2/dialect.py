"""The points that the adapter's manual leaves open."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

WRAPS = (60_000, 65_536)
"""The manual gives both for the counter of milliseconds."""


class Checksum(StrEnum):
    ALL = "all"
    """The rule that the manual states."""
    NO_LENGTH = "no-length"
    """The only rule that fits its example."""

    def of(self, octets: bytes, length: int) -> int:
        return sum(octets) - (length if self is Checksum.NO_LENGTH else 0) & 0xFF


class Firmware(StrEnum):
    STANDARD = "standard"
    MESSCARA = "messcara"
    """Always sends the timestamp, and after the identifier."""


@dataclass(frozen=True)
class Dialect:
    checksum: Checksum | None = None
    """None takes whichever the adapter turns out to use."""
    id_order: Literal["big", "little"] = "big"
    firmware: Firmware = Firmware.STANDARD
