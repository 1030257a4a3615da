"""BlueStack primitives in the BlueCore-friendly packing: 16-bit words, then what they point to."""

import struct
from collections.abc import Mapping, Sequence
from enum import IntEnum, StrEnum
from typing import Any, NamedTuple

from rig.errors import InputError
from rig.protocols.bluetooth.address import address_of, address_words
from rig.protocols.bluetooth.errors import ProtocolError

PHANDLE = 0x8000
"""Only a handle with this bit has its answers sent to the host."""
ARRAY_LENGTH = 16
INQUIRY_RESULT_OCTETS = 20

BUFFER_SIZE = 750
FRAME_OVERHEAD = 6
"""In BlueCore01's buffer. With this figure two frames fit only below 370 bytes, as documented."""
DEFAULT_FRAME_SIZE = 127
FRAME_SIZES = range(23, 668)
"""From RFCOMM's least to what L2CAP's default MTU holds."""


class Result(IntEnum):
    SUCCESS = 0
    PENDING = 1
    PSM_REFUSED = 2
    SECURITY = 3
    NO_RESOURCES = 4
    NOT_READY = 5
    FAILED = 6
    TIMEOUT = 7
    NORMAL_DISCONNECT = 8
    LINK_LOSS = 9
    REMOTE_REFUSAL = 0x11
    UNEXPECTED_PRIMITIVE = 0x20
    BAD_CHANNEL = 0x21
    UNKNOWN_MULTIPLEXER = 0x22
    PAYLOAD_TOO_LONG = 0x25
    NO_CREDITS = 0x27
    MULTIPLEXER_ALREADY_OPEN = 0x29

    @classmethod
    def words(cls, code: int) -> str:
        return cls(code).name.lower().replace("_", " ") if code in set(cls) else f"code {code:#x}"


class Primitive:
    def __init__(self, name: str, /, **fields: Any) -> None:
        self.name, self.fields = name, fields

    def __getitem__(self, field: str) -> Any:
        return self.fields[field]

    def __str__(self) -> str:
        shown = (
            f"{name}=({len(value)} octets)" if isinstance(value, bytes) else f"{name}={value}"
            for name, value in self.fields.items()
            if name != "phandle"
        )
        return " ".join([self.name, *shown])


class Form(StrEnum):
    WORD = "word"
    LONG = "long"
    """Two words, the high one first."""
    ADDRESS = "address"
    ARRAY = "array"
    """16 octets, a word for each."""
    LENGTH = "length"
    """The count of the primitive's words."""
    SIZE = "size"
    """The count of octets in the block of the same name."""
    POINTER = "pointer"
    """Stands for a block that follows the words."""
    REST = "rest"
    """All that follows."""


_WORDS = {Form.LONG: 2, Form.ADDRESS: 4, Form.ARRAY: ARRAY_LENGTH, Form.REST: 0}
_OCTETS = (Form.ARRAY, Form.SIZE, Form.POINTER, Form.REST)


class Field(NamedTuple):
    name: str
    form: Form

    @property
    def default(self) -> object:
        if self.form is Form.ADDRESS:
            return "00:00:00:00:00:00"
        return b"" if self.form in _OCTETS else 0


class Layout:
    def __init__(
        self, name: str, channel: int, number: int, fields: Sequence[Field], known: Sequence[Field]
    ) -> None:
        """`known` are the fields that code reads. Any that `fields` lacks read as zero."""
        self.name, self.channel, self.number, self.fields = name, channel, number, fields
        self._defaults = {
            field.name: field.default
            for field in [*known, *fields]
            if field.name != "_" and field.form is not Form.LENGTH
        }
        self._count = 1 + sum(_WORDS.get(field.form, 1) for field in fields)
        self._words = struct.Struct(f"<{self._count}H")

    def pack(self, given: Mapping[str, Any]) -> bytes:
        values: dict[str, Any] = {"_": 0, **self._defaults, **given}
        words, blocks = [self.number], b""
        for name, form in self.fields:
            if form is Form.WORD:
                words.append(values[name])
            elif form is Form.SIZE:
                words.append(len(values[name]))
            elif form in (Form.POINTER, Form.REST):
                words += [0] * (form is Form.POINTER)
                blocks += values[name]
            elif form is Form.LONG:
                words += divmod(values[name], 0x10000)
            elif form is Form.ADDRESS:
                words += address_words(values[name])
            elif form is Form.ARRAY:
                words += values[name].ljust(ARRAY_LENGTH, b"\0")
            else:
                words.append(self._count)
        try:
            return self._words.pack(*words) + blocks
        except struct.error:
            raise InputError(f"{Primitive(self.name, **given)}: a value does not fit.") from None

    def unpack(self, payload: bytes) -> Primitive:
        if len(payload) < self._words.size:
            raise self._wrong_length(payload, self._words.size)
        words, at = self._words.unpack_from(payload), 1
        values, sizes, blocks = dict(self._defaults), {}, []
        for name, form in self.fields:
            if form is Form.WORD:
                values[name] = words[at]
            elif form is Form.SIZE:
                sizes[name] = words[at]
            elif form in (Form.POINTER, Form.REST):
                blocks.append(name)
            elif form is Form.LONG:
                values[name] = words[at] << 16 | words[at + 1]
            elif form is Form.ADDRESS:
                values[name] = address_of(words[at : at + 4])
            elif form is Form.ARRAY:
                values[name] = bytes(word & 0xFF for word in words[at : at + ARRAY_LENGTH])
            at += _WORDS.get(form, 1)
        end = self._words.size
        for name in blocks:
            start, end = end, end + sizes.get(name, len(payload) - end)
            values[name] = payload[start:end]
        # Whether BlueCore01 pads an odd block is not known.
        if len(payload) < end or (blocks and len(payload) > end + 1):
            raise self._wrong_length(payload, end)
        values.pop("_", None)
        return Primitive(self.name, **values)

    def _wrong_length(self, payload: bytes, expected: int) -> ProtocolError:
        return ProtocolError(
            f"sent {self.name} with {len(payload)} octets where its layout has {expected}. "
            "If this firmware lays it out differently, say so in a file of primitives"
        )


class PrimitiveTable:
    def __init__(self, layouts: Sequence[Layout]) -> None:
        self._by_name = {layout.name: layout for layout in layouts}
        self._by_number = {(layout.channel, layout.number): layout for layout in layouts}

    def pack(self, primitive: Primitive) -> tuple[int, bytes]:
        """Its BCSP channel and payload."""
        layout = self._by_name[primitive.name]
        return layout.channel, layout.pack(primitive.fields)

    def unpack(self, channel: int, payload: bytes) -> Primitive | None:
        """None if the table does not have it."""
        number = int.from_bytes(payload[:2], "little") if len(payload) >= 2 else -1
        layout = self._by_number.get((channel, number))
        return layout.unpack(payload) if layout else None
