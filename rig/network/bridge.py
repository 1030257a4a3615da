"""One of a bridge's two masters, which speaks the Inter-Domain Protocol."""

from collections.abc import Collection
from contextlib import suppress
from functools import partial

from rig.errors import InputError
from rig.network.proxy import StartUpProxy
from rig.network.token_ring import Job, MasterNode
from rig.protocols.dp.services import FDL_STATUS, Reply
from rig.protocols.profibus import inter_domain
from rig.protocols.profibus.fdl import Telegram
from rig.protocols.profibus.inter_domain import OpenTransactions, Transaction
from rig.protocols.profibus.meaning import BROADCAST, REQUEST, header_of

_LONGEST_QUEUE = 256


class BridgeMaster:
    partner: "BridgeMaster"

    def __init__(
        self,
        node: MasterNode,
        *,
        routes: Collection[int],
        neighbours: Collection[int],
        delay: float,
        timer: float,
        proxy: bool,
    ) -> None:
        """`routes` are the addresses behind it, and `neighbours` those in its own ring."""
        self._node, self._neighbours, self._delay = node, neighbours, delay
        self._simulation = node.medium.simulation
        self.routes = routes
        self.transactions = OpenTransactions(timer)
        self._proxy = StartUpProxy(self.transactions, self._open) if proxy else None
        node.on_foreign_request = self._on_request

    def _on_request(self, request: Telegram) -> Telegram | None:
        # A status request belongs to the upkeep of its own ring.
        is_ours = request.da in self.routes and request.fc & 0x0F != FDL_STATUS & 0x0F
        if not is_ours and request.da != BROADCAST:
            return None
        if not header_of(request.body).awaits_reply:
            self._hand_over(request)
            return None
        if not inter_domain.fits(request):
            return _no_room(request)
        now = self._simulation.now()
        if self._proxy and (reply := self._proxy.answer(request, now)):
            return reply
        if (transaction := self.transactions.find(request, now)) is None:
            self._open(request)
        elif transaction.response:
            self.transactions.close(transaction)
            return transaction.response
        return None

    def _open(self, request: Telegram) -> Transaction | None:
        if transaction := self.transactions.open(request, self._simulation.now()):
            self._hand_over(inter_domain.embed(request, transaction.identifier))
        return transaction

    def _hand_over(self, telegram: Telegram) -> None:
        arrives = self._simulation.now() + self._delay
        self._simulation.at(arrives, partial(self.partner.take_over, telegram))

    def take_over(self, telegram: Telegram) -> None:
        if not inter_domain.is_idf(telegram) or telegram.da not in self._neighbours:
            self._queue(Job(telegram.rs485))
            return
        with suppress(InputError):  # Something that only looks like an IDF goes no further.
            identifier, original = inter_domain.extract(telegram)
            if original.fc & REQUEST:
                self._queue(Job(original.rs485, partial(self._on_reply, original, identifier)))
            else:
                self.transactions.store(telegram, self._simulation.now())

    def _on_reply(
        self, request: Telegram, identifier: int, reply: Telegram | None, retries: int
    ) -> None:
        self._node.figures.retries += retries
        self._node.figures.unanswered += reply is None
        if reply:
            carried = reply if inter_domain.fits(reply) else _no_room(request)
            self._hand_over(inter_domain.embed(carried, identifier, request))

    def _queue(self, job: Job) -> None:
        if self._node.is_on and len(self._node.queue) < _LONGEST_QUEUE:
            self._node.queue.append(job)
        else:
            self._node.medium.figures.dropped += 1


def _no_room(request: Telegram) -> Telegram:
    return Telegram(request.sa, request.da, Reply.RR)
