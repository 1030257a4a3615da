"""How an FDL frame is delimited and checked in its two forms.

A frame's *body* runs from its start octet to its last data octet, and is the same in both:

    10 DA SA FC                 no data
    68 LE LE 68 DA SA FC ...    1 to 246 data octets
    A2 DA SA FC ...             8 data octets
    DC DA SA                    token
    E5                          short acknowledgement

RS-485 adds a checksum and 0x16 to the first three. PA adds a CRC to all five. Only the PA form of
the 0x10 frame has been checked against a third party's; the others are INFERRED or UNVERIFIED.
"""

from enum import Enum, IntEnum, StrEnum

END_OCTET = 0x16
MIN_LE = 4
MAX_LE = 249
LONGEST_FRAME = 4 + MAX_LE + 2


class Kind(IntEnum):
    """The five kinds of telegram, each with the value of its start octet."""

    NO_DATA = 0x10
    VARIABLE = 0x68
    FIXED = 0xA2
    TOKEN = 0xDC
    SHORT_ACK = 0xE5


class Form(Enum):
    RS485 = "RS-485"
    PA = "PA"


class Cause(StrEnum):
    """Why a frame is damaged."""

    START_OCTET = "unknown start octet"
    LENGTH = "length"
    CRC = "CRC"
    FCS = "FCS"
    PARITY = "parity"
    STOP_BIT = "no stop bit"
    CODE_VIOLATION = "code violation"
    NO_END_DELIMITER = "no end delimiter"


_BODY_LENGTHS: dict[int, int] = {Kind.NO_DATA: 4, Kind.FIXED: 12, Kind.TOKEN: 3, Kind.SHORT_ACK: 1}
_VARIABLE = Kind.VARIABLE.value
UNCHECKED_ON_RS485 = (Kind.TOKEN, Kind.SHORT_ACK)


def _crc_table() -> list[int]:
    table = []
    for octet in range(256):
        register = octet << 8
        for _ in range(8):
            register = (register << 1 ^ (0x1DCF if register & 0x8000 else 0)) & 0xFFFF
        table.append(register)
    return table


_CRC_TABLE = _crc_table()


def crc16(octets: bytes) -> int:
    """CRC-16/PROFIBUS: polynomial 0x1DCF, not reflected, preset and final XOR 0xFFFF."""
    register = 0xFFFF
    for octet in octets:
        register = (register << 8 & 0xFFFF) ^ _CRC_TABLE[register >> 8 ^ octet]
    return register ^ 0xFFFF


def header_length(start_octet: int) -> int:
    """How many octets come before DA."""
    return 4 if start_octet == _VARIABLE else 1


def trailer_length(start_octet: int, form: Form) -> int:
    return 0 if start_octet in UNCHECKED_ON_RS485 and form is Form.RS485 else 2


def trailer(body: bytes, form: Form) -> bytes:
    if form is Form.PA:
        return crc16(body).to_bytes(2)
    if body[0] in UNCHECKED_ON_RS485:
        return b""
    return bytes([sum(body[header_length(body[0]) :]) % 256, END_OCTET])


def frame_length(head: bytes, form: Form) -> int | None:
    """The length of the frame that starts with `head`, or None if no frame starts so.

    While `head` is too short to tell, this is the least that the frame could have.
    """
    start = head[0]
    if start in _BODY_LENGTHS:
        return _BODY_LENGTHS[start] + trailer_length(start, form)
    length = head[1] if len(head) > 1 else MIN_LE
    if MIN_LE <= length <= MAX_LE and bytes([0x68, length, length, 0x68]).startswith(head[:4]):
        return 4 + length + 2
    return None


def check(frame: bytes, form: Form) -> Cause | None:
    """What is wrong with a frame, or None if it is whole."""
    if not frame:
        return Cause.LENGTH
    if frame[0] != Kind.VARIABLE and frame[0] not in _BODY_LENGTHS:
        return Cause.START_OCTET
    if frame_length(frame, form) != len(frame):
        return Cause.LENGTH
    if frame.endswith(trailer(body_of(frame, form), form)):
        return None
    if form is Form.PA:
        return Cause.CRC
    return Cause.FCS if frame[-1] == END_OCTET else Cause.NO_END_DELIMITER


def body_of(frame: bytes, form: Form) -> bytes:
    return frame[: len(frame) - trailer_length(frame[0], form)]


def hex_octets(octets: bytes) -> str:
    return octets.hex(" ").upper()
