"""The analyzer model as a BeagleLogic on TCP, which sigrok-cli's driver of that name can read."""

import math
from collections.abc import Sequence

import numpy as np

from rig.models.analyzer import clipped
from rig.models.simulation import Link, Process, Simulation, Wire
from rig.signals.capture import Edges

_DEFAULTS = {
    "samplerate": 1_000_000,
    "sampleunit": 1,
    "memalloc": 1 << 25,
    "bufunitsize": 1 << 22,
    "triggerflags": 0,
}
_MAX_RATE = 100_000_000
_TICK = 0.01


class BeagleLogicModel:
    def __init__(self, simulation: Simulation, wires: Sequence[Wire[Edges]]) -> None:
        self._simulation = simulation
        self._wires = wires

    def connect(self) -> Link:
        return _Client(self._simulation, self._wires).link


class _Client:
    def __init__(self, simulation: Simulation, wires: Sequence[Wire[Edges]]) -> None:
        self.link = Link()
        self.link.on_data = self._on_data
        self._simulation, self._wires = simulation, wires
        self._settings = dict(_DEFAULTS)
        self._line = b""
        self._streams = 0

    def _on_data(self, data: bytes) -> None:
        *lines, self._line = (self._line[-100:] + data).split(b"\n")
        for line in lines:
            if reply := self._obey(*line.decode("latin-1").split()[:2]):
                self.link.to_host += f"{reply}\r\n".encode()

    def _obey(self, name: str = "", value: str | None = None) -> str | None:
        if name in ("get", "close"):
            self._streams += 1
            if name == "get":
                self._simulation.env.process(self._stream(self._streams))
            return None
        if name == "version":
            return "BeagleLogic 1.0"
        if name in self._settings and value is None:
            return str(self._settings[name])
        if name not in self._settings or not (value and value.isdecimal() and len(value) < 12):
            return "error"
        if name == "samplerate" and not 0 < int(value) <= _MAX_RATE:
            return "error"
        self._settings[name] = int(value)
        return "ok"

    def _stream(self, number: int) -> Process:
        rate, began = self._settings["samplerate"], self._simulation.now()
        # Unit 1 is a byte for each sample, and 0 is two.
        unit = np.dtype("u1" if self._settings["sampleunit"] else "<u2")
        sent = 0
        with clipped(self._wires) as clips:
            while True:
                yield self._simulation.env.timeout(_TICK)
                overrun = len(self.link.to_host) > _DEFAULTS["memalloc"]
                self.link.closed |= overrun
                if number != self._streams or self.link.closed:
                    return
                due = math.floor((self._simulation.now() - began) * rate)
                samples = np.zeros(due - sent, dtype=unit)
                for bit, clip in enumerate(clips):
                    edges = clip.take(began + sent / rate, began + due / rate).shifted(-began)
                    if edges.initial or len(edges.times):
                        samples |= edges.levels(rate) << bit
                self.link.to_host += samples.tobytes()
                sent = due
