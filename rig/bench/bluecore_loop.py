"""bluecore - BCSP on a UART - the module ))) spp_peer."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial

from rig.bench.bluetooth_settings import BcspRole
from rig.bench.connectors import Connector
from rig.bench.loop import Check, Loop, injected
from rig.bench.settings import BenchSettings
from rig.drivers.bluetooth.bluecore import BlueCore, Uart
from rig.drivers.bluetooth.dongle_roles import DongleStation
from rig.drivers.bluetooth.pump import Pump
from rig.drivers.bluetooth.station import Station
from rig.drivers.bluetooth.system_port import SystemPort, SystemStation
from rig.drivers.observer import Observer
from rig.drivers.serial_port import PortMode
from rig.errors import DeviceError
from rig.models.bluetooth.bluecore import BlueCoreModel, BlueCoreTraits
from rig.models.bluetooth.bluecore_faults import FAULTS
from rig.models.bluetooth.radio import Radio
from rig.models.bluetooth.spp_port import SppPortModel
from rig.models.endpoints import Endpoint, Port
from rig.models.simulation import Simulation
from rig.protocols.bluetooth.primitive_file import load_primitives
from rig.protocols.bluetooth.session import Terms

_MODULE, _PEER = "00:02:5B:00:01:01", "00:02:5B:00:01:02"
_GREETING = b"fieldrig"


class BlueCoreLoop(Loop):
    NAME = "bluecore"
    SUITE = "bluecore"
    ROLES = ("bluecore", "spp_peer")
    REQUIRED = ("bluecore",)
    DEVICE = "bluecore"
    FAULTS = FAULTS

    def __init__(self, settings: BenchSettings, connector: Connector) -> None:
        super().__init__(settings, connector)
        self._makers: dict[str, Callable[[Pump, Observer], Station]] = {}

    @classmethod
    def models(
        cls, settings: BenchSettings, simulation: Simulation, seed: int
    ) -> dict[str, Endpoint]:
        radio = Radio(simulation, settings.radio.traits, seed)
        module, peer = settings.bluecore, settings.spp_peer

        def chip(address: str, uart: BcspRole, traits: BlueCoreTraits) -> BlueCoreModel:
            table = load_primitives(uart.primitives)
            return BlueCoreModel(
                radio, address, table, traits, baud=uart.baud, parity=uart.has_parity
            )

        traits = FAULTS[module.fault].traits if module.fault else BlueCoreTraits()
        near = Port(chip(_MODULE, module, traits).port())
        if peer.via in ("incoming", "outgoing"):
            calls = _MODULE if peer.via == "outgoing" else None
            far = Port(SppPortModel(radio, _PEER, peer.terms, calls).link, {"bd_addr": _PEER})
        else:
            quick = BlueCoreTraits(data_rate=math.inf)
            far = Port(chip(_PEER, peer, quick).port(), {"via": "bluecore"})
        return {"bluecore": near, "spp_peer": far}

    @classmethod
    def describe_model(cls, settings: BenchSettings, role: str) -> str:
        module, peer = settings.bluecore, settings.spp_peer
        if role == "spp_peer":
            kind = f"{peer.via} port" if peer.via in ("incoming", "outgoing") else "second BlueCore"
            return f"{kind} with frames of {peer.frame_size} octets"
        fault = module.fault
        return f"BlueCore01 at {module.baud} baud{injected(fault, FAULTS)}"

    def connect(self, role: str) -> str:
        module, peer = (
            self.settings.bluecore,
            self.connector.as_reached("spp_peer", self.settings.spp_peer),
        )
        if role == "bluecore":
            return self._connect_chip(role, module, Terms(module.frame_size, pin=module.pin))
        if peer.way == "bluecore":
            return self._connect_chip(role, peer, peer.terms)
        if peer.way == "dongle":
            thread = self.connector.dongle(role, peer)
            self._makers[role] = partial(DongleStation, peer.terms, thread=thread)
            return f"Bluetooth controller {thread.dongle.address} at {thread.address}"
        calls = peer.way == "outgoing"
        port = self.connector.port(role, peer, PortMode(timeout=0, opened=not calls))
        system = SystemPort(port, calls, peer.bd_addr, peer.channel, self.connector.aside)
        self._makers[role] = partial(SystemStation, role, peer.terms, system=system)
        return f"{peer.way} Bluetooth serial port {port.port}"

    def _connect_chip(self, role: str, settings: BcspRole, terms: Terms) -> str:
        table = load_primitives(settings.primitives)
        port = self.connector.port(role, settings, PortMode(timeout=0, parity=settings.has_parity))
        uart = Uart(
            port, settings.link_options, table, self.connector.transcript, role != "bluecore"
        )
        self._makers[role] = partial(BlueCore, role, terms, uart=uart)
        return f"BlueCore on the serial port {port.port}"

    def drivers(self, observer: Observer) -> dict[str, object]:
        pump = Pump(self.connector.clock)
        return {role: make(pump, observer) for role, make in self._makers.items()}

    @classmethod
    def check_wiring(
        cls, settings: BenchSettings, drivers: Mapping[str, object]
    ) -> Iterator[Check]:
        module, peer = drivers["bluecore"], drivers.get("spp_peer")
        assert isinstance(module, BlueCore)
        subject = "BCSP"
        try:
            yield Check(subject, True, f"build {module.build_id()} answers as {module.address}")
            if isinstance(peer, Station):
                subject = "radio"
                if settings.spp_peer.way == "outgoing":
                    channel = module.listen()
                    peer.connect(module.address, channel)
                    module.wait_for(connected=True)
                else:
                    channel = peer.listen()
                    module.connect(peer.address, channel)
                module.write(_GREETING)
                crosses = peer.read(len(_GREETING)) == _GREETING
                module.disconnect()
                text = "reaches the spp_peer" if crosses else "is lost. Check spp_peer.port."
                yield Check(subject, crosses, f"the module's data {text}")
        except DeviceError as error:
            yield Check(subject, False, str(error))
