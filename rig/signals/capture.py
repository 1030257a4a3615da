"""Signals over a stretch of time. Long ones travel as consecutive blocks of these."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from rig.errors import InputError, suggestion

Times = NDArray[np.float64]
Volts = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Edges:
    """A logic signal from `start` to `stop`: its first level, and when it changes."""

    times: Times
    initial: bool
    start: float
    stop: float

    @classmethod
    def steady(cls, level: bool, start: float, stop: float) -> "Edges":
        return cls(np.empty(0), level, start, stop)

    @classmethod
    def join(cls, blocks: Sequence["Edges"]) -> "Edges":
        times = np.concatenate([block.times for block in blocks])
        return cls(times, blocks[0].initial, blocks[0].start, blocks[-1].stop)

    @property
    def final(self) -> bool:
        return self.initial ^ bool(len(self.times) % 2)

    @property
    def rising(self) -> Times:
        return self.times[int(self.initial) :: 2]

    @property
    def falling(self) -> Times:
        return self.times[int(not self.initial) :: 2]

    def level_at(self, time: float) -> bool:
        return self.initial ^ bool(np.searchsorted(self.times, time, side="right") % 2)

    def between(self, start: float, stop: float) -> "Edges":
        first, last = np.searchsorted(self.times, [start, stop], side="right")
        return Edges(self.times[first:last], self.level_at(start), start, stop)

    def shifted(self, seconds: float) -> "Edges":
        return Edges(self.times + seconds, self.initial, self.start + seconds, self.stop + seconds)

    def sampled(self, rate: float) -> "Edges":
        """What an analyzer sees: each edge at the next sample, and no pulse between two samples."""
        samples = _next_sample(self.times, rate)
        if np.any(samples[1:] == samples[:-1]):
            samples, edges_in_sample = np.unique(samples, return_counts=True)
            samples = samples[edges_in_sample % 2 == 1]
        return Edges(samples / rate, self.initial, self.start, self.stop)

    def levels(self, rate: float) -> NDArray[np.uint8]:
        """The level at each sample from `start` up to `stop`."""
        first, last = round(self.start * rate), round(self.stop * rate)
        bounds = np.concatenate([[first], _next_sample(self.times, rate).clip(first, last), [last]])
        runs = (np.arange(len(bounds) - 1) + self.initial) % 2
        return np.repeat(runs.astype(np.uint8), np.diff(bounds))


def _next_sample(times: Times, rate: float) -> NDArray[np.int64]:
    # The allowance keeps an edge that is already on a sample from rounding up to the next.
    return np.ceil(times * rate - 1e-3).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Trace:
    """An analog signal, evenly sampled."""

    volts: Volts
    rate: float
    start: float = 0.0

    @property
    def stop(self) -> float:
        return self.start + len(self.volts) / self.rate

    def between(self, start: float, stop: float) -> "Trace":
        """A view of the samples, not a copy."""
        first, last = (
            round(min(max((time - self.start) * self.rate, 0), len(self.volts)))
            for time in (start, stop)
        )
        return Trace(self.volts[first:last], self.rate, self.start + first / self.rate)

    def follows(self, earlier: "Trace") -> bool:
        return self.rate == earlier.rate and abs(self.start - earlier.stop) < 2 / self.rate

    @property
    def times(self) -> Times:
        return self.start + np.arange(len(self.volts)) / self.rate


@dataclass(eq=False)
class Capture:
    """Channels on one time base. `capture["RxS"]` is a logic channel."""

    sample_rate: float
    logic: dict[str, Edges] = field(default_factory=dict)
    analog: dict[str, Trace] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Edges:
        if name not in self.logic:
            raise InputError(f"The capture has no pin '{name}'. {suggestion(name, self.logic)}")
        return self.logic[name]
