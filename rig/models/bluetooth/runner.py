"""Runs a host's procedure in virtual time."""

from collections.abc import Callable

from rig.models.simulation import Alarm, Simulation
from rig.protocols.bluetooth.procedure import Procedure, Wait


class Runner:
    """Call `check` whenever something has happened that the procedure may be waiting for."""

    def __init__(self, simulation: Simulation, after_step: Callable[[], None]) -> None:
        self._simulation, self._after_step = simulation, after_step
        self._alarm = Alarm(simulation, self.check)
        self.stop()

    def stop(self) -> None:
        self._procedure: Procedure[object] | None = None

    def start(self, procedure: Procedure[object]) -> None:
        self._procedure, self._wait, self._deadline = procedure, Wait(lambda: True, 0), 0.0
        self.check()

    def check(self) -> None:
        now = self._simulation.now()
        while self._procedure and (self._wait.condition() or now >= self._deadline):
            if (wait := next(self._procedure, None)) is None:
                self.stop()
            else:
                self._wait, self._deadline = wait, now + wait.timeout
        if self._procedure:
            self._alarm.set(self._deadline)
        self._after_step()
