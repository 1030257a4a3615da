"""The RS-485 line between a serial port and a slave, with the time that characters take."""

from collections.abc import Container
from functools import partial

from rig.errors import InputError
from rig.models.dp.faults import Fault
from rig.models.dp.slave import Slave
from rig.models.simulation import Link, Simulation, Wire
from rig.protocols.profibus import framing
from rig.protocols.profibus.fdl import Telegram
from rig.protocols.profibus.framing import Cause, Form
from rig.signals.capture import Edges
from rig.signals.uart import character_bits, uart_edges

_CHARACTER_BITS = character_bits(parity=True)
_FORGETS_AFTER = 0.02
"""A real slave drops half a frame at once. A host behind a socket may be slower than that."""
_LONGEST_BACKLOG = 5.0


class LineModel:
    def __init__(
        self,
        simulation: Simulation,
        slave: Slave,
        baud: int,
        faults: Container[Fault],
        *,
        echoes: bool,
    ) -> None:
        self._simulation, self._slave, self._baud, self._faults = simulation, slave, baud, faults
        self._echoes = echoes
        self.link = Link()
        self.link.on_data = self._on_data
        self.pin: Wire[Edges] = Wire()
        self.pin.send(Edges.steady(True, 0.0, 0.0))
        self._held, self._free_at = b"", 0.0

    def _on_data(self, octets: bytes) -> None:
        now = self._simulation.now()
        if self._free_at - now < _LONGEST_BACKLOG:
            is_fresh = now - self._free_at > _FORGETS_AFTER
            octets = octets[: 4 * framing.LONGEST_FRAME]
            self._simulation.at(self._occupy(octets, now), partial(self._hear, octets, is_fresh))

    def _occupy(self, octets: bytes, earliest: float) -> float:
        start = max(earliest, self._free_at)
        if self.pin.listeners:
            self.pin.send(uart_edges(octets, start, self._baud))
        self._free_at = start + len(octets) * _CHARACTER_BITS / self._baud
        return self._free_at

    def _hear(self, octets: bytes, is_fresh: bool) -> None:
        if self._echoes:
            self.link.to_host += octets
        self._held = octets if is_fresh else self._held + octets
        while self._held:
            length = framing.frame_length(self._held, Form.RS485)
            if length and length > len(self._held):
                return
            frame, self._held = self._held[:length], self._held[length:] if length else b""
            flaw = framing.check(frame, Form.RS485)
            if flaw is None or (flaw is Cause.FCS and Fault.NO_FCS_CHECK in self._faults):
                self._answer(framing.body_of(frame, Form.RS485))

    def _answer(self, body: bytes) -> None:
        try:
            reply = self._slave.answer(Telegram.from_body(body), now := self._simulation.now())
        except InputError:
            return
        if reply:
            declared = self._slave.station.gsd.max_tsdr.get(self._baud) or 1000
            bits = declared + 20 if Fault.SLOW_REPLY in self._faults else self._slave.min_tsdr + 1
            end = self._occupy(reply.rs485, now + bits / self._baud)
            self._simulation.at(end, partial(self.link.to_host.extend, reply.rs485))
