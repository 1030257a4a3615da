"""Asynchronous characters of 8 data bits, optional even parity, and a stop bit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rig.protocols.profibus.framing import Cause
from rig.signals.capture import Edges, Times

_PARITY, _STOP_BIT = 1, 2


class Characters(NamedTuple):
    starts: Times
    values: bytes
    errors: bytes
    """Zero for each character that is whole."""

    def __add__(self, later: "Characters") -> "Characters":  # type: ignore[override]
        starts = np.concatenate([self.starts, later.starts])
        return Characters(starts, self.values + later.values, self.errors + later.errors)

    def since(self, index: int) -> "Characters":
        return Characters(self.starts[index:], self.values[index:], self.errors[index:])

    def error_in(self, first: int, end: int) -> Cause | None:
        if errors := self.errors[first:end].lstrip(b"\0"):
            return Cause.STOP_BIT if errors[0] & _STOP_BIT else Cause.PARITY
        return None


NO_CHARACTERS = Characters(np.empty(0), b"", b"")


class UartDecoder:
    """Reads each bit at its middle, counted from the start edge. It works on edges, not samples."""

    def __init__(self, baud: float, *, inverted: bool = False, parity: bool = True) -> None:
        self.bit = 1 / baud
        self._inverted = inverted
        self._parity = parity
        self._stop_bit = 10 if parity else 9
        self._held: Edges | None = None

    @property
    def character_time(self) -> float:
        return (self._stop_bit + 1) * self.bit

    def feed(self, edges: Edges, *, last: bool = False) -> Characters:
        edges = Edges.join([self._held, edges]) if self._held else self._from_idle(edges)
        times, bit = edges.times, self.bit
        reach = (self._stop_bit + 0.5) * bit

        falling = np.arange(int(edges.initial == self._inverted), len(times), 2)
        if np.any(np.diff(times) < bit / 2):
            # A runt pulse is over by the middle of the start bit.
            falling = falling[(times.searchsorted(times[falling] + bit / 2) - falling) % 2 == 1]
        starts = falling[_chain(times[falling].searchsorted(times[falling] + reach))]
        ends_idle = last and edges.final != self._inverted
        unfinished = len(starts) and times[starts[-1]] + reach > edges.stop and not ends_idle
        if unfinished:
            hold_from, starts = times[starts[-1]] - bit / 1000, starts[:-1]
        else:
            hold_from = times[starts[-1]] + reach if len(starts) else edges.start
            hold_from = min(max(hold_from, edges.stop - bit), edges.stop)
        self._held = edges.between(hold_from, edges.stop)
        return self._read(times, starts) if len(starts) else NO_CHARACTERS

    def _from_idle(self, edges: Edges) -> Edges:
        """A capture that was triggered by a start bit begins inside it."""
        soon = len(edges.times) and edges.times[0] - edges.start < self._stop_bit * self.bit
        if edges.initial != self._inverted or not soon:
            return edges
        return Edges(
            np.append(edges.start, edges.times), not edges.initial, edges.start, edges.stop
        )

    def _read(self, times: Times, starts: NDArray[np.intp]) -> Characters:
        # The line is low at the start edge. Each later edge flips every bit from its own onwards.
        owners = np.repeat(times[starts], np.diff(starts, append=len(times)))
        places = np.rint(np.minimum((times[starts[0] :] - owners) / self.bit, 15)).astype(np.uint16)
        flips = np.left_shift(np.uint16(0xFFFF), places)
        words = ~np.bitwise_xor.reduceat(flips, starts - starts[0])
        errors = (~words >> self._stop_bit & 1) * _STOP_BIT
        if self._parity:
            errors |= (np.bitwise_count(words >> 1 & 0x1FF) & 1) * np.uint8(_PARITY)
        values = (words >> 1).astype(np.uint8)
        return Characters(times[starts], values.tobytes(), errors.astype(np.uint8).tobytes())


def _chain(successors: NDArray[np.intp]) -> list[int]:
    chain, at, count = [], 0, len(successors)
    following = successors.data
    while at < count:
        chain.append(at)
        at = following[at]
    return chain
