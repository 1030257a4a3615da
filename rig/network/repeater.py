"""Joins segments into one ring: a repeater, link station, base station or link base station."""

from collections.abc import Sequence
from functools import partial

from rig.network.description import RepeaterTable
from rig.network.medium import Medium, Transmission
from rig.protocols.profibus.framing import LONGEST_FRAME
from rig.protocols.profibus.timing import MIN_TSDR

_BUFFERED_FRAMES = 4


class Repeater:
    """It starts to send as soon as it is sure not to run out of octets."""

    def __init__(self, name: str, rank: int, table: RepeaterTable, media: Sequence[Medium]) -> None:
        self.name, self.rank, self.address = name, rank, table.address
        self._free_at = dict.fromkeys(media, 0.0)
        for medium in media:
            medium.on_start.append(partial(self._pass_on, medium, table.delay_from(medium.name)))

    def _pass_on(self, source: Medium, delay: float, heard: Transmission) -> None:
        if heard.sender is self:
            return
        length = len(heard.message.octets)
        for target, free_at in self._free_at.items():
            if target is source:
                continue
            line = target.line
            ready = heard.start + delay + source.line.lag_onto(line, length)
            if free_at - ready > _BUFFERED_FRAMES * line.duration(LONGEST_FRAME):
                target.figures.dropped += 1
                continue
            start, pause = max(ready, free_at), MIN_TSDR / line.baud
            if target.busy_until <= heard.start:
                # A reply from a faster segment would follow its request too closely.
                start = max(start, target.busy_until + pause)
            self._free_at[target] = start + line.duration(length) + pause
            target.simulation.at(start, partial(self._send, target, heard))

    def _send(self, target: Medium, heard: Transmission) -> None:
        target.send(self, heard.message, heard)
