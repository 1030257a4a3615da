"""The seam. A loop gets its sessions and ports here, and cannot tell what is behind them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import TypeVar

import serial
from pyvisa.highlevel import VisaLibraryBase

from rig.bench.bluetooth_settings import SppRole
from rig.bench.can_settings import CanSettings
from rig.bench.custody import Custody
from rig.bench.outputs import LiveOutput
from rig.bench.role_settings import PortRole, Role, ScpiRole
from rig.bench.settings import AnalyzerSettings
from rig.drivers import visa
from rig.drivers.analyzer import AnalyzerAddress, Sampler
from rig.drivers.analyzers.pysigrok import Pysigrok
from rig.drivers.analyzers.sigrok_cli import SigrokCli
from rig.drivers.bluetooth.dongle_roles import open_dongle_port
from rig.drivers.bluetooth.dongle_thread import DongleThread, is_dongle
from rig.drivers.can.node import CanNode, open_bus
from rig.drivers.registry import added_drivers
from rig.drivers.scpi import ScpiSession
from rig.drivers.serial_port import PLAIN, PortMode, open_port
from rig.errors import InputError, suggestion
from rig.models import visa as model_visa
from rig.models.analyzer import AnalyzerModel
from rig.models.can.virtual_bus import ModelBus
from rig.models.endpoints import Endpoint, Instrument, Node, Pins, Port
from rig.models.serial_port import ModelPort
from rig.models.simulation import Simulation, Wire
from rig.support.clock import Clock, WallClock
from rig.support.tables import Sheet
from rig.support.transcript import Transcript

Kind = TypeVar("Kind", Instrument, Port, Pins, Node)
RoleT = TypeVar("RoleT", bound=Role)


class Connector(ABC):
    """What it opens is closed with `cleanup`. It raises AbsentError where nothing is."""

    def __init__(self, clock: Clock, transcript: Transcript, cleanup: ExitStack) -> None:
        self.clock, self.transcript, self.cleanup = clock, transcript, cleanup

    @abstractmethod
    def scpi(self, role: str, settings: ScpiRole) -> ScpiSession: ...

    @abstractmethod
    def port(self, role: str, settings: PortRole, mode: PortMode = PLAIN) -> serial.SerialBase: ...

    @abstractmethod
    def can_node(self, settings: CanSettings, bitrate: int) -> CanNode: ...

    @abstractmethod
    def aside(self, job: Callable[[], None]) -> Future[None]:
        """Do something to a port that may block, without blocking."""

    def as_reached(self, role: str, settings: RoleT) -> RoleT:
        """A role's settings, as they must be for what is really at the other end."""
        return settings

    def insight(self, role: str) -> list[Sheet]:
        return []

    def watch(self, role: str, output: LiveOutput) -> None:  # noqa: B027
        """Have this output turned off, however the run ends."""

    def dongle(self, role: str, settings: SppRole) -> DongleThread:
        return DongleThread(role, settings.port or "", settings.btsnoop, self.cleanup)

    @abstractmethod
    def sampler(self, role: str, settings: AnalyzerSettings) -> Sampler: ...

    def _session(
        self, role: str, address: str, library: str | VisaLibraryBase, timeout: float
    ) -> ScpiSession:
        resource = visa.open_resource(role, address, library, timeout)
        session = ScpiSession(role, resource, self.clock, self.transcript)
        self.cleanup.callback(session.close)
        return session


class RealConnector(Connector):
    """To the addresses in the bench file."""

    def __init__(self, transcript: Transcript, cleanup: ExitStack, custody: Custody) -> None:
        super().__init__(WallClock(), transcript, cleanup)
        self._custody = custody
        self._worker = ThreadPoolExecutor(1)
        cleanup.callback(self._worker.shutdown, wait=False)

    def scpi(self, role: str, settings: ScpiRole) -> ScpiSession:
        return self._session(role, settings.resource or "", settings.visa_library, settings.timeout)

    def port(self, role: str, settings: PortRole, mode: PortMode = PLAIN) -> serial.SerialBase:
        if isinstance(settings, SppRole) and is_dongle(settings.port):
            thread, remote = self.dongle(role, settings), (settings.bd_addr, settings.channel)
            return open_dongle_port(thread, settings.terms, *remote, mode.timeout, self.cleanup)
        port = open_port(role, settings.port or "", settings.baud, mode)
        self.cleanup.callback(port.close)
        return port

    def can_node(self, settings: CanSettings, bitrate: int) -> CanNode:
        interface = settings.interface or ""
        opener = partial(open_bus, interface, settings.channel or "", options=settings.options)
        return CanNode(interface, opener, bitrate, self.transcript)

    def aside(self, job: Callable[[], None]) -> Future[None]:
        return self._worker.submit(job)

    def watch(self, role: str, output: LiveOutput) -> None:
        self._custody.watch(role, output)

    def sampler(self, role: str, settings: AnalyzerSettings) -> Sampler:
        back_ends = {
            "sigrok-cli": SigrokCli,
            "pysigrok": Pysigrok,
            **dict(added_drivers("analyzers")),
        }
        if settings.backend not in back_ends:
            hint = suggestion(settings.backend, back_ends)
            raise InputError(f"{role}.backend: there is no back end '{settings.backend}'. {hint}")
        channels = list(settings.pins.values())
        address = AnalyzerAddress(
            settings.device or "", channels, settings.timeout, settings.config, settings.start_delay
        )
        sampler: Sampler = back_ends[settings.backend](address)
        return sampler


class ModelConnector(Connector):
    """To models in this process, in virtual time."""

    def __init__(
        self,
        simulation: Simulation,
        endpoints: Mapping[str, Endpoint],
        transcript: Transcript,
        cleanup: ExitStack,
    ) -> None:
        super().__init__(simulation, transcript, cleanup)
        self._simulation, self._endpoints = simulation, endpoints

    def scpi(self, role: str, settings: ScpiRole) -> ScpiSession:
        library = model_visa.ModelLibrary.serving(
            self._simulation, self._endpoint(role, Instrument).connect
        )
        self.cleanup.callback(library.release)
        return self._session(role, model_visa.ADDRESS, library, settings.timeout)

    def port(self, role: str, settings: PortRole, mode: PortMode = PLAIN) -> serial.SerialBase:
        link = self._endpoint(role, Port).link
        return ModelPort(self._simulation, link, "model", mode.timeout)

    def can_node(self, settings: CanSettings, bitrate: int) -> CanNode:
        opener = partial(ModelBus, self._endpoint("can", Node).controller)
        return CanNode("model", opener, bitrate, self.transcript)

    def aside(self, job: Callable[[], None]) -> Future[None]:
        done: Future[None] = Future()
        job()
        done.set_result(None)
        return done

    def as_reached(self, role: str, settings: RoleT) -> RoleT:
        return settings.model_copy(update={"port": None, **self._endpoint(role, Port).keys})

    def insight(self, role: str) -> list[Sheet]:
        return self._endpoint(role, Port).insight()

    def sampler(self, role: str, settings: AnalyzerSettings) -> Sampler:
        wires = self._endpoint(role, Pins).wires
        channels = {channel: wires.get(pin, Wire()) for pin, channel in settings.pins.items()}
        return AnalyzerModel(self._simulation, channels)

    def _endpoint(self, role: str, kind: type[Kind]) -> Kind:
        endpoint = self._endpoints[role]
        assert isinstance(endpoint, kind)
        return endpoint
