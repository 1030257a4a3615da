"""A one-channel Keysight 33500B that plays arbitrary waveforms as triggered bursts.

It has no built-in shapes and no continuous output. Its limits and most error numbers are
UNVERIFIED: no real instrument has been compared with it.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.models.scpi_instrument import ScpiInstrument, argument, as_reply, boolean, keyword, number
from rig.models.simulation import Process, Simulation, Wire
from rig.protocols.scpi import Command, ScpiError
from rig.signals.capture import Trace

IDENTITY = "Agilent Technologies,33511B,fieldrig-model,3.05-1.19-2.00-52-00"
SOURCE_IMPEDANCE = 50.0

_FULL_SCALE = 32767
_MIN_POINTS = 8
_MAX_LISTED_POINTS = 65_536
_MEMORY_BLOCK = 128
_MAX_RATE, _MAX_UNFILTERED_RATE = 250e6, 62.5e6
_MIN_OPEN_VPP, _MAX_OPEN_VPP = 2e-3, 20.0
_BLOCK = 0.05
_REST = 1e-3
"""Time at the idle level after a burst, in which the filters downstream come to rest."""

_DATA = "[SOURce#:]DATA"
_ARB = "[SOURce#:]FUNCtion:ARBitrary"


@dataclass
class _Settings:
    output: bool = False
    load: float = 50.0
    polarity: str = "NORM"
    byte_order: str = "NORM"
    function: str = "SIN"
    selected: str = ""
    filter: str = "STEP"
    sample_rate: float = 40e3
    unit: str = "VPP"
    # Into an open circuit. The load setting rescales what is shown, not what comes out.
    open_vpp: float = 0.2
    open_offset: float = 0.0
    burst: bool = False
    burst_mode: str = "TRIG"
    cycles: float = 1.0
    phase: float = 0.0
    trigger_source: str = "IMM"

    @property
    def into_load(self) -> float:
        return 1.0 if math.isinf(self.load) else self.load / (self.load + SOURCE_IMPEDANCE)


class Keysight33500Model(ScpiInstrument):
    def __init__(self, simulation: Simulation, memory: int = 1_000_000) -> None:
        super().__init__(simulation, IDENTITY, max_message=8 * memory + 2**20)
        self.output: Wire[Trace] = Wire()
        """The voltage behind the source impedance."""
        self._memory = memory
        self._waves: dict[str, NDArray[np.int16]] = {}
        self.settings = _Settings()
        self._add_settings()
        self.on(f"{_DATA}:ARBitrary:DAC", lambda command: self._store(command, "i2", 1))
        self.on(f"{_DATA}:ARBitrary", lambda command: self._store(command, "f4", _FULL_SCALE))
        self.on(f"{_DATA}:VOLatile:CLEar", lambda _: self._clear_memory())
        self.on(f"{_DATA}:VOLatile:FREE?", lambda _: f"{self._free_points():+d}")
        self.on(_ARB, self._select)
        self.on(f"{_ARB}?", lambda _: f'"{self.settings.selected}"')
        self.on("[SOURce#:]VOLTage[:AMPLitude]", self._set_amplitude)
        self.on("[SOURce#:]VOLTage[:AMPLitude]?", lambda _: self._shown(self.settings.open_vpp))
        self.on("[SOURce#:]VOLTage:OFFSet", self._set_offset)
        self.on("[SOURce#:]VOLTage:OFFSet?", lambda _: self._shown(self.settings.open_offset))
        self.on("*TRG", lambda _: self._trigger(needs_bus=True))
        self.on("TRIGger#", lambda _: self._trigger(needs_bus=False))

    def reset(self) -> None:
        self.settings = _Settings()
        self._waves.clear()

    def _add_settings(self) -> None:
        def add(header: str, name: str, parse: Callable[[Command], float | bool | str]) -> None:
            self.on(header, lambda command: setattr(self.settings, name, parse(command)))
            self.on(f"{header}?", lambda _: as_reply(getattr(self.settings, name)))

        def among(*mnemonics: str) -> Callable[[Command], str]:
            return lambda command: keyword(command, *mnemonics)

        add("OUTPut#[:STATe]", "output", boolean)
        add("OUTPut#:LOAD", "load", lambda command: number(command, 1, 10e3, infinity=True))
        add("OUTPut#:POLarity", "polarity", among("NORMal", "INVerted"))
        add("FORMat:BORDer", "byte_order", among("NORMal", "SWAPped"))
        add("[SOURce#:]FUNCtion", "function", among("ARBitrary", "SINusoid", "SQUare", "DC"))
        add(f"{_ARB}:FILTer", "filter", among("NORMal", "STEP", "OFF"))
        add(f"{_ARB}:SRATe", "sample_rate", self._sample_rate)
        add("[SOURce#:]VOLTage:UNIT", "unit", among("VPP"))
        add("[SOURce#:]BURSt:STATe", "burst", boolean)
        add("[SOURce#:]BURSt:MODE", "burst_mode", among("TRIGgered", "GATed"))
        add("[SOURce#:]BURSt:NCYCles", "cycles", lambda command: number(command, 1, 1e8))
        add("[SOURce#:]BURSt:PHASe", "phase", lambda command: number(command, -360, 360))
        add("TRIGger#:SOURce", "trigger_source", among("IMMediate", "EXTernal", "TIMer", "BUS"))

    def _sample_rate(self, command: Command) -> float:
        unfiltered = self.settings.filter == "OFF"
        return number(command, 1e-6, _MAX_UNFILTERED_RATE if unfiltered else _MAX_RATE)

    def _shown(self, open_volts: float) -> str:
        return as_reply(open_volts * self.settings.into_load)

    def _set_amplitude(self, command: Command) -> None:
        share = self.settings.into_load
        highest = _MAX_OPEN_VPP - 2 * abs(self.settings.open_offset)
        vpp = number(command, _MIN_OPEN_VPP * share, highest * share)
        self.settings.open_vpp = float(f"{vpp:.4g}") / share

    def _set_offset(self, command: Command) -> None:
        share = self.settings.into_load
        farthest = (_MAX_OPEN_VPP - self.settings.open_vpp) / 2 * share
        self.settings.open_offset = number(command, -farthest, farthest) / share

    def _free_points(self) -> int:
        blocks = sum(math.ceil(len(codes) / _MEMORY_BLOCK) for codes in self._waves.values())
        return self._memory - blocks * _MEMORY_BLOCK

    def _clear_memory(self) -> None:
        self._waves.clear()
        self.settings.selected = ""

    def _store(self, command: Command, datatype: str, scale: int) -> None:
        if not command.arguments:
            raise ScpiError(-109, "Missing parameter")
        name = command.arguments[0].strip("\"'").upper()
        if not re.fullmatch(r"[A-Z]\w{0,11}", name, re.ASCII):
            raise ScpiError(-224, "Illegal parameter value; a name has at most 12 characters")
        if name in self._waves:
            raise ScpiError(786, "Specified arb waveform already exists")
        values = self._values(command, datatype)
        if len(values) < _MIN_POINTS:
            raise ScpiError(-222, "Data out of range; a waveform has at least 8 points")
        if math.ceil(len(values) / _MEMORY_BLOCK) * _MEMORY_BLOCK > self._free_points():
            raise ScpiError(781, "Not enough memory to store new arb waveform")
        if not -_FULL_SCALE / scale <= values.min() <= values.max() <= _FULL_SCALE / scale:
            raise ScpiError(-222, "Data out of range")
        codes = np.rint(values * scale) if values.dtype.kind == "f" else values
        self._waves[name] = codes.astype(np.int16, copy=False)

    def _values(self, command: Command, datatype: str) -> NDArray[np.int16 | np.floating]:
        if command.block is None and len(command.arguments) - 1 > _MAX_LISTED_POINTS:
            raise ScpiError(-223, "Too much data")
        try:
            if command.block is None:
                return np.array(command.arguments[1:], dtype=np.float64)
            order = "<" if self.settings.byte_order == "SWAP" else ">"
            return np.frombuffer(command.block, dtype=order + datatype)
        except ValueError:
            if command.block is None:
                raise ScpiError(-104, "Data type error") from None
            raise ScpiError(-161, "Invalid block data") from None

    def _select(self, command: Command) -> None:
        name = argument(command).strip("\"'").upper()
        if name not in self._waves:
            raise ScpiError(785, "Specified arb waveform does not exist")
        self.settings.selected = name

    def _trigger(self, *, needs_bus: bool) -> None:
        settings = self.settings
        armed = settings.burst and settings.burst_mode == "TRIG" and not self.busy
        if not armed or (needs_bus and settings.trigger_source != "BUS"):
            raise ScpiError(-211, "Trigger ignored")
        if settings.function != "ARB" or not settings.selected:
            raise ScpiError(-221, "Settings conflict; the model plays uploaded waveforms only")
        self.begin(self._burst(self._waves[settings.selected]))

    def _burst(self, codes: NDArray[np.int16]) -> Process:
        settings, env = self.settings, self.simulation.env
        rate = settings.sample_rate
        if settings.phase:
            codes = np.roll(codes, -round(settings.phase / 360 * len(codes)))
        # The amplitude spans the data's own extremes, not the range of the DAC.
        lowest, highest = int(codes.min()), int(codes.max())
        gain = settings.open_vpp / max(highest - lowest, 1)
        gain *= -1 if settings.polarity == "INV" else 1
        offset = settings.open_offset - gain * (highest + lowest) / 2

        def play(block: NDArray[np.int16]) -> Process:
            if self.settings.output:
                volts = block.astype(np.float32)
                volts *= np.float32(gain)
                volts += np.float32(offset)
                self.output.send(Trace(volts, rate, env.now))
            yield env.timeout(len(block) / rate)

        size = math.ceil(_BLOCK * rate)
        for _ in range(round(settings.cycles)):
            for first in range(0, len(codes), size):
                yield from play(codes[first : first + size])
        yield from play(np.full(math.ceil(_REST * rate), codes[0]))
