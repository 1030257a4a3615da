"""The line code of IEC 1158-2 at 31.25 kbit/s, written as half-bits: b"1" high, b"0" low.

A 1 is high then low, and octets go most significant bit first (INFERRED from the CRC). The
delimiters hold bits with no transition, which data never does.
"""

from rig.protocols.profibus.damage import Damage, Damaged
from rig.protocols.profibus.fdl import Telegram

BIT_RATE = 31_250
BIT = 1 / BIT_RATE
HALF_BIT = BIT / 2
MAX_PREAMBLE = 8

PREAMBLE = f"{0x9999:016b}".encode()
START_DELIMITER = f"{0xB24D:016b}".encode()
END_DELIMITER = f"{0xB326:016b}".encode()

_ONE = b"10"
_NO_TRANSITION = b"11"
_OCTETS = [f"{octet:08b}".translate({48: "01", 49: "10"}).encode() for octet in range(256)]
_INVERT = bytes.maketrans(b"01", b"10")


def invert(half_bits: bytes) -> bytes:
    return half_bits.translate(_INVERT)


def encode(telegram: Telegram | Damaged, preamble: int = 1) -> bytes:
    """The half-bits of one telegram, from its preamble to its end delimiter."""
    start, end = START_DELIMITER, END_DELIMITER
    data = b"".join([_OCTETS[octet] for octet in telegram.pa])
    if isinstance(telegram, Damaged):
        match telegram.how:
            case Damage.CODE_VIOLATION:
                data = data[: 2 * telegram.bit] + _NO_TRANSITION + data[2 * telegram.bit + 2 :]
            case Damage.EXTRA_BIT:
                data += _ONE
            case Damage.NO_START_DELIMITER:
                start = b""
            case Damage.NO_END_DELIMITER:
                end = b""
    return PREAMBLE * preamble + start + data + end


def octets_in(half_bits: bytes, *, inverted: bool) -> bytes:
    """The whole octets in a run of valid bits."""
    count = len(half_bits) // 16
    bits = half_bits[int(inverted) : 16 * count : 2]
    return int(bits, 2).to_bytes(count) if count else b""
