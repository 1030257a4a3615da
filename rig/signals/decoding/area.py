"""The running integral of a trace, from which the mean over any stretch is two look-ups."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.signals.capture import Times, Trace


@dataclass(frozen=True, eq=False)
class Area:
    sums: NDArray[np.float64]
    """In volt-seconds, up to each sample. A sample reaches half a period to either side."""
    rate: float
    start: float

    @classmethod
    def under(cls, trace: Trace) -> "Area":
        """Without the trace's mean, which on a PA line is the supply voltage."""
        sums = np.zeros(len(trace.volts) + 1)
        np.subtract(trace.volts, trace.volts.mean(dtype=np.float64), out=sums[1:], dtype=np.float64)
        np.cumsum(sums, out=sums)
        return cls(sums / trace.rate, trace.rate, trace.start - 0.5 / trace.rate)

    @property
    def stop(self) -> float:
        return self.start + (len(self.sums) - 1) / self.rate

    def without_baseline(self, width: float) -> "Area":
        """Of the trace less its moving average, which takes out hum and drift."""
        reach = min(round(width * self.rate / 2), (len(self.sums) - 1) // 2)
        padded = np.pad(self.sums, reach + 1, "reflect", reflect_type="odd").cumsum()
        average = (padded[2 * reach + 1 : -1] - padded[: -2 * reach - 2]) / (2 * reach + 1)
        return Area(self.sums - average, self.rate, self.start)

    def until(self, times: Times) -> NDArray[np.float64]:
        places = np.minimum(np.maximum((times - self.start) * self.rate, 0), len(self.sums) - 1.001)
        whole = places.astype(np.intp)
        lower = self.sums[whole]
        areas: NDArray[np.float64] = lower + (places - whole) * (self.sums[whole + 1] - lower)
        return areas

    def mean_around(self, times: Times, width: float) -> NDArray[np.float64]:
        return (self.until(times + width / 2) - self.until(times - width / 2)) / width

    def samples(self, start: float, stop: float) -> NDArray[np.float64]:
        first, last = (max(round((time - self.start) * self.rate), 0) for time in (start, stop))
        return np.diff(self.sums[first : last + 1]) * self.rate
