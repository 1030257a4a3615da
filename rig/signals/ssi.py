"""A DP frame on the synchronous line of a radio (SSI), which idles low.

    preamble | F3 A0 | transmitter | length | the frame as on RS-485 | CRC

Only the preamble's 30 µs and the transmitter's address are RFieldbus's. The rest is our choice:
the highest bit goes first, and all after the delimiter is scrambled, so that edges keep coming.
"""

import numpy as np

from rig.protocols.profibus.framing import LONGEST_FRAME, crc16
from rig.signals.capture import Edges

PREAMBLE = 30e-6
DELIMITER = bytes.fromhex("F3A0")
HEADER, CRC = 2, 2


def _noise(count: int) -> bytes:
    bits = [1] * 7
    while len(bits) < 8 * count + 7:
        bits.append(bits[-4] ^ bits[-7])
    return np.packbits(bits[7:]).tobytes()


_NOISE = _noise(HEADER + LONGEST_FRAME + CRC)


def scrambled(octets: bytes) -> bytes:
    """It is its own inverse."""
    return (int.from_bytes(octets) ^ int.from_bytes(_NOISE[: len(octets)])).to_bytes(len(octets))


def preamble_bits(baud: float) -> int:
    return 2 * round(PREAMBLE * baud / 2)


def overhead_bits(baud: float) -> int:
    return preamble_bits(baud) + 8 * (len(DELIMITER) + HEADER + CRC)


def ssi_edges(
    frame: bytes, start: float, baud: float, transmitter: int = 0, *, spoiled: bool = False
) -> Edges:
    content = bytes([transmitter, len(frame)]) + frame
    octets = DELIMITER + scrambled(content + (crc16(content) ^ spoiled).to_bytes(CRC))
    bits = np.concatenate(
        [
            np.tile(np.array([1, 0], np.uint8), preamble_bits(baud) // 2),
            np.unpackbits(np.frombuffer(octets, np.uint8)),
        ]
    )
    changes = np.flatnonzero(np.diff(bits, prepend=0, append=0))
    return Edges(start + changes / baud, False, start, start + len(bits) / baud)
