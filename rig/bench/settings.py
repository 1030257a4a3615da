"""The bench file."""

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from rig.bench.bluetooth_settings import BlueCoreSettings, RadioSettings, SppPeerSettings, SppRole
from rig.bench.can_settings import C2bt2Settings, CanSettings
from rig.bench.dp_settings import DpSlaveSettings
from rig.bench.role_settings import Role, ScpiRole, Timeout
from rig.drivers.analyzer import Analyzer, Sampler
from rig.drivers.generator import Levels
from rig.drivers.observer import Observer
from rig.errors import InputError, suggestion
from rig.evidence.particulars import Calibration, Particulars
from rig.evidence.record import DecisionRule
from rig.models.generators import GENERATORS
from rig.models.monitor_faults import FAULTS
from rig.models.msp430.chips import CHIPS
from rig.models.msp430.image import Image, load_image
from rig.models.scopes import SCOPES
from rig.models.scpi_instrument import Mishap
from rig.models.supply import SUPPLIES
from rig.protocols.bluetooth.primitive_file import load_primitives
from rig.signals.stimfile import StimFile
from rig.signals.waveform import MIN_SAMPLE_RATE, NOMINAL_AMPLITUDE
from rig.support.shipped import path_or_config
from rig.support.tomlfile import ONE_OR_MORE, KeyProblem, Table, TomlFile, one_of, quantity
from rig.support.units import format_quantity, parse_quantity

FORMAT = 1
PINS = ("RxS", "RxA", "probe", "TXD", "RXD", "DP")


def _load(given: object) -> float:
    if str(given).lower() in ("inf", "infinity", "high-z", "highz"):
        return math.inf
    if not 1 <= (ohms := parse_quantity(given, "ohm")) <= 10e3:
        raise ValueError(f"'{given}' is out of range. Give 1 ohm to 10 kohm, or \"high-z\".")
    return ohms


