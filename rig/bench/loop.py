"""A loop is a device under test with the instruments around it. It is all real or all models."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import ClassVar, NamedTuple, Protocol

from rig.bench.connectors import Connector
from rig.bench.settings import BenchSettings
from rig.drivers.observer import Observer
from rig.models.endpoints import Endpoint
from rig.models.simulation import Simulation


class Check(NamedTuple):
    """One finding of `rig doctor`."""

    subject: str
    holds: bool
    text: str


class _Described(Protocol):
    @property
    def description(self) -> str: ...


def injected(fault: str | None, faults: Mapping[str, _Described]) -> str:
    """What to add to the description of a model."""
    return f", with the FAULT {fault}: {faults[fault].description}" if fault else ""


class Loop(ABC):
    NAME: ClassVar[str]
    SUITE: ClassVar[str]
    ROLES: ClassVar[tuple[str, ...]]
    """In the order in which they are connected."""
    REQUIRED: ClassVar[tuple[str, ...]]
    DEVICE: ClassVar[str]
    """The role that is under test."""
    FAULTS: ClassVar[Mapping[str, _Described]]

    def __init__(self, settings: BenchSettings, connector: Connector) -> None:
        self.settings, self.connector = settings, connector

    @classmethod
    @abstractmethod
    def models(
        cls, settings: BenchSettings, simulation: Simulation, seed: int
    ) -> dict[str, Endpoint]:
        """New models for every role, wired to each other."""

    @classmethod  # noqa: B027
    def prepare_models(cls, settings: BenchSettings) -> None:
        """Do what is slow and needed only once, while the user can see it."""

    @classmethod
    @abstractmethod
    def describe_model(cls, settings: BenchSettings, role: str) -> str: ...

    @abstractmethod
    def connect(self, role: str) -> str:
        """Open one role, and say what it is."""

    @abstractmethod
    def drivers(self, observer: Observer) -> dict[str, object]:
        """One test's driver for each role that is connected."""

    def after_test(self) -> None:  # noqa: B027
        """Undo what the holder of the drivers has done to the device."""

    @classmethod
    @abstractmethod
    def check_wiring(
        cls, settings: BenchSettings, drivers: Mapping[str, object]
    ) -> Iterator[Check]: ...
