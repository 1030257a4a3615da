"""Judges a BCSP conversation from a capture of its two wires."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rig.protocols.bluetooth.bcsp import Channel, LinkMessage, Packet
from rig.signals.capture import Edges
from rig.signals.decoding.bcsp import BAUD_RATES, BcspDecoder
from rig.signals.decoding.frame import Frame
from rig.signals.decoding.uart import UartDecoder

_CONF_RESP = LinkMessage.CONF_RESP.to_bytes(4)
_SYNC = LinkMessage.SYNC.to_bytes(4)


class Sent(NamedTuple):
    time: float
    end: float
    packet: Packet


@dataclass(frozen=True)
class Direction:
    """What one side has sent."""

    packets: list[Sent]
    damaged: int
    resent: int
    out_of_sequence: int
    ack_delay: float
    """The longest wait for an acknowledgement. One that never came counts till the end."""
    established: float
    """When it had both said SYNC and been told CONF-RESP, or NaN."""
    early: int
    """Its packets before then, other than those of link establishment."""

    def octets_on(self, channel: int) -> int:
        return sum(
            len(sent.packet.payload) for sent in self.packets if sent.packet.channel == channel
        )


class BcspTraffic(NamedTuple):
    host: Direction
    module: Direction


def bcsp_traffic(txd: Edges, rxd: Edges) -> BcspTraffic:
    """TXD is what the host sends. It finds the baud rate and the parity by itself."""
    host, module = _frames(txd), _frames(rxd)
    return BcspTraffic(_direction(host, module, txd.stop), _direction(module, host, rxd.stop))


def _frames(edges: Edges) -> list[Frame]:
    if len(edges.times) < 2:
        return []
    shortest = np.quantile(np.diff(edges.times), 0.1)
    baud = min(BAUD_RATES, key=lambda rate: abs(math.log(rate * shortest)))
    readings = (
        BcspDecoder(UartDecoder(baud, inverted=False, parity=parity)).feed(edges, last=True)
        for parity in (True, False)
    )
    frames = max(readings, key=lambda found: sum(frame.error is None for frame in found))
    # A frame that the capture's start or end has cut is not the sender's fault.
    margin = 22 / baud
    return [
        frame
        for frame in frames
        if not frame.error
        or (edges.start + margin < frame.time and frame.end < edges.stop - margin)
    ]


def _whole(frames: list[Frame]) -> list[Sent]:
    return [Sent(f.time, f.end, Packet.read(f.octets)) for f in frames if f.error is None]


def _direction(own: list[Frame], other: list[Frame], stop: float) -> Direction:
    packets, answers = _whole(own), _whole(other)
    counts: Counter[str] = Counter()
    waiting: dict[int, float] = {}
    delays, next_seq = [0.0], None
    timeline = [(sent.time, True, sent) for sent in packets] + [(a.end, False, a) for a in answers]
    for time, is_own, (_, end, packet) in sorted(timeline, key=lambda entry: entry[0]):
        if packet.channel == Channel.LINK:
            if packet.payload == _SYNC:
                waiting, next_seq = {}, 0
        elif not is_own:
            seqs = list(waiting)
            if (last := (packet.ack - 1) % 8) in waiting:
                delays += [time - waiting.pop(seq) for seq in seqs[: seqs.index(last) + 1]]
        elif packet.reliable and next_seq in (None, packet.seq):
            waiting[packet.seq], next_seq = end, (packet.seq + 1) % 8
        elif packet.reliable:
            counts["resent" if packet.seq in waiting else "out of sequence"] += 1
    established = _established(packets, answers)
    return Direction(
        packets=packets,
        damaged=len(own) - len(packets),
        resent=counts["resent"],
        out_of_sequence=counts["out of sequence"],
        ack_delay=max(delays + [stop - end for end in waiting.values()]),
        established=established,
        early=sum(s.time < established and s.packet.channel != Channel.LINK for s in packets),
    )


def _established(packets: list[Sent], answers: list[Sent]) -> float:
    called = next((sent.time for sent in packets if sent.packet.payload == _SYNC), math.inf)
    times = (a.time for a in answers if a.packet.payload == _CONF_RESP and a.time > called)
    return next(times, math.nan)
