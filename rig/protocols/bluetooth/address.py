"""Bluetooth device addresses, which are text such as 00:02:5B:12:34:56 everywhere but on a wire."""

import re
from collections.abc import Sequence

from rig.errors import InputError
from rig.support.textfile import excerpt


def parse_address(given: object) -> str:
    digits = re.sub(r"[-:\s]", "", str(given))
    if not re.fullmatch(r"[0-9A-Fa-f]{12}", digits):
        raise InputError(
            f"'{excerpt(str(given))}' is not a Bluetooth address. Write it like 00:02:5B:12:34:56."
        )
    return bytes.fromhex(digits).hex(":").upper()


def address_words(address: str) -> tuple[int, int, int, int]:
    """As a BlueCore holds it: the LAP's high octet, the rest of the LAP, UAP, NAP."""
    number = int(address.replace(":", ""), 16)
    return number >> 16 & 0xFF, number & 0xFFFF, number >> 24 & 0xFF, number >> 32


def address_of(words: Sequence[int]) -> str:
    lap_high, lap_low, uap, nap = words
    number = nap << 32 | (uap & 0xFF) << 24 | (lap_high & 0xFF) << 16 | lap_low
    return number.to_bytes(6).hex(":").upper()
