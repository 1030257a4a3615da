"""What the adapter sends to its host: received frames and echoes, in binary or as text."""

from enum import IntFlag
from typing import NamedTuple

from rig.protocols.c2bt2.dialect import Checksum, Dialect, Firmware
from rig.protocols.can_frame import CanFrame

START = 0xAA


class Status(IntFlag):
    TIMER_RESET = 0x01
    OVERFLOW = 0x02
    SEND_BUFFER_FULL = 0x04
    WARNING = 0x08
    """More than 96 errors."""
    PASSIVE = 0x10
    """More than 128."""
    BUS_OFF = 0x20
    EXTENDED = 0x40
    CONFIGURED = 0x80


class Report(NamedTuple):
    identifier: int
    is_extended: bool
    data: bytes
    status: int | None
    """An echo has none."""
    counter: int | None
    is_text: bool


def report(
    frame: CanFrame, status: int, counter: int | None, dialect: Dialect, *, as_text: bool
) -> bytes:
    # Text has four digits for a standard identifier, as the manual's one example.
    width = 2 if as_text and not frame.is_extended else 4
    fields = [frame.identifier.to_bytes(width, "big" if as_text else dialect.id_order)]
    if counter is not None:
        fields.insert(dialect.firmware is Firmware.MESSCARA, counter.to_bytes(2))
    head = bytes([status | Status.EXTENDED * frame.is_extended])
    tail = _singly(bytes([len(frame.data)]) + frame.data)
    return _framed([head, *fields, *tail], len(frame.data), dialect, as_text)


def echo(command: bytes, dialect: Dialect, *, as_text: bool) -> bytes:
    """The likeliest of its forms (INFERRED): the whole command, and a new checksum."""
    return _framed(_singly(command), command[6], dialect, as_text)


def _singly(octets: bytes) -> list[bytes]:
    return [bytes([octet]) for octet in octets]


def _framed(fields: list[bytes], length: int, dialect: Dialect, as_text: bool) -> bytes:
    fields = [bytes([START]), *fields]
    fields.append(bytes([(dialect.checksum or Checksum.ALL).of(b"".join(fields), length)]))
    if as_text:
        return " ".join(field.hex().upper() for field in fields).encode() + b"\r\n"
    return b"".join(fields)
