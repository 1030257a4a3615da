"""generator - PA line - SIM 1 - monitor, with the analyzer on the SIM 1's pins."""

from contextlib import ExitStack

import serial
from pyvisa.highlevel import VisaLibraryBase

from rig.bench.loop import Loop
from rig.drivers.analyzer import Analyzer, Sampler
from rig.drivers.generator import Dialect, Generator, dialect_for
from rig.drivers.monitor import Monitor
from rig.drivers.observer import Observer
from rig.drivers.scpi import ScpiSession
from rig.drivers.serial_port import READ_TIMEOUT, open_port
from rig.drivers.sigrok_cli import SigrokCli
from rig.models import visa
from rig.models.analyzer import AnalyzerModel
from rig.models.keysight33500 import SOURCE_IMPEDANCE, Keysight33500Model
from rig.models.monitor import MonitorModel
from rig.models.monitor_faults import FAULTS, HEALTHY
from rig.models.pa_line import PaLineModel
from rig.models.serial_port import ModelPort
from rig.models.sim1 import Sim1Model
from rig.models.simulation import Simulation, Wire
from rig.support.clock import Clock
from rig.support.textfile import excerpt
from rig.support.units import counted


class PaLoop(Loop):
    NAME = "pa"
    SUITE = "pa_monitor"
    REQUIRED = ("generator", "monitor")
    OPTIONAL = ("analyzer",)

    _dialect: Dialect | None = None
    _port: serial.SerialBase | None = None
    _sampler: Sampler | None = None

    def connect(self, role: str, address: str, cleanup: ExitStack) -> str:
        settings = self.settings
        if role == "generator":
            identity = self._open_generator(address, settings.generator.visa_library, cleanup)
            return f"{excerpt(identity, 100)} at {address}"
        if role == "monitor":
            self._port = cleanup.enter_context(open_port(role, address, settings.monitor.baud))
            return f"serial port {address}"
        self._sampler = sampler = SigrokCli(address, settings.analyzer.timeout)
        sampler.check_channels(list(settings.analyzer.pins.values()))
        return f"{sampler.identity} through sigrok-cli ({address})"

    def simulate(self, simulation: Simulation, seed: int, cleanup: ExitStack) -> None:
        settings = self.settings
        fault = FAULTS[settings.monitor.fault] if settings.monitor.fault else HEALTHY
        generator = Keysight33500Model(simulation, settings.generator.memory)
        line = PaLineModel(generator.output, SOURCE_IMPEDANCE, **settings.line.model_dump())
        sim1 = Sim1Model(line.output, fault.sim1)
        monitor = MonitorModel(simulation, sim1.rxs, fault.monitor)

        pins = {"RxS": sim1.rxs, "RxA": sim1.rxa}
        clipped = {
            channel: pins.get(pin, Wire()) for pin, channel in settings.analyzer.pins.items()
        }
        self._sampler = AnalyzerModel(simulation, clipped)
        self._port = ModelPort(simulation, monitor.link, "model", READ_TIMEOUT)
        library = visa.ModelLibrary.serving(simulation, generator.connect)
        cleanup.callback(library.release)
        self._open_generator(visa.ADDRESS, library, cleanup)

    def describe_model(self, role: str) -> str:
        if role == "generator":
            line = self.settings.line
            cable = f"{line.attenuation:g} dB, {counted(line.terminators, 'terminator')}"
            return f"Keysight 33500B on a PA line ({cable})"
        if role == "analyzer":
            return f"logic analyzer on {', '.join(self.settings.analyzer.pins)}"
        fault = self.settings.monitor.fault
        injected = f", with the FAULT {fault}: {FAULTS[fault].description}" if fault else ""
        return f"SIM 1 and behavioural monitor{injected}"

    def drivers(self, clock: Clock, observer: Observer) -> dict[str, object]:
        drivers: dict[str, object] = {}
        wait = clock.sleep
        if self._port is not None:
            drivers["monitor"] = monitor = Monitor(self._port, clock, observer)
            monitor.discard()
            wait = monitor.listen
        if self._dialect is not None:
            generator = self.settings.generator
            drivers["generator"] = Generator(
                self._dialect,
                sample_rate=generator.sample_rate,
                amplitude=generator.amplitude,
                max_vpp=generator.max_vpp,
                clock=clock,
                wait=wait,
                observer=observer,
            )
        if self._sampler is not None:
            analyzer = self.settings.analyzer
            drivers["analyzer"] = Analyzer(
                self._sampler,
                sample_rate=analyzer.sample_rate,
                pins=analyzer.pins,
                margin=analyzer.margin,
                observer=observer,
            )
        return drivers

    def _open_generator(
        self, address: str, library: str | VisaLibraryBase, cleanup: ExitStack
    ) -> str:
        settings = self.settings.generator
        scpi = ScpiSession.open("generator", address, library, settings.timeout)
        cleanup.callback(scpi.close)
        self._dialect = dialect_for(scpi, settings.channel, settings.load)
        return scpi.identity
