"""Turns the adapter's counter of milliseconds into the host's time."""

import math

from rig.protocols.c2bt2.dialect import WRAPS

_DRIFT = 2e-4
"""How much slower than the host's the adapter's clock may run."""
_BELIEVABLE = 1000
"""Milliseconds between counter and arrival, within which a wrap shows its size."""


class TimeMap:
    """The report that came quickest shows best when the counter started. No time lies ahead."""

    def __init__(self, wrap: int | None = None) -> None:
        self.wrap = wrap
        """None until it has shown."""
        self.restart()

    def restart(self) -> None:
        """The counter has been set."""
        self._counter, self._arrival, self._time = 0, -math.inf, math.inf

    def time_of(self, counter: int, arrival: float) -> float:
        elapsed, step = arrival - self._arrival, counter - self._counter
        if counter >= WRAPS[0] and self.wrap is None:
            self.wrap = WRAPS[1]
        if math.isinf(elapsed):
            self._time = arrival
        else:
            if step < 0 or elapsed > WRAPS[0] / 2000:
                step = self._unwrapped(step, 1000 * elapsed)
            self._time = min(self._time + step / 1000 + _DRIFT * elapsed, arrival)
        self._counter, self._arrival = counter, arrival
        return self._time

    def _unwrapped(self, step: int, elapsed: float) -> int:
        """The host's own clock tells how often the counter has gone round."""
        turns = {
            wrap: max(round((elapsed - step) / wrap), step < 0)
            for wrap in ([self.wrap] if self.wrap else WRAPS)
        }
        wrap = min(turns, key=lambda wrap: abs(step + turns[wrap] * wrap - elapsed))
        step += turns[wrap] * wrap
        if turns[wrap] == 1 and abs(step - elapsed) < _BELIEVABLE:
            self.wrap = wrap
        return step
