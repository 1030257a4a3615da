"""What a slave measures and keeps: inputs that move, and the blocks of a PA transmitter."""

import math
import struct
from dataclasses import dataclass

from rig.protocols.dp.services import RecordError
from rig.protocols.gsd.station import Station

GOOD = 0x80
_OUT, _PRIMARY_VALUE = (1, 26), (1, 78)


@dataclass
class _Record:
    data: bytes
    is_writable: bool = False


class Application:
    """The slots and indices of the blocks follow common devices, and are UNVERIFIED."""

    def __init__(self, station: Station, status: int) -> None:
        self._status = status
        self._records = {(0, 0): _Record(station.gsd.ident.to_bytes(2))}
        if station.pa_values:
            # Physical, analog-input and transducer block: its kind, its revision, its tag.
            for kind, slot, index in [(1, 0, 16), (2, 1, 16), (3, 1, 70)]:
                self._records[slot, index] = _Record(bytes([250, kind]).ljust(20, b"\0"))
                self._records[slot, index + 1] = _Record(bytes(2))
                self._records[slot, index + 2] = _Record(b" " * 32, is_writable=True)
            self._records |= {_OUT: _Record(b""), _PRIMARY_VALUE: _Record(b"")}

    def inputs(self, station: Station, now: float) -> bytes:
        octets = bytearray((int(100 * now) + at) % 251 for at in range(station.inputs))
        for at in station.pa_values:
            octets[at : at + 5] = self._value(now + at)
        return bytes(octets)

    def read(self, slot: int, index: int, now: float) -> bytes | RecordError:
        if (record := self._records.get((slot, index))) is None:
            has_slot = any(key[0] == slot for key in self._records)
            return RecordError.BAD_INDEX if has_slot else RecordError.BAD_SLOT
        return record.data or self._value(now)

    def write(self, slot: int, index: int, data: bytes) -> bytes | RecordError:
        if isinstance(old := self.read(slot, index, 0), RecordError):
            return old
        if not self._records[slot, index].is_writable:
            return RecordError.ACCESS_DENIED
        if len(data) != len(old):
            return RecordError.BAD_LENGTH
        self._records[slot, index].data = data
        revision = self._records[slot, index - 1]
        revision.data = ((int.from_bytes(revision.data) + 1) % 0x10000).to_bytes(2)
        return b""

    def _value(self, now: float) -> bytes:
        return struct.pack(">fB", 21.5 + math.sin(now), self._status)
