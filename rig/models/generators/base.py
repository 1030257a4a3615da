"""The output stage that all generator models share."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from rig.models.scpi_instrument import Mishap, ScpiInstrument, as_reply, number
from rig.models.simulation import Process, Simulation, Wire
from rig.protocols.scpi import Command, ScpiError
from rig.signals.capture import Trace

SOURCE_IMPEDANCE = 50.0

Codes = NDArray[np.integer]

_MIN_OPEN_VPP, _MAX_OPEN_VPP = 2e-3, 20.0
_BLOCK = 0.05
_REST = 1e-3
"""Time at the idle level after a burst, in which the filters downstream come to rest."""


@dataclass
class Settings:
    output: bool = False
    load: float = 50.0
    polarity: str = "NORM"
    function: str = "SIN"
    selected: str = ""
    sample_rate: float = 40e3
    frequency: float = 1e3
    clocking: str = "FREQ"
    """Whether `frequency` or `sample_rate` sets the pace, on makes that have both."""
    # Into an open circuit. The load setting rescales what is shown, not what comes out.
    open_vpp: float = 0.2
    open_offset: float = 0.0
    burst: bool = False
    burst_mode: str = "TRIG"
    cycles: float = 1.0
    trigger_source: str = "IMM"
    idle: str = "FPT"
    # Keysight only.
    byte_order: str = "NORM"
    filter: str = "STEP"
    unit: str = "VPP"
    phase: float = 0.0

    @property
    def into_load(self) -> float:
        return 1.0 if math.isinf(self.load) else self.load / (self.load + SOURCE_IMPEDANCE)


class GeneratorModel(ScpiInstrument):
    MAKER: ClassVar[str]
    MEMORY: ClassVar[dict[str, int]]
    """The points that each product holds."""

    def __init__(
        self,
        simulation: Simulation,
        product: str,
        memory: int | None = None,
        mishap: Mishap | None = None,
    ) -> None:
        self.memory = memory or self.MEMORY[product]
        super().__init__(simulation, self.MAKER, product, 8 * self.memory + 2**20, mishap)
        self.output: Wire[Trace] = Wire()
        """The voltage behind the source impedance."""
        self.settings = Settings()
        self.reset()
        self.define()

    def define(self) -> None:
        """Add the dialect's commands."""

    def reset(self) -> None:
        self.settings = Settings()

    def setting(
        self, header: str, name: str, parse: Callable[[Command], float | bool | str]
    ) -> None:
        self.on(header, lambda command: setattr(self.settings, name, parse(command)))
        self.on(f"{header}?", lambda _: as_reply(getattr(self.settings, name)))

    def levels(self, amplitude: str, offset: str) -> None:
        self.on(amplitude, self.set_amplitude)
        self.on(offset, self.set_offset)
        self.on(
            f"{amplitude}?", lambda _: as_reply(self.settings.open_vpp * self.settings.into_load)
        )
        self.on(
            f"{offset}?", lambda _: as_reply(self.settings.open_offset * self.settings.into_load)
        )

    def set_amplitude(self, command: Command) -> None:
        share = self.settings.into_load
        highest = _MAX_OPEN_VPP - 2 * abs(self.settings.open_offset)
        vpp = number(command, _MIN_OPEN_VPP * share, highest * share)
        self.settings.open_vpp = float(f"{vpp:.4g}") / share

    def set_offset(self, command: Command) -> None:
        share = self.settings.into_load
        farthest = (_MAX_OPEN_VPP - self.settings.open_vpp) / 2 * share
        self.settings.open_offset = number(command, -farthest, farthest) / share

    def fire(self, codes: Codes | None, rate: float, span: tuple[int, int], *, armed: bool) -> None:
        """Play a burst in which the codes of `span` are the ends of the amplitude."""
        settings = self.settings
        if not (armed and settings.burst and settings.burst_mode == "TRIG") or self.busy:
            raise ScpiError(-211, "Trigger ignored")
        if codes is None:
            raise ScpiError(-221, "Settings conflict; the model plays uploaded waveforms only")
        gain = settings.open_vpp / max(span[1] - span[0], 1)
        gain *= -1 if settings.polarity == "INV" else 1
        self.begin(self._burst(codes, rate, gain, settings.open_offset - gain * sum(span) / 2))

    def _burst(self, codes: Codes, rate: float, gain: float, offset: float) -> Process:
        env = self.simulation.env

        def send(block: Codes) -> None:
            volts = block.astype(np.float32)
            volts *= np.float32(gain)
            volts += np.float32(offset)
            self.output.send(Trace(volts, rate, env.now))

        size, was_on = math.ceil(_BLOCK * rate), False
        for _ in range(round(self.settings.cycles)):
            for first in range(0, len(codes), size):
                block = codes[first : first + size]
                if self.settings.output:
                    was_on = True
                    send(block)
                yield env.timeout(len(block) / rate)
        if was_on:
            send(np.full(math.ceil(_REST * rate), codes[0]))
        yield env.timeout(_REST)


def block_of(command: Command, datatype: str, lowest: int, highest: int) -> Codes:
    if command.block is None:
        raise ScpiError(-109, "Missing parameter")
    if not command.block or len(command.block) % 2:
        raise ScpiError(-161, "Invalid block data")
    codes: Codes = np.frombuffer(command.block, dtype=datatype)
    if not lowest <= codes.min() <= codes.max() <= highest:
        raise ScpiError(-222, "Data out of range")
    return codes
