"""Measures what a scope saw of a stimulus."""

import math
import statistics
from dataclasses import dataclass

from rig.signals.capture import Trace
from rig.signals.decoding.pa_analog import PaAnalogDecoder


@dataclass(frozen=True)
class LineSignal:
    """Means over the whole frames in a trace, and the worst jitter. NaN if there is none."""

    frames: list[bytes]
    level: float
    bit_rate: float
    rise_time: float
    jitter: float


def line_signal(trace: Trace) -> LineSignal:
    frames = [frame for frame in PaAnalogDecoder().feed(trace, last=True) if not frame.error]
    qualities = [frame.quality for frame in frames if frame.quality]

    def mean(name: str) -> float:
        return statistics.fmean([getattr(quality, name) for quality in qualities] or [math.nan])

    return LineSignal(
        frames=[frame.octets for frame in frames],
        level=mean("level"),
        bit_rate=mean("bit_rate"),
        rise_time=mean("rise_time"),
        jitter=max((quality.jitter for quality in qualities), default=math.nan),
    )
