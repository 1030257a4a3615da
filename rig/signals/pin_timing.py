"""Measures a receiver's pins against the signal that it was given.

Generator and analyzer share no clock, so each telegram is lined up by the mean of its edges on
RxS. A constant delay through the receiver therefore cannot be seen, and does not count.
"""

import math
from dataclasses import dataclass

import numpy as np

from rig.protocols.profibus import framing
from rig.protocols.profibus.comparison import Comparison, compare
from rig.protocols.profibus.fdl import Telegram
from rig.protocols.profibus.framing import Form
from rig.signals.capture import Edges, Times
from rig.signals.decoding.pa_logic import PaFrame, decode_pa
from rig.signals.waveform import Waveform


@dataclass(frozen=True)
class RxsTiming:
    """Each figure is the worst of all telegrams, and NaN if none could be lined up."""

    telegrams: Comparison
    edge_error: float
    """How far an edge lies from where the stimulus puts it."""
    skew: float
    """How much later the rising edges come than the falling ones, or the reverse."""
    spans: Times
    """Start and end of each telegram that was lined up, on the capture's clock."""


@dataclass(frozen=True)
class RxaTiming:
    misses: int
    """Telegrams for which RxA does not make exactly one pulse."""
    strays: int
    """Pulses that belong to no telegram."""
    on_delay: float
    off_delay: float


def rxs_timing(stimulus: Waveform, rxs: Edges) -> RxsTiming:
    seen = decode_pa(rxs)
    telegrams = compare(stimulus.telegrams, map(_content, seen))
    ideal = stimulus.logic()
    errors, skews, spans = [], [], []
    for sent_index, seen_index in telegrams.pairs:
        span, frame = stimulus.spans[sent_index], seen[seen_index]
        (reference,) = decode_pa(ideal.between(span[0] - stimulus.gap / 2, span[1]))
        delays = frame.edge_times - reference.edge_times
        errors.append(np.abs(delays - delays.mean()).max())
        skews.append(abs(delays[0::2].mean() - delays[1::2].mean()))
        spans.append(span + delays.mean())
    return RxsTiming(telegrams, _worst(errors), _worst(skews), np.reshape(spans, (-1, 2)))


def rxa_timing(spans: Times, rxa: Edges) -> RxaTiming:
    """Time the carrier-detect pin around telegrams whose `spans` come from `rxs_timing`."""
    rises = np.concatenate([[rxa.start] * rxa.initial, rxa.rising])
    falls = np.concatenate([rxa.falling, [rxa.stop] * rxa.final])
    overlaps = (rises < spans[:, 1:]) & (falls > spans[:, :1])
    alone = overlaps & (overlaps.sum(axis=0) == 1) & (overlaps.sum(axis=1, keepdims=True) == 1)
    telegrams, pulses = np.nonzero(alone)
    return RxaTiming(
        misses=len(spans) - len(telegrams),
        strays=int(np.sum(~overlaps.any(axis=0))),
        on_delay=_farthest(rises[pulses] - spans[telegrams, 0]),
        off_delay=_farthest(falls[pulses] - spans[telegrams, 1]),
    )


def _content(frame: PaFrame) -> Telegram | bytes:
    if frame.error:
        return frame.octets
    return Telegram.from_body(framing.body_of(frame.octets, Form.PA))


def _worst(values: list[float]) -> float:
    return float(max(values, default=math.nan))


def _farthest(delays: Times) -> float:
    return float(max(delays, key=abs, default=math.nan))
