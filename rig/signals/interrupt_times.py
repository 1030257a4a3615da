"""How long a monitor's interrupts take, from a pin that they hold high."""

from typing import NamedTuple

import numpy as np

from rig.signals.capture import Edges, Times
from rig.signals.manchester import BIT


class Interrupts(NamedTuple):
    starts: Times
    durations: Times

    @property
    def longest(self) -> float:
        return float(self.durations.max(initial=0.0))


class InterruptTimes(NamedTuple):
    in_preamble: Interrupts
    in_telegram: Interrupts
    """From the start delimiter to the end of the end delimiter."""


def interrupt_times(probe: Edges, spans: Times, preamble: int = 1) -> InterruptTimes:
    """`spans` come from `rxs_timing`. An interrupt counts for each part that it reaches into."""
    rises = np.concatenate([[probe.start] * probe.initial, probe.rising])
    falls = np.concatenate([probe.falling, [probe.stop] * probe.final])

    def within(starts: Times, stops: Times) -> Interrupts:
        inside = np.any((falls[:, None] > starts) & (rises[:, None] < stops), axis=1)
        return Interrupts(rises[inside], (falls - rises)[inside])

    # The interrupt of the preamble's last edge may last until the start delimiter's first.
    delimiters = spans[:, 0] + (8 * preamble + 0.5) * BIT
    return InterruptTimes(
        within(spans[:, 0], delimiters - BIT / 2), within(delimiters, spans[:, 1])
    )