def _pins(given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    pins: dict[str, str] = {}
    for name, channel in given.items():
        pin = next((pin for pin in PINS if pin.lower() == name.lower()), None)
        if pin is None:
            raise KeyProblem(name, f"unknown pin. {suggestion(name, PINS)}")
        if str(channel) in pins.values():
            raise KeyProblem(name, f"another pin is on channel {channel}. Give each its own.")
        pins[pin] = str(channel)
    if not pins:
        raise ValueError('no pin is named. Write it like { RxS = "D0", RxA = "D1" }.')
    return pins


class GeneratorSettings(ScpiRole):
    MODEL_KEYS = ("model", "memory", "mishap")

    load: Annotated[float, BeforeValidator(_load)] = 50.0
    sample_rate: Annotated[float, quantity("Hz", MIN_SAMPLE_RATE, 250e6)] = 1e6
    amplitude: Annotated[float, quantity("Vpp", 1e-3, 20)] = NOMINAL_AMPLITUDE
    max_vpp: Annotated[float, quantity("Vpp", 1e-3, 20)] = 2.5
    gain: Annotated[float, quantity("", 0.01, 10)] = 1.0
    model: Annotated[str, one_of("generator model", lambda: list(GENERATORS))] = "33511B"
    memory: int | None = Field(default=None, ge=16_384, le=64_000_000)
    mishap: Annotated[Mishap | None, one_of("mishap", lambda: list(Mishap))] = None

    @property
    def levels(self) -> Levels:
        return Levels(self.amplitude, self.max_vpp, self.gain)

    @model_validator(mode="after")
    def _amplitude_within_limit(self) -> Self:
        if (swing := self.amplitude / min(self.gain, 1)) > self.max_vpp:
            amplitude, limit = (format_quantity(v, "Vpp") for v in (swing, self.max_vpp))
            raise KeyProblem(
                "amplitude" if "amplitude" in self.model_fields_set else "max_vpp",
                f"the amplitude, {amplitude}, is above max_vpp, {limit}. "
                "Lower generator.amplitude, or raise max_vpp if the device can take it.",
            )
        return self


class SupplySettings(ScpiRole):
    volts: Annotated[float, quantity("V", 0.1, 60)] = 24.0
    max_volts: Annotated[float, quantity("V", 0.1, 60)] = 32.0
    max_amps: Annotated[float, quantity("A", 1e-3, 3)] = 0.05
    boot_time: Annotated[float, quantity("s", 0, 120)] = 1.0
    model: Annotated[str, one_of("supply model", lambda: list(SUPPLIES))] = "DP832"

    @model_validator(mode="after")
    def _volts_within_limit(self) -> Self:
        if self.volts > self.max_volts:
            raise KeyProblem(
                "volts" if "volts" in self.model_fields_set else "max_volts",
                f"volts, {self.volts:g} V, is above max_volts, {self.max_volts:g} V. "
                "Lower supply.volts, or raise max_volts if the device can take it.",
            )
        return self


class ScopeSettings(ScpiRole):
    model: Annotated[str, one_of("scope model", lambda: list(SCOPES))] = "DS1054Z"


class LineSettings(Table):
    """The model of the cable. A real loop does not use it."""

    attenuation: Annotated[float, quantity("dB", 0, 60)] = 0.0
    bandwidth: Annotated[float, quantity("Hz", 1e3, 10e6)] = 200e3
    terminators: int = Field(default=2, ge=0, le=4)


class AnalyzerSettings(Role):
    ADDRESS_KEY = "device"
    CONNECTION_KEYS = ("backend", "config", "start_delay", "calibration")

    device: str | None = None
    backend: Annotated[str, AfterValidator(str.lower)] = "sigrok-cli"
    config: str = ""
    start_delay: Annotated[float | None, quantity("s", 0, 30)] = None
    sample_rate: Annotated[float, quantity("Hz", 1e6, 500e6)] = 4e6
    pins: Annotated[dict[str, str], BeforeValidator(_pins)] = Field(
        default={"RxS": "D0", "RxA": "D1"}
    )
    margin: Annotated[float, quantity("s", 0, 10)] = 0.1
    timeout: Timeout = 10.0
    calibration: Calibration = Calibration()

    def driver(self, sampler: Sampler, observer: Observer) -> Analyzer:
        return Analyzer(
            sampler,
            sample_rate=self.sample_rate,
            pins=self.pins,
            margin=self.margin,
            observer=observer,
        )


class DpAnalyzerSettings(AnalyzerSettings):
    pins: Annotated[dict[str, str], BeforeValidator(_pins)] = Field(default={"DP": "D0"})


class MonitorSettings(SppRole):
    MODEL_KEYS = ("fault", "firmware", "chip", "crystal", "usart")
    FILE_KEYS = ("btsnoop", "firmware")

    connect_time: Annotated[float, quantity("s", 0, 600)] = 30.0
    fault: Annotated[str | None, one_of("fault", lambda: list(FAULTS))] = None
    firmware: Path | None = None
    chip: Annotated[str, one_of("chip", lambda: list(CHIPS))] = "F148"
    crystal: Annotated[float, quantity("Hz", 450e3, 8.1e6)] = 8e6
    usart: int | None = Field(default=None, ge=0, le=1)

    @model_validator(mode="after")
    def _firmware_has_its_own_faults(self) -> Self:
        if self.firmware and self.fault and not self.fault.startswith("sim1-"):
            raise KeyProblem(
                "fault", "with firmware, only the faults of the SIM 1 can be injected."
            )
        return self

    def image(self) -> Image | None:
        return load_image(self.firmware, self.chip) if self.firmware else None


class BenchSettings(Particulars):
    format: int = FORMAT
    name: str = ""
    fallback: Annotated[str, one_of("fallback", lambda: ["model", "never"])] = "model"
    decision_rule: Annotated[DecisionRule, one_of("decision rule", lambda: list(DecisionRule))] = (
        DecisionRule.SIMPLE
    )
    served: bool = False
    time_limit: Annotated[float, quantity("s", 0.01, 1e6)] = 7200.0
    limits: Annotated[list[Path], ONE_OR_MORE] = Field(default=[])
    generator: GeneratorSettings = GeneratorSettings()
    line: LineSettings = LineSettings()
    analyzer: AnalyzerSettings = AnalyzerSettings()
    monitor: MonitorSettings = MonitorSettings()
    supply: SupplySettings = SupplySettings()
    scope: ScopeSettings = ScopeSettings()
    bluecore: BlueCoreSettings = BlueCoreSettings()
    spp_peer: SppPeerSettings = SppPeerSettings()
    c2bt2: C2bt2Settings = C2bt2Settings()
    can: CanSettings = CanSettings()
    dp_slave: DpSlaveSettings = DpSlaveSettings()
    dp_analyzer: DpAnalyzerSettings = DpAnalyzerSettings()
    radio: RadioSettings = RadioSettings()

    def given(self) -> dict[str, Any]:
        """What the file and --set have said, as JSON holds it."""
        values: dict[str, Any] = json.loads(self.model_dump_json(exclude_unset=True))
        return values

    def mentions(self, role: str) -> bool:
        return role in self.model_fields_set

    def role(self, name: str) -> Role:
        role: Role = getattr(self, name)
        return role


def load_bench(given: str | Path, overrides: Iterable[str] = ()) -> tuple[BenchSettings, Path]:
    """Read a bench file, or a shipped bench by name, and apply each ROLE.KEY=VALUE."""
    path = path_or_config(given, "benches", "bench")
    file = TomlFile.read(path, "bench file")
    file.require_format(FORMAT)
    file.apply(overrides, "ROLE.KEY=VALUE, as in --set monitor.fault=drop-lsb")
    settings = file.validate(BenchSettings)
    limits = [
        limit if file.was_overridden("limits") else path.parent / limit for limit in settings.limits
    ]
    changes: dict[str, object] = {"name": settings.name or path.stem, "limits": limits}
    for name, table in settings:
        for key in getattr(table, "FILE_KEYS", ()):
            if key in table.model_fields_set and (named := getattr(table, key)):
                found = file.file_named(named, name, key)
                table = changes[name] = table.model_copy(update={key: found})
    settings = settings.model_copy(update=changes)
    # Read now, so that a mistake in one of them stops the run before its first test.
    for table in (settings.bluecore, settings.spp_peer):
        if table.primitives:
            load_primitives(table.primitives)
    settings.monitor.image()
    if (image := settings.item.firmware) and not image.is_file():
        raise file.error(["item", "firmware"], f"there is no file {image}. Correct the path.")
    if settings.radio.emi:
        StimFile.read(settings.radio.emi)
    if settings.mentions("dp_slave"):
        try:
            settings.dp_slave.check()
        except InputError as error:
            raise file.error(["dp_slave"], str(error)) from None
    return settings, path
