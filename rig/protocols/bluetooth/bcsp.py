"""Packets of the BlueCore Serial Protocol, as the Linux, NetBSD and BlueZ hosts frame them.

On the line: C0, then header, payload and an optional CRC with C0 and DB escaped, then C0.
"""

import binascii
import re
from dataclasses import dataclass
from enum import IntEnum, StrEnum

from rig.errors import InputError

DELIMITER = b"\xc0"
HEADER_LENGTH = 4
MAX_PAYLOAD = 4095
LONGEST_ESCAPED = 2 * (HEADER_LENGTH + MAX_PAYLOAD + 2)

_RELIABLE, _HAS_CRC = 0x80, 0x40
_BAD_ESCAPE = re.compile(rb"\xdb(?![\xdc\xdd])")
_MIRRORED = bytes(int(f"{octet:08b}"[::-1], 2) for octet in range(256))


class Channel(IntEnum):
    ACK = 0
    LINK = 1
    BCCMD = 2
    HQ = 3
    DM = 4
    HCI = 5
    ACL = 6
    SCO = 7
    L2CAP = 8
    RFCOMM = 9
    SDP = 10
    DFU = 12
    VM = 13


class LinkMessage(IntEnum):
    """The four payloads of link establishment, read as big-endian numbers."""

    SYNC = 0xDADCEDED
    SYNC_RESP = 0xACAFEFEE
    CONF = 0xADEFACED
    CONF_RESP = 0xDEADD0D0


class Flaw(StrEnum):
    ESCAPE = "escape"
    HEADER_CHECKSUM = "header checksum"
    LENGTH = "length"
    CRC = "CRC"


def crc16(octets: bytes) -> int:
    """CCITT taken least significant bit first, with the result mirrored back."""
    return binascii.crc_hqx(octets.translate(_MIRRORED), 0xFFFF)


@dataclass(frozen=True)
class Packet:
    channel: int
    payload: bytes = b""
    reliable: bool = False
    seq: int = 0
    ack: int = 0
    has_crc: bool = True

    def __post_init__(self) -> None:
        if not (0 <= self.channel < 16 and 0 <= self.seq < 8 and 0 <= self.ack < 8):
            raise InputError("A BCSP packet has a channel below 16, and seq and ack below 8.")
        if len(self.payload) > MAX_PAYLOAD:
            raise InputError(f"A BCSP packet holds {MAX_PAYLOAD} bytes, not {len(self.payload)}.")

    @classmethod
    def read(cls, octets: bytes) -> "Packet":
        """The fields of unescaped octets, as far as they go. `check` says whether to trust them."""
        flags, second = octets[:2].ljust(2, b"\0")
        has_crc = bool(flags & _HAS_CRC)
        payload = octets[HEADER_LENGTH : -2 if has_crc else None][:MAX_PAYLOAD]
        return cls(
            second & 15, payload, bool(flags & _RELIABLE), flags & 7, flags >> 3 & 7, has_crc
        )

    def framed(self) -> bytes:
        flags = _RELIABLE * self.reliable | _HAS_CRC * self.has_crc | self.ack << 3 | self.seq
        header = bytes([flags]) + (len(self.payload) << 4 | self.channel).to_bytes(2, "little")
        octets = header + bytes([~sum(header) & 0xFF]) + self.payload
        if self.has_crc:
            octets += crc16(octets).to_bytes(2)
        return escape(octets)


def escape(octets: bytes) -> bytes:
    """As they go on the line, between delimiters."""
    escaped = octets.replace(b"\xdb", b"\xdb\xdd").replace(DELIMITER, b"\xdb\xdc")
    return DELIMITER + escaped + DELIMITER


def unframe(escaped: bytes) -> tuple[bytes, Flaw | None]:
    """The octets that lie between two delimiters, and what is wrong with them."""
    octets = escaped.replace(b"\xdb\xdc", DELIMITER).replace(b"\xdb\xdd", b"\xdb")
    return octets, Flaw.ESCAPE if _BAD_ESCAPE.search(escaped) else check(octets)


def check(octets: bytes) -> Flaw | None:
    if len(octets) < HEADER_LENGTH:
        return Flaw.LENGTH
    if sum(octets[:HEADER_LENGTH]) % 256 != 0xFF:
        return Flaw.HEADER_CHECKSUM
    end = HEADER_LENGTH + (int.from_bytes(octets[1:3], "little") >> 4)
    has_crc = octets[0] & _HAS_CRC
    if len(octets) != end + (2 if has_crc else 0):
        return Flaw.LENGTH
    return Flaw.CRC if has_crc and crc16(octets[:end]).to_bytes(2) != octets[end:] else None


class Deframer:
    """Cuts a stream into frames, and keeps no more of it than the longest frame takes."""

    def __init__(self) -> None:
        self._held = b""

    def feed(self, octets: bytes) -> list[tuple[bytes, Flaw | None]]:
        *frames, rest = (self._held + octets).split(DELIMITER)
        self._held = rest[: LONGEST_ESCAPED + 1]
        return [unframe(frame) for frame in frames if frame]
