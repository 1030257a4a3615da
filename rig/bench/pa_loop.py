"""generator - PA line - SIM 1 - monitor. Supply and scope are on the line, analyzer on the pins."""

from collections.abc import Callable, Iterator, Mapping

import serial

from rig.bench import pa_wiring
from rig.bench.loop import Check, Loop, injected
from rig.bench.monitor_board import monitor_board
from rig.bench.outputs import LiveOutput
from rig.bench.settings import BenchSettings
from rig.drivers import generators, scopes, supply
from rig.drivers.analyzer import Sampler
from rig.drivers.generator import Generator
from rig.drivers.monitor import Monitor
from rig.drivers.observer import NoObserver, Observer
from rig.drivers.registry import driver_for
from rig.drivers.scope import Scope
from rig.drivers.scpi import ScpiSession
from rig.models.endpoints import Endpoint, Instrument, Pins
from rig.models.generators import GENERATORS, SOURCE_IMPEDANCE
from rig.models.monitor_faults import FAULTS, HEALTHY
from rig.models.pa_line import PaLineModel
from rig.models.scopes import SCOPES
from rig.models.sim1 import Sim1Model
from rig.models.simulation import Simulation
from rig.models.supply import SupplyModel
from rig.support.textfile import excerpt
from rig.support.units import counted


