"""A loop is a device under test with the instruments around it. It is all real or all models."""

from abc import ABC, abstractmethod
from contextlib import ExitStack
from typing import ClassVar

from rig.bench.settings import BenchSettings
from rig.drivers.observer import Observer
from rig.models.simulation import Simulation
from rig.support.clock import Clock


class Loop(ABC):
    """Gets its connections from `connect` or `simulate`. `drivers` cannot tell which it was."""

    NAME: ClassVar[str]
    SUITE: ClassVar[str]
    REQUIRED: ClassVar[tuple[str, ...]]
    OPTIONAL: ClassVar[tuple[str, ...]] = ()

    def __init__(self, settings: BenchSettings) -> None:
        self.settings = settings

    @classmethod
    def roles(cls) -> tuple[str, ...]:
        return cls.REQUIRED + cls.OPTIONAL

    @abstractmethod
    def connect(self, role: str, address: str, cleanup: ExitStack) -> str:
        """Open one role's hardware and say what it is. Raise AbsentError if nothing is there."""

    @abstractmethod
    def simulate(self, simulation: Simulation, seed: int, cleanup: ExitStack) -> None:
        """Wire up new models for every role, and open the connections to them."""

    @abstractmethod
    def describe_model(self, role: str) -> str: ...

    @abstractmethod
    def drivers(self, clock: Clock, observer: Observer) -> dict[str, object]:
        """One test's driver for each role that is connected."""
