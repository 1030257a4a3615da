"""From volts to edges."""

import numpy as np

from rig.signals.capture import Edges, Trace


class Comparator:
    """A comparator with hysteresis, fed block by block. It places edges between samples."""

    def __init__(self, low: float, high: float, level: bool = False) -> None:
        self._low, self._high = np.float32(low), np.float32(high)
        self._level = level
        self._previous = np.array([(low + high) / 2], dtype=np.float32)

    def feed(self, trace: Trace) -> Edges:
        volts = np.concatenate([self._previous, trace.volts])
        above, below = volts > self._high, volts < self._low
        entries = np.flatnonzero((above[1:] > above[:-1]) | (below[1:] > below[:-1])) + 1
        levels = above[entries]
        switches = levels != np.concatenate([[self._level], levels[:-1]])
        after, levels = entries[switches], levels[switches]

        threshold = np.where(levels, self._high, self._low)
        overshoot = (volts[after] - threshold) / (volts[after] - volts[after - 1])
        times = trace.start + (after - 1 - overshoot.astype(np.float64)) / trace.rate
        edges = Edges(np.maximum(times, trace.start), self._level, trace.start, trace.stop)
        self._level, self._previous = edges.final, volts[-1:]
        return edges
