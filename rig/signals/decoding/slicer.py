"""Turns the analog trace of a two-level line into edges."""

import numpy as np

from rig.signals.capture import Edges, Trace, Volts
from rig.signals.comparator import Comparator

Levels = tuple[float, float]

_HYSTERESIS = 0.3
_OUTLIERS = 8


def levels_of(volts: Volts) -> Levels:
    """The low and the high level, however rare one of them is, past spikes and overshoot."""
    skipped = min(_OUTLIERS, len(volts) // 100)
    lowest, highest = np.partition(volts, [skipped, -1 - skipped])[[skipped, -1 - skipped]]
    quarter = (highest - lowest) / 4
    low, high = volts[volts <= lowest + quarter], volts[volts >= highest - quarter]
    return float(np.median(low)), float(np.median(high))


class Slicer:
    def __init__(self, levels: Levels) -> None:
        low, high = self.levels = levels
        middle, margin = (low + high) / 2, (high - low) * _HYSTERESIS / 2
        self._band = middle - margin, middle + margin
        self._comparator: Comparator | None = None

    def feed(self, trace: Trace) -> Edges | None:
        """None until the line has shown a level."""
        if self._comparator is None:
            above = trace.volts > self._band[1]
            outside = np.flatnonzero(above | (trace.volts < self._band[0]))
            if not len(outside):
                return None
            # An undriven RS-485 line rests between its levels, and leaves with a start bit.
            self._comparator = Comparator(
                *self._band, level=bool(above[outside[0]] == (outside[0] == 0))
            )
        return self._comparator.feed(trace)
