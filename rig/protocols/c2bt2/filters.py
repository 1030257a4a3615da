"""Acceptance filters and masks, in the registers of an MCP2515 (that it is one is INFERRED)."""

from typing import NamedTuple, Self

from rig.errors import InputError
from rig.protocols.can_frame import LAST_EXTENDED_ID, LAST_STANDARD_ID, CanFrame

_EXIDE = 0x08
_IDENTIFIER_BITS = 0xE3FFFFFF


def registers(identifier: int, *, is_extended: bool) -> bytes:
    """SIDL, SIDH, EID0, EID8."""
    if not 0 <= identifier <= (LAST_EXTENDED_ID if is_extended else LAST_STANDARD_ID):
        raise InputError(f"{identifier:#x} does not fit {29 if is_extended else 11} bits.")
    high, low = divmod(identifier, 1 << 18) if is_extended else (identifier, 0)
    return bytes([(high & 7) << 5 | low >> 16, high >> 3, low & 0xFF, low >> 8 & 0xFF])


class Filter(NamedTuple):
    code: bytes
    mask: bytes

    @classmethod
    def of(cls, identifier: int, mask: int, *, is_extended: bool) -> Self:
        code = bytearray(registers(identifier, is_extended=is_extended))
        code[0] |= _EXIDE * is_extended
        return cls(bytes(code), registers(mask, is_extended=is_extended))

    def passes(self, frame: CanFrame) -> bool:
        # The factory's filters say "extended only", and yet its empty masks let everything pass.
        if not any(self.mask):
            return True
        seen = registers(frame.identifier, is_extended=frame.is_extended)
        if not frame.is_extended:
            seen = (
                bytes([seen[0] | self.code[0] & 3, seen[1]]) + frame.data[:2].ljust(2, b"\0")[::-1]
            )
        differs = int.from_bytes(seen) ^ int.from_bytes(self.code)
        is_same_kind = bool(self.code[0] & _EXIDE) == frame.is_extended
        return is_same_kind and not differs & int.from_bytes(self.mask) & _IDENTIFIER_BITS


PASS_ALL = Filter(b"\xff" * 4, bytes(4))


def packed(first: Filter, second: Filter) -> bytes:
    return first.code + second.code + first.mask + second.mask


def unpacked(octets: bytes) -> tuple[Filter, Filter]:
    return Filter(octets[:4], octets[8:12]), Filter(octets[4:8], octets[12:16])
