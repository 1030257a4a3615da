"""A PA segment between a 50 ohm generator and a device, as lumped parts.

It has a level and a bandwidth, both of which depend on the terminators. It has no reflections.
"""

import math

import numpy as np

from rig.models.simulation import Wire
from rig.signals.capture import Trace

TERMINATOR = 100.0
_NOMINAL_TERMINATORS = 2
_TIME_CONSTANTS = 8
_WORKING_RATE = 500e3
"""The receiver passes nothing that needs more samples than this, so it gets no more."""


class PaLineModel:
    def __init__(
        self,
        source: Wire[Trace],
        source_impedance: float,
        *,
        attenuation: float = 0.0,
        bandwidth: float = 200e3,
        terminators: int = _NOMINAL_TERMINATORS,
    ) -> None:
        """`attenuation` is in dB. `bandwidth` is that of the line with both its terminators."""

        def divider(count: int) -> float:
            return TERMINATOR / (TERMINATOR + count * source_impedance)

        self.output: Wire[Trace] = Wire()
        self._gain = divider(terminators) * 10 ** (-attenuation / 20)
        # The cable's capacitance charges through source and terminators in parallel.
        self._corner = bandwidth * divider(_NOMINAL_TERMINATORS) / divider(terminators)
        self._before: Trace | None = None
        source.listeners.append(self._carry)

    def _carry(self, trace: Trace) -> None:
        trace = _near_working_rate(trace)
        if not len(trace.volts):
            return
        # One pole forgets within a few samples, so a short convolution beats a recursive filter.
        decay = 2 * math.pi * self._corner / trace.rate
        taps = np.exp(-decay * np.arange(math.ceil(_TIME_CONSTANTS / decay) + 1, dtype=np.float32))
        taps *= self._gain / taps.sum()
        if self._before is not None and trace.follows(self._before):
            history = self._before.volts[1 - len(taps) :]
        else:
            history = np.full(len(taps) - 1, trace.volts[0])
        volts = np.concatenate([history, trace.volts])
        self._before = Trace(volts, trace.rate, trace.start - len(history) / trace.rate)
        self.output.send(Trace(np.convolve(volts, taps, "valid"), trace.rate, trace.start))


def _near_working_rate(trace: Trace) -> Trace:
    if trace.rate < _WORKING_RATE:
        factor = math.ceil(_WORKING_RATE / trace.rate)
        return Trace(np.repeat(trace.volts, factor), trace.rate * factor, trace.start)
    factor = int(trace.rate // _WORKING_RATE)
    if factor == 1:
        return trace
    whole = trace.volts[: len(trace.volts) // factor * factor]
    means = whole.reshape(-1, factor) @ np.full(factor, 1 / factor, dtype=np.float32)
    return Trace(means, trace.rate / factor, trace.start + (factor - 1) / 2 / trace.rate)
