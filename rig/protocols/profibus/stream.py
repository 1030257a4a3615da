"""Finds telegrams in a monitor's stream, which holds PA frames with nothing between them."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from rig.errors import InputError
from rig.protocols.profibus import framing
from rig.protocols.profibus.fdl import Telegram
from rig.protocols.profibus.framing import Form


class Arrival(NamedTuple):
    """A telegram, or a run of octets that belong to none, and when its last octet came."""

    content: Telegram | bytes
    time: float


class Reception(list[Telegram | bytes]):
    """What arrived, in order: telegrams, and as `bytes` whatever else. `times` says when."""

    def __init__(self, arrivals: Iterable[Arrival] = ()) -> None:
        arrivals = list(arrivals)
        super().__init__(arrival.content for arrival in arrivals)
        self.times = [arrival.time for arrival in arrivals]


class Reframer:
    """Splits a stream by FDL structure and CRC. Every octet comes out again, once, in order."""

    def __init__(self) -> None:
        self._pending = b""
        self._times: deque[float] = deque()
        self._stray = bytearray()
        self._stray_time = 0.0

    def feed(self, octets: bytes, time: float) -> list[Arrival]:
        self._pending += octets
        self._times.extend([time] * len(octets))
        return self._split(more_to_come=True)

    def flush(self) -> list[Arrival]:
        """Stop waiting for the rest of a frame that has begun."""
        return self._split(more_to_come=False) + self._take_stray()

    def _split(self, *, more_to_come: bool) -> list[Arrival]:
        arrivals = []
        pending, at = self._pending, 0
        while at < len(pending):
            length = framing.frame_length(pending[at : at + 4], Form.PA)
            if length and at + length > len(pending) and more_to_come:
                break
            if length and (telegram := _telegram_in(pending[at : at + length])):
                times = [self._times.popleft() for _ in range(length)]
                arrivals += [*self._take_stray(), Arrival(telegram, times[-1])]
                at += length
            else:
                self._stray.append(pending[at])
                self._stray_time = self._times.popleft()
                at += 1
        self._pending = pending[at:]
        return arrivals

    def _take_stray(self) -> list[Arrival]:
        stray, self._stray = bytes(self._stray), bytearray()
        return [Arrival(stray, self._stray_time)] if stray else []


def _telegram_in(frame: bytes) -> Telegram | None:
    if framing.check(frame, Form.PA):
        return None
    try:
        return Telegram.from_body(framing.body_of(frame, Form.PA))
    except InputError:
        return None
