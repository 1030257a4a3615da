"""A serial port that speaks through a master of a network, as an interface card does."""

from functools import partial

from rig.models.simulation import Link, Wire
from rig.network.medium import Medium, Transmission
from rig.network.token_ring import Job, MasterNode
from rig.protocols.profibus.fdl import Telegram, telegram_in
from rig.protocols.profibus.framing import LONGEST_FRAME
from rig.protocols.profibus.meaning import header_of
from rig.signals.capture import Edges

_LONGEST_QUEUE = 64


class Gateway:
    """It sends each write when it next holds the token."""

    def __init__(self, master: MasterNode, remote: int | None, patience: float) -> None:
        """A request to the `remote` slave is repeated until a bridge has its reply."""
        self._master, self._remote, self._patience = master, remote, patience
        self._now = master.medium.simulation.now
        self.link = Link()
        self.link.on_data = lambda octets: self._queue(octets, self._now() + patience)

    def _queue(self, octets: bytes, gives_up_at: float) -> None:
        request = telegram_in(octets := octets[:LONGEST_FRAME])
        awaits_reply = request is None or header_of(request.body).awaits_reply
        done = partial(self._on_reply, octets, gives_up_at) if awaits_reply else None
        if len(self._master.queue) < _LONGEST_QUEUE:
            self._master.queue.append(Job(octets, done, is_raw=True))

    def _on_reply(
        self, octets: bytes, gives_up_at: float, reply: Telegram | None, _retries: int
    ) -> None:
        request = telegram_in(octets)
        if reply:
            self.link.to_host += reply.rs485
        elif request and request.da == self._remote and self._now() < gives_up_at:
            self._queue(octets, gives_up_at)


class Probe:
    """An analyzer's lead on a segment."""

    def __init__(self, medium: Medium) -> None:
        self._medium, self._sent_to = medium, 0.0
        self.pin: Wire[Edges] = Wire()
        self.pin.send(medium.edges_between(0.0, 0.0))
        medium.listeners.append(self)

    def hear(self, heard: Transmission) -> None:
        if self.pin.listeners:
            self.pin.send(self._medium.edges_between(self._sent_to, heard.end))
            self._sent_to = heard.end
