"""BCCMD, with which a host reads and sets a BlueCore's variables and persistent store."""

import struct
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

from rig.protocols.bluetooth.errors import ProtocolError

_HEADER_WORDS = 5
_LEAST_WORDS = 9


class Kind(IntEnum):
    GET = 0
    ANSWER = 1
    SET = 2


class Variable(IntEnum):
    BUILD_ID = 0x2819
    CHIP_VERSION = 0x281A
    CHIP_REVISION = 0x281B
    PS_KEY_SIZE = 0x3006
    COLD_RESET = 0x4001
    WARM_RESET = 0x4002
    PS_KEY = 0x7003


class PsKey(IntEnum):
    BD_ADDR = 0x0001
    UART_DIVISOR = 0x01BE
    HOST_INTERFACE = 0x01F9


DEFAULT_STORE = 0
RAM_STORE = 8


def uart_divisor(baud: float) -> int:
    return round(baud * 0.004096)


@dataclass(frozen=True)
class Message:
    kind: int
    number: int
    variable: int
    value: tuple[int, ...] = ()
    status: int = 0

    @classmethod
    def read(cls, payload: bytes) -> Self:
        words = struct.unpack_from(f"<{len(payload) // 2}H", payload)
        if len(words) < _LEAST_WORDS or words[1] != len(words):
            raise ProtocolError(
                f"sent a BCCMD message whose length is wrong: {payload[:20].hex(' ')}"
            )
        kind, _, number, variable, status = words[:_HEADER_WORDS]
        return cls(kind, number, variable, words[_HEADER_WORDS:], status)

    def packed(self) -> bytes:
        length = max(_HEADER_WORDS + len(self.value), _LEAST_WORDS)
        words = (self.kind, length, self.number, self.variable, self.status, *self.value)
        return struct.pack(f"<{len(words)}H", *words).ljust(2 * length, b"\0")
