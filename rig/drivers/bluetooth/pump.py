"""Keeps every station of a loop going while a test waits for one of them."""

from collections.abc import Callable

from rig.support.clock import Clock

_SHORTEST_NAP, _LONGEST_NAP = 2e-4, 5e-3


class Pump:
    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.chores: list[Callable[[], bool]] = []
        """Each moves what it can without blocking, and says whether there was anything."""

    def wait_until(self, condition: Callable[[], bool], timeout: float) -> bool:
        deadline = (last_busy := self.clock.now()) + timeout
        while True:
            was_busy = sum(chore() for chore in self.chores)
            if condition():
                return True
            if (now := self.clock.now()) >= deadline:
                return False
            if was_busy:
                last_busy = now
            self.clock.sleep(min(max((now - last_busy) / 16, _SHORTEST_NAP), _LONGEST_NAP))
