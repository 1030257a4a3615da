"""FDL telegrams: their fields, and the octets that carry them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

from rig.errors import InputError
from rig.protocols.profibus import framing
from rig.protocols.profibus.framing import Form, Kind, hex_octets

__all__ = ["MAX_UNIT", "Kind", "Telegram", "recurring", "split_extension", "telegram_in"]

MAX_UNIT = framing.MAX_LE - 3
"""The most octets that address extensions and data can have together."""

_EXTENDED = 0x80
_SEGMENT = 0x40
_HIGHEST = {"da": 127, "sa": 127, "fc": 255, "dsap": 63, "ssap": 63, "dseg": 63, "sseg": 63}
_UNIT_LENGTHS = {Kind.VARIABLE: range(1, MAX_UNIT + 1), Kind.FIXED: range(8, 9)}


@dataclass(frozen=True, init=False, repr=False)
class Telegram:
    """One whole telegram. `dsap`, `ssap`, `dseg` and `sseg` are its address extensions.

    Unless `kind` says otherwise, it is a 0x10 telegram without data and a 0x68 telegram with.
    """

    da: int
    sa: int
    fc: int
    data: bytes
    dsap: int | None
    ssap: int | None
    dseg: int | None
    sseg: int | None
    kind: Kind

    def __init__(
        self,
        da: int,
        sa: int,
        fc: int,
        data: bytes = b"",
        *,
        dsap: int | None = None,
        ssap: int | None = None,
        dseg: int | None = None,
        sseg: int | None = None,
        kind: Kind | None = None,
    ) -> None:
        numbers = dict(zip(_HIGHEST, (da, sa, fc, dsap, ssap, dseg, sseg), strict=True))
        for name, number in numbers.items():
            if number is not None and not 0 <= number <= _HIGHEST[name]:
                raise InputError(f"{name} is {number}. It must be from 0 to {_HIGHEST[name]}.")
        unit = _extension(dseg, dsap) + _extension(sseg, ssap) + bytes(data)
        if kind is None:
            kind = Kind.VARIABLE if unit else Kind.NO_DATA
        vars(self).update(numbers, data=bytes(data), kind=Kind(kind))
        self._check_fits_kind(len(unit))

    def _check_fits_kind(self, unit_length: int) -> None:
        allowed = _UNIT_LENGTHS.get(self.kind, range(1))
        if unit_length not in allowed:
            span = f"{allowed[0]} to {allowed[-1]}" if len(allowed) > 1 else allowed[0]
            raise InputError(
                f"A {self.kind.name} telegram holds {span} octets of address extensions and data, "
                f"not {unit_length}."
            )
        if self.kind is Kind.TOKEN and self.fc:
            raise InputError("A token has no function code. Use Telegram.token(da, sa).")
        if self.kind is Kind.SHORT_ACK and (self.da or self.sa or self.fc):
            raise InputError("A short acknowledgement has no fields. Use Telegram.short_ack().")

    @classmethod
    def token(cls, da: int, sa: int) -> Self:
        return cls(da, sa, 0, kind=Kind.TOKEN)

    @classmethod
    def short_ack(cls) -> Self:
        return cls(0, 0, 0, kind=Kind.SHORT_ACK)

    @classmethod
    def parse(cls, frame: bytes | str) -> Self:
        """The telegram in `frame`: octets or hex, in the RS-485 form or the PA form."""
        try:
            octets = bytes.fromhex(frame) if isinstance(frame, str) else bytes(frame)
        except ValueError:
            raise InputError(
                f"'{frame!s}' is not hex. Write it like '10 05 02 49 50 16'."
            ) from None
        causes = []
        for form in (Form.RS485, Form.PA):
            cause = framing.check(octets, form)
            if cause is None:
                return cls.from_body(framing.body_of(octets, form))
            causes.append(cause)
        why = " or ".join(dict.fromkeys(causes))
        raise InputError(f"'{hex_octets(octets)}' is not a whole telegram ({why}).")

    @classmethod
    def from_body(cls, body: bytes) -> Self:
        """The telegram in the body of a frame that has passed `framing.check`."""
        kind = Kind(body[0])
        content = body[framing.header_length(kind) :]
        da, sa, fc = content[:3].ljust(3, b"\0")
        dseg, dsap, rest = split_extension(da, content[3:])
        sseg, ssap, data = split_extension(sa, rest)
        da, sa = da & ~_EXTENDED, sa & ~_EXTENDED
        return cls(da, sa, fc, data, dsap=dsap, ssap=ssap, dseg=dseg, sseg=sseg, kind=kind)

    @cached_property
    def body(self) -> bytes:
        if self.kind is Kind.SHORT_ACK:
            return bytes([self.kind])
        if self.kind is Kind.TOKEN:
            return bytes([self.kind, self.da, self.sa])
        dae, sae = _extension(self.dseg, self.dsap), _extension(self.sseg, self.ssap)
        da, sa = self.da | _EXTENDED * bool(dae), self.sa | _EXTENDED * bool(sae)
        content = bytes([da, sa, self.fc]) + dae + sae + self.data
        if self.kind is Kind.VARIABLE:
            return bytes([self.kind, len(content), len(content), self.kind]) + content
        return bytes([self.kind]) + content

    @cached_property
    def rs485(self) -> bytes:
        """The octets on an RS-485 line."""
        return self.body + framing.trailer(self.body, Form.RS485)

    @cached_property
    def pa(self) -> bytes:
        """The octets between the delimiters on a PA line."""
        return self.body + framing.trailer(self.body, Form.PA)

    def __repr__(self) -> str:
        return f"Telegram.parse('{hex_octets(self.rs485)}')"


recurring = lru_cache(maxsize=4096)(Telegram)
"""Telegram(...) for what a bus repeats endlessly, so that its octets are worked out only once."""


@lru_cache(maxsize=4096)
def telegram_in(octets: bytes) -> Telegram | None:
    """In a frame of the RS-485 form, if that is whole."""
    try:
        is_whole = framing.check(octets, Form.RS485) is None
        return Telegram.from_body(framing.body_of(octets, Form.RS485)) if is_whole else None
    except InputError:
        return None


def _extension(segment: int | None, sap: int | None) -> bytes:
    if segment is None:
        return b"" if sap is None else bytes([sap])
    if sap is None:
        return bytes([_SEGMENT | segment])
    return bytes([_EXTENDED | _SEGMENT | segment, sap])


def split_extension(address: int, unit: bytes) -> tuple[int | None, int | None, bytes]:
    """The segment and SAP that an address announces, and what follows them."""
    if not address & _EXTENDED:
        return None, None, unit
    if unit and not unit[0] & _EXTENDED:
        if unit[0] & _SEGMENT:
            return unit[0] & 0x3F, None, unit[1:]
        return None, unit[0], unit[1:]
    if len(unit) > 1 and unit[0] & _SEGMENT and unit[1] <= 0x3F:
        return unit[0] & 0x3F, unit[1], unit[2:]
    raise InputError(f"Address 0x{address:02X} announces an extension, but no valid one follows.")
