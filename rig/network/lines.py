"""What a telegram looks like on each kind of medium, and how long it takes there."""

from collections.abc import Sequence
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rig.protocols.profibus.framing import Cause
from rig.signals import ssi
from rig.signals.capture import Edges
from rig.signals.decoding.dp import DpDecoder
from rig.signals.decoding.ssi import SsiDecoder
from rig.signals.decoding.uart import UartDecoder
from rig.signals.stimfile import Forced
from rig.signals.uart import character_bits, uart_edges

_CHARACTER_BITS = character_bits(parity=True)
_SAYS_LENGTH = 2
"""A frame's first octets, which tell how long it is."""
NOT_SEEN = "not seen"


class MediumKind(StrEnum):
    TELEGRAM = "telegram"
    UART = "uart"
    RADIO = "radio"


class Reading(NamedTuple):
    octets: bytes
    flaw: str | None


class Line(NamedTuple):
    kind: MediumKind
    baud: float

    @property
    def is_radio(self) -> bool:
        return self.kind is MediumKind.RADIO

    @property
    def idle_level(self) -> bool:
        return not self.is_radio

    def duration(self, octets: int) -> float:
        if self.kind is MediumKind.RADIO:
            return (ssi.overhead_bits(self.baud) + 8 * octets) / self.baud
        return _CHARACTER_BITS * octets / self.baud

    def lag_onto(self, target: "Line", octets: int) -> float:
        """How long a repeater must hold a telegram back, so as never to run out of it."""
        if self.is_radio:
            head = self.duration(1) - 8 * ssi.CRC / self.baud
        else:
            head = self.duration(min(octets, _SAYS_LENGTH)) * target.is_radio
        return max(head, self.duration(octets) - target.duration(octets))

    def edges(self, octets: bytes, start: float, transmitter: int, *, spoiled: bool) -> Edges:
        if self.is_radio:
            return ssi.ssi_edges(octets, start, self.baud, transmitter, spoiled=spoiled)
        return uart_edges(octets, start, self.baud, spoiled=spoiled)

    def read(self, edges: Edges) -> Reading:
        """What a receiver makes of the time of one telegram."""
        decoder = SsiDecoder() if self.is_radio else DpDecoder(UartDecoder(self.baud))
        if not (frames := decoder.feed(edges, last=True)):
            return Reading(b"", NOT_SEEN)
        flaw = next((frame.error for frame in frames if frame.error), None)
        octets = b"".join(frame.octets for frame in frames)
        return Reading(octets, flaw or (Cause.LENGTH if len(frames) > 1 else None))

    def resolve(
        self, drivers: Sequence[Edges], emi: Sequence[Sequence[Forced]], start: float, stop: float
    ) -> Edges:
        """The active level wins over the idle one, EMI over both, and the first EMI over others."""
        on, off = (
            np.sort(np.concatenate([[], *(edges.times[first::2] for edges in drivers)]))
            for first in (0, 1)
        )
        scripts = [np.array(spans, dtype=float) for spans in emi if spans]
        times = np.unique(np.concatenate([on, off, *(spans[:, :2].ravel() for spans in scripts)]))
        times = np.append(start, times[(times > start) & (times <= stop)])
        is_driven = on.searchsorted(times, "right") > off.searchsorted(times, "right")
        levels = is_driven ^ self.idle_level
        for spans in reversed(scripts):
            latest = spans[:, 0].searchsorted(times, "right") - 1
            is_forced = (latest >= 0) & (times < spans[latest, 1])
            levels = np.where(is_forced, spans[latest, 2] > 0, levels)
        return Edges(times[1:][levels[1:] != levels[:-1]], bool(levels[0]), start, stop)


@lru_cache(maxsize=4096)
def read_undisturbed(line: Line, octets: bytes, spoiled: bool) -> Reading:
    """Alone on the line, equal octets give equal edges, and a bus repeats itself endlessly."""
    return line.read(line.edges(octets, 0.0, 0, spoiled=spoiled))
