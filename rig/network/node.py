"""What masters and slaves share: a place on a medium, and a power switch."""

from abc import ABC, abstractmethod
from functools import partial

from rig.network.figures import StationFigures
from rig.network.medium import Medium, Message, Transmission
from rig.protocols.profibus.fdl import Telegram


class Node(ABC):
    def __init__(
        self, name: str, rank: int, address: int, medium: Medium, figures: StationFigures
    ) -> None:
        self.name, self.rank, self.address, self.medium = name, rank, address, medium
        self._figures = figures
        self._simulation = medium.simulation
        self.is_on = False

    def switch(self, on: bool) -> None:
        if on != self.is_on:
            self.is_on = on
            self._reset()

    @abstractmethod
    def hear(self, heard: Transmission) -> None: ...

    @abstractmethod
    def _reset(self) -> None:
        """Forget everything, as without power."""

    def _transmit(self, octets: bytes) -> Transmission:
        self._figures.sent += 1
        return self.medium.send(self, Message(octets, self._figures))

    def _reply(self, request: Transmission, reply: Telegram, bits: float) -> None:
        start = request.end + bits / self.medium.line.baud
        self._simulation.at(start, partial(self._send_reply, reply.rs485))

    def _send_reply(self, octets: bytes) -> None:
        if self.is_on:
            self._transmit(octets)
