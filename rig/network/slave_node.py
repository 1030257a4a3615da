"""The rig's slave model, on a segment."""

from collections.abc import Callable

from rig.models.dp.slave import Slave
from rig.network.description import SlaveTable
from rig.network.figures import SlaveFigures
from rig.network.medium import Medium, Transmission
from rig.network.node import Node
from rig.protocols.profibus.framing import Cause


class SlaveNode(Node):
    def __init__(
        self,
        name: str,
        rank: int,
        table: SlaveTable,
        medium: Medium,
        new_model: Callable[[], Slave],
        *,
        hears_all: bool,
    ) -> None:
        """One that is under test `hears_all`, so that it can be wrong about what is for it."""
        self.figures = SlaveFigures()
        super().__init__(name, rank, table.address, medium, self.figures)
        self._new_model, self._reply_time = new_model, table.reply_time
        self.model = new_model()
        if hears_all:
            medium.listeners.append(self)
        else:
            medium.addressees[table.address] = self

    def hear(self, heard: Transmission) -> None:
        request = heard.telegram
        if heard.reading and heard.reading.flaw is Cause.FCS:
            request = self.model.telegram_in(heard.reading.octets)
        if request and self.is_on and (reply := self.model.answer(request, heard.end)):
            usual = self.model.reply_bits(round(self.medium.line.baud)) - 1
            self._reply(heard, reply, max(usual, self._reply_time))

    def _reset(self) -> None:
        self.model = self._new_model()
