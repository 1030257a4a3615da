"""SDP data elements, as far as the Serial Port Profile needs them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rig.protocols.bluetooth.errors import NoConnectionError

_UNSIGNED, _UUID, _TEXT, _SEQUENCE, _ALTERNATIVES = 1, 3, 4, 6, 7
_BASE_UUID = bytes.fromhex("00001000800000805F9B34FB")
_MAX_DEPTH = 8

CLASS_LIST, PROTOCOL_LIST, BROWSE_GROUPS, SERVICE_NAME = 0x0001, 0x0004, 0x0005, 0x0100
RFCOMM, L2CAP, PUBLIC_GROUP, SERIAL_PORT = 0x0003, 0x0100, 0x1002, 0x1101
NOT_CONNECTED = 0xFF
"""The response of a search that reached nobody. Our own choice: BlueStack's is not known."""


class Element(NamedTuple):
    kind: int
    content: bytes

    def packed(self) -> bytes:
        size = len(self.content)
        if self.kind < _TEXT:
            return bytes([self.kind << 3 | max(size.bit_length() - 1, 0)]) + self.content
        code, width = (5, 1) if size < 256 else (6, 2)
        return bytes([self.kind << 3 | code]) + size.to_bytes(width) + self.content

    @property
    def number(self) -> int:
        is_long_form = self.kind == _UUID and self.content[4:] == _BASE_UUID
        return int.from_bytes(self.content[:4] if is_long_form else self.content)

    @property
    def members(self) -> list["Element"]:
        return elements(self.content) if self.kind in (_SEQUENCE, _ALTERNATIVES) else []


def unsigned(value: int, size: int = 2) -> Element:
    return Element(_UNSIGNED, value.to_bytes(size))


def uuid(value: int) -> Element:
    return Element(_UUID, value.to_bytes(2))


def sequence(*members: Element) -> Element:
    return Element(_SEQUENCE, b"".join(member.packed() for member in members))


def elements(octets: bytes) -> list[Element]:
    """Those that lie side by side in `octets`."""
    found, at = [], 0
    while at < len(octets):
        kind, code = divmod(octets[at], 8)
        start = at + 1 + (1 << code - 5 if code >= 5 else 0)
        size = int.from_bytes(octets[at + 1 : start]) if code >= 5 else (1 << code) * bool(kind)
        if (at := start + size) > len(octets):
            raise NoConnectionError(f"A service record is cut short: {octets[:24].hex(' ')}.")
        found.append(Element(kind, octets[start:at]))
    return found


def _walk(level: Sequence[Element], depth: int = 0) -> Iterator[Element]:
    for element in level if depth < _MAX_DEPTH else []:
        yield element
        yield from _walk(element.members, depth + 1)


def uuids(octets: bytes) -> set[int]:
    return {element.number for element in _walk(elements(octets)) if element.kind == _UUID}


def serial_port_record(channel: int, name: str) -> bytes:
    """Ids and values with no sequence round them and no handle, as BlueStack takes them."""
    attributes = {
        CLASS_LIST: sequence(uuid(SERIAL_PORT)),
        PROTOCOL_LIST: sequence(
            sequence(uuid(L2CAP)), sequence(uuid(RFCOMM), unsigned(channel, 1))
        ),
        BROWSE_GROUPS: sequence(uuid(PUBLIC_GROUP)),
        SERVICE_NAME: Element(_TEXT, name.encode()),
    }
    return b"".join(unsigned(key).packed() + value.packed() for key, value in attributes.items())


def select(record: bytes, wanted: bytes) -> bytes:
    """The attribute list that answers a request for the ids and ranges of ids in `wanted`."""
    asked = [item.content for item in _walk(elements(wanted)) if item.kind == _UNSIGNED]
    pairs = elements(record)
    chosen = [
        part
        for key, value in zip(pairs[::2], pairs[1::2], strict=False)
        if any(bounds[:2] <= key.content <= bounds[-2:] for bounds in asked)
        for part in (key, value)
    ]
    return sequence(*chosen).packed()


def rfcomm_channel(attributes: bytes) -> int | None:
    for element in _walk(elements(attributes)):
        match element.members:
            case [protocol, channel, *_] if (protocol.kind, protocol.number) == (_UUID, RFCOMM):
                return channel.number
    return None
