"""dp_slave - the rig's DP master - RS-485 or a DP/PA coupler - the slave."""

from collections.abc import Iterator, Mapping
from functools import partial

import serial

from rig.bench.dp_network import placed_slave
from rig.bench.loop import Check, Loop, injected
from rig.bench.role_settings import PortRole
from rig.bench.settings import BenchSettings
from rig.drivers.analyzer import Sampler
from rig.drivers.dp_line import DpLine
from rig.drivers.dp_slave import DpSlave
from rig.drivers.observer import Observer
from rig.drivers.serial_port import PortMode
from rig.errors import DeviceError
from rig.models.dp.faults import FAULTS
from rig.models.dp.line import LineModel
from rig.models.dp.slave import Slave
from rig.models.endpoints import Endpoint, Pins, Port
from rig.models.simulation import Simulation
from rig.protocols.dp.master import Master, SilentError

_LONGEST_TSDR = 1000


class DpLoop(Loop):
    NAME = "dp"
    SUITE = "dp_slave"
    ROLES = ("dp_slave", "dp_analyzer")
    REQUIRED = ("dp_slave",)
    DEVICE = "dp_slave"
    FAULTS = FAULTS

    _port: serial.SerialBase
    _sampler: Sampler | None = None
    _slave: DpSlave | None = None

    @classmethod
    def models(
        cls, settings: BenchSettings, simulation: Simulation, seed: int
    ) -> dict[str, Endpoint]:
        given = settings.dp_slave
        station, faults = given.station(), [FAULTS[given.fault]] if given.fault else []
        new_model = partial(Slave, station, faults=faults, adapts=not given.modules)
        if given.network:
            port, pins = placed_slave(given, simulation, new_model)
        else:
            baud = given.baud_for(station)
            line = LineModel(simulation, new_model(given.address), baud, echoes=given.echo)
            port, pins = Port(line.link, {"address": given.address}), Pins({"DP": line.pin})
        keys = {**port.keys, **given.granted_to_models("allow_outputs")}
        return {"dp_slave": port._replace(keys=keys), "dp_analyzer": pins}

    @classmethod
    def describe_model(cls, settings: BenchSettings, role: str) -> str:
        if role == "dp_analyzer":
            return "logic analyzer on the RS-485 line"
        given = settings.dp_slave
        gsd, fault = given.station().gsd, given.fault
        where = f"at address {given.address}"
        if given.network:
            topology, place = given.placement()
            where = f"as {place} in the network {topology.name}"
        return f"{gsd.model} ({gsd.path.name}) {where}{injected(fault, FAULTS)}"

    def connect(self, role: str) -> str:
        if role == "dp_analyzer":
            self._sampler = self.connector.sampler(role, self.settings.dp_analyzer)
            return f"{self._sampler.identity} ({self.settings.dp_analyzer.device})"
        given = self.connector.as_reached(role, self.settings.dp_slave)
        self._station = given.station()
        self._baud = given.baud_for(self._station)
        line = PortRole(port=given.port, baud=self._baud)
        self._port = self.connector.port(role, line, PortMode(timeout=0, parity=True))
        return (
            f"address {given.address} ({given.gsd.name}) on {self._port.port} at {self._baud} bit/s"
        )

    def drivers(self, observer: Observer) -> dict[str, object]:
        connector, analyzer = self.connector, self.settings.dp_analyzer
        given = connector.as_reached("dp_slave", self.settings.dp_slave)
        patience = given.timeout + _LONGEST_TSDR / self._baud
        self._slave = DpSlave(
            DpLine(self._port, self._baud, patience, connector.clock, connector.transcript),
            Master(given.master_address, given.retries),
            self._station,
            observer,
            address=given.address,
            baud=self._baud,
            allows_outputs=given.allow_outputs,
            second_address=given.second_address,
            is_behind_bridge=given.behind_bridge,
        )
        drivers: dict[str, object] = {"dp_slave": self._slave}
        if self._sampler:
            drivers["dp_analyzer"] = analyzer.driver(self._sampler, observer)
        return drivers

    def after_test(self) -> None:
        if self._slave:
            self._slave.let_go()

    @classmethod
    def check_wiring(
        cls, settings: BenchSettings, drivers: Mapping[str, object]
    ) -> Iterator[Check]:
        slave = drivers["dp_slave"]
        assert isinstance(slave, DpSlave)
        try:
            slave.start()
            inputs = slave.exchange()
        except SilentError as error:
            others = ", ".join(map(str, slave.live_list())) or "none"
            yield Check("start-up", False, f"{error} Stations that answer: {others}.")
        except DeviceError as error:
            yield Check("start-up", False, str(error))
        else:
            yield Check("start-up", True, f"in data exchange, with {len(inputs)} octets of input")