class PaLoop(Loop):
    NAME = "pa"
    SUITE = "pa_monitor"
    ROLES = ("generator", "supply", "monitor", "analyzer", "scope")
    REQUIRED = ("generator", "monitor")
    DEVICE = "monitor"
    FAULTS = FAULTS

    _generator: generators.GeneratorDialect | None = None
    _supply: supply.SupplyDialect | None = None
    _port: serial.SerialBase | None = None
    _sampler: Sampler | None = None
    _scope: scopes.ScopeDialect | None = None
    _observer: Observer = NoObserver()
    _may_be_calling = True
    """Whether the monitor's port or its power has just come on."""

    @classmethod
    def models(
        cls, settings: BenchSettings, simulation: Simulation, seed: int
    ) -> dict[str, Endpoint]:
        fault = FAULTS[settings.monitor.fault] if settings.monitor.fault else HEALTHY
        product, memory, mishap = (
            settings.generator.model,
            settings.generator.memory,
            settings.generator.mishap,
        )
        generator = GENERATORS[product](simulation, product, memory, mishap)
        power = SupplyModel(simulation, settings.supply.model)
        cable = settings.line.model_dump() | {"terminators": settings.line.terminators + fault.load}
        line = PaLineModel(generator.output, SOURCE_IMPEDANCE, **cable)
        scope = SCOPES[settings.scope.model](
            simulation, settings.scope.model, line.output, power.output, seed
        )
        sim1 = Sim1Model(line.output, fault.sim1)
        board = monitor_board(settings, simulation, seed, sim1.rxs, power.output, fault)
        power.load = fault.monitor.current_at
        pins = {"RxS": sim1.rxs, "RxA": sim1.rxa, **board.pins}
        return {
            "generator": Instrument(generator.connect),
            "supply": Instrument(power.connect),
            "monitor": board.port,
            "analyzer": Pins(pins),
            "scope": Instrument(scope.connect),
        }

    @classmethod
    def prepare_models(cls, settings: BenchSettings) -> None:
        if settings.monitor.firmware:
            from rig.models.msp430.mcu import compile_emulator

            compile_emulator()

    @classmethod
    def describe_model(cls, settings: BenchSettings, role: str) -> str:
        line, fault = settings.line, settings.monitor.fault
        controller = "behavioural monitor"
        if image := settings.monitor.image():
            controller = f"{image.memory.name} with {image.path.name} (SHA-256 {image.sha256[:12]})"
        cable = f"{line.attenuation:g} dB, {counted(line.terminators, 'terminator')}"
        return {
            "generator": f"{settings.generator.model} on a PA line ({cable})",
            "supply": settings.supply.model,
            "monitor": f"SIM 1, {controller} and BlueCore01{injected(fault, FAULTS)}",
            "analyzer": f"logic analyzer on {', '.join(settings.analyzer.pins)}",
            "scope": settings.scope.model,
        }[role]

    def connect(self, role: str) -> str:
        settings, connector = self.settings, self.connector
        match role:
            case "generator":
                scpi = connector.scpi(role, settings.generator)
                make = driver_for(scpi, "generators", generators.DIALECTS)
                self._generator = make(scpi, settings.generator.channel, settings.generator.load)
                connector.watch(role, LiveOutput(scpi, self._generator.output_off))
            case "supply":
                scpi = connector.scpi(role, settings.supply)
                self._supply = dialect = driver_for(scpi, "supplies", supply.DIALECTS)(
                    scpi, settings.supply.channel
                )
                connector.watch(role, LiveOutput(scpi, lambda: dialect.switch(on=False)))
            case "scope":
                scpi = connector.scpi(role, settings.scope)
                self._scope = driver_for(scpi, "scopes", scopes.DIALECTS)(
                    scpi, settings.scope.channel
                )
            case "analyzer":
                self._sampler = connector.sampler(role, settings.analyzer)
                return f"{self._sampler.identity} ({settings.analyzer.device})"
            case _:
                # A monitor that lives off the bus has no port until it has power.
                self._power_up(always=True)
                self._port = connector.port(role, settings.monitor)
                return f"serial port {self._port.port}"
        return _identity(scpi)

    def drivers(self, observer: Observer) -> dict[str, object]:
        settings, clock = self.settings, self.connector.clock
        drivers: dict[str, object] = {}
        self._observer = observer
        wait = clock.sleep
        if self._supply:
            self._power_up(always=False)
            drivers["supply"] = self._supply_driver(self._supply, observer)
        if self._may_be_calling:
            self._await_call()
        if self._port is not None:
            drivers["monitor"] = monitor = Monitor(
                self._port, clock, observer, self.connector.transcript
            )
            monitor.discard()
            wait = monitor.listen
        if self._generator:
            drivers["generator"] = self._generator_driver(self._generator, wait, observer)
        if self._sampler:
            drivers["analyzer"] = settings.analyzer.driver(self._sampler, observer)
        if self._scope:
            drivers["scope"] = Scope(self._scope, settings.scope.timeout, observer)
        return drivers

    def after_test(self) -> None:
        if sheets := self.connector.insight("monitor"):
            self._observer.tabulated("Inside the emulated microcontroller", sheets)

    @classmethod
    def check_wiring(
        cls, settings: BenchSettings, drivers: Mapping[str, object]
    ) -> Iterator[Check]:
        return pa_wiring.check(settings, drivers)

    def _generator_driver(
        self,
        dialect: generators.GeneratorDialect,
        wait: Callable[[float], None],
        observer: Observer,
    ) -> Generator:
        return Generator(
            dialect,
            sample_rate=self.settings.generator.sample_rate,
            levels=self.settings.generator.levels,
            clock=self.connector.clock,
            wait=wait,
            observer=observer,
        )

    def _await_call(self) -> None:
        """A port does not show whether the monitor has called, so we ask until it answers."""
        self._may_be_calling = False
        clock, patience = self.connector.clock, self.settings.monitor.connect_time
        if self._port is None or self._generator is None or not patience:
            return
        monitor = Monitor(self._port, clock, NoObserver(), self.connector.transcript)
        generator = self._generator_driver(self._generator, monitor.listen, NoObserver())
        generator.load(pa_wiring.STIMULUS)
        deadline = clock.now() + patience
        while clock.now() < deadline:
            generator.fire()
            if monitor.receive(1, timeout=1.0):
                break

    def _supply_driver(self, dialect: supply.SupplyDialect, observer: Observer) -> supply.Supply:
        limits = self.settings.supply
        return supply.Supply(
            dialect,
            nominal=limits.volts,
            max_volts=limits.max_volts,
            max_amps=limits.max_amps,
            boot_time=limits.boot_time,
            observer=observer,
        )

    def _power_up(self, *, always: bool) -> None:
        """Each test finds the device running at the nominal voltage, whatever the last one did."""
        if self._supply:
            power = self._supply_driver(self._supply, NoObserver())
            is_running = abs(power.voltage() - power.nominal) < 0.5
            if always or not is_running:
                power.set(power.nominal)
            if not is_running:
                self.connector.clock.sleep(power.boot_time)
                self._may_be_calling = True


def _identity(scpi: ScpiSession) -> str:
    return f"{excerpt(scpi.identity, 100)} at {scpi.address}"
