"""Virtual time, and the things that join models to each other and to a driver."""

import math
from collections.abc import Callable, Generator
from functools import partial
from typing import Any, Generic, TypeVar

import simpy

Process = Generator[simpy.Event, Any, None]
Block = TypeVar("Block")


class Simulation:
    """One SimPy environment. It runs only while a driver waits, and is that driver's clock."""

    def __init__(self) -> None:
        self.env = simpy.Environment()

    def now(self) -> float:
        return self.env.now

    def sleep(self, seconds: float) -> None:
        self.wait_until(lambda: False, seconds)

    def wait_until(self, condition: Callable[[], bool], timeout: float) -> bool:
        """Run until `condition` holds or `timeout` has passed, and say which."""
        deadline = self.env.now + timeout
        while not condition():
            if self.env.peek() > deadline:
                if deadline > self.env.now:
                    self.env.run(until=deadline)
                return False
            self.env.step()
        return True

    def at(self, time: float, action: Callable[[], None]) -> None:
        """Do `action` at `time`, or at once if that has passed."""
        self.env.timeout(max(time - self.env.now, 0)).callbacks.append(lambda _: action())


class Alarm:
    """Rings at the earliest time that it was set to. Setting a later one costs no event."""

    def __init__(self, simulation: Simulation, action: Callable[[], None]) -> None:
        self._simulation, self._action = simulation, action
        self._time = math.inf

    def set(self, time: float) -> None:
        if time < self._time:
            self._time = time
            # A little late, so that rounding cannot have it ring just before its time.
            self._simulation.at(time + 1e-9, partial(self._ring, time))

    def _ring(self, time: float) -> None:
        if time == self._time:
            self._time = math.inf
            self._action()


class Wire(Generic[Block]):
    """Carries a signal to its listeners, a block at a time. A block is sent when it starts."""

    def __init__(self) -> None:
        self.listeners: list[Callable[[Block], None]] = []
        self.latest: Block | None = None
        self.catch_up: Callable[[], None] = lambda: None
        """Has a sender that runs behind send what it owes."""

    def send(self, block: Block) -> None:
        self.latest = block
        for listener in self.listeners:
            listener(block)


class Link:
    """A byte stream between a host and a model. A port or a VISA session holds the host's end."""

    def __init__(self) -> None:
        self.to_host = bytearray()
        self.on_data: Callable[[bytes], None] = lambda data: None
        self.on_reader: Callable[[bool], None] = lambda is_there: None
        """Told when a host opens and closes the port."""
        self.on_pin: Callable[[str], None] = lambda pin: None
        """Told when a host wants to pair anew."""
        self.closed = False
        """Either end may set this."""

    def take(self, count: int) -> bytes:
        data = bytes(self.to_host[:count])
        del self.to_host[:count]
        return data
