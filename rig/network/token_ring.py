"""A master's data link layer: the token, its ring, and message cycles with their retries."""

import math
from collections import deque
from collections.abc import Callable, Generator
from typing import NamedTuple, Protocol, TypeVar

from rig.models.simulation import Alarm
from rig.network.figures import MasterFigures
from rig.network.medium import Medium, Transmission, is_initiative
from rig.network.node import Node
from rig.network.planning import MasterTimes
from rig.network.ring_list import RingList
from rig.protocols.dp.services import FDL_STATUS, Reply
from rig.protocols.profibus.fdl import Kind, Telegram, telegram_in
from rig.protocols.profibus.meaning import header_of
from rig.protocols.profibus.timing import MIN_TSDR, TOKEN_TRIES, token_timeout

Outcome = TypeVar("Outcome")
_Steps = Generator[float, Transmission | None, Outcome]
"""Yields a deadline, and is sent the next telegram that ends, or None at the deadline."""

_NOT_READY, _READY, _IN_RING = 0x10, 0x20, 0x30


class Job(NamedTuple):
    octets: bytes
    done: Callable[[Telegram | None, int], None] | None = None
    """Gets the reply and the number of retries. Without it, no reply is awaited."""
    is_raw: bool = False
    """Sent once, and whatever reply comes is taken."""


class User(Protocol):
    def next_job(self) -> Job | None:
        """None ends this visit of the token."""

    def reset(self) -> None: ...


class _SecondToken(Exception):
    """Another master acts as if it held the token, so this one gives its own up."""


class MasterNode(Node):
    def __init__(
        self, name: str, rank: int, address: int, medium: Medium, times: MasterTimes
    ) -> None:
        self.figures = MasterFigures()
        super().__init__(name, rank, address, medium, self.figures)
        self.times = times
        self.queue: deque[Job] = deque()
        """Goes before the user's jobs."""
        self.user: User | None = None
        self.on_foreign_request: Callable[[Telegram], Telegram | None] = lambda request: None
        self._alarm = Alarm(self._simulation, self._on_alarm)
        medium.listeners.append(self)
        self._reset()

    def hear(self, heard: Transmission) -> None:
        if not self.is_on:
            return
        if (telegram := heard.telegram) and telegram.kind is Kind.TOKEN:
            self._is_given_token = self.ring.witness(telegram.sa, telegram.da)
        elif telegram and is_initiative(telegram):
            self._is_given_token = False
            if reply := self._answer(telegram):
                self._reply(heard, reply, MIN_TSDR + 1)
        self._resume(heard)

    def _answer(self, request: Telegram) -> Telegram | None:
        if request.da != self.address:
            return self.on_foreign_request(request)
        if request.fc & 0x0F == FDL_STATUS & 0x0F:
            is_due = self.ring.is_ready and request.sa == self.ring.previous
            state = _IN_RING if self.ring.is_member else _READY if is_due else _NOT_READY
            return Telegram(request.sa, self.address, state)
        awaits_reply = header_of(request.body).awaits_reply
        return Telegram(request.sa, self.address, _IN_RING | Reply.RS) if awaits_reply else None

    def _reset(self) -> None:
        self.ring = RingList(self.address, self.times.highest_address)
        self.queue.clear()
        if self.user:
            self.user.reset()
        self._is_given_token = False
        self._last_token: float | None = None
        self._quiet_until = self._gap_due = self._simulation.now()
        self._gap: list[int] = []
        self._deadline = math.inf
        self._steps = self._run()
        if self.is_on:
            self._resume(None)

    def _resume(self, heard: Transmission | None) -> None:
        self._deadline = self._steps.send(heard)
        self._alarm.set(self._deadline)

    def _on_alarm(self) -> None:
        if self._simulation.now() >= self._deadline:
            self._resume(None)
        elif self._deadline < math.inf:
            self._alarm.set(self._deadline)

    def _run(self) -> _Steps[None]:
        while True:
            try:
                yield from self._await_token()
                yield from self._use_token()
                while not (yield from self._pass_token()):
                    yield from self._use_token()
            except _SecondToken:
                pass

    def _await_token(self) -> _Steps[None]:
        since, timeout = self._simulation.now(), token_timeout(self.address, self.times.slot)
        while not self._is_given_token:
            deadline = max(since, self.medium.busy_until) + timeout
            if self._simulation.now() >= deadline:
                yield from self._claim_token()
                break
            yield deadline
        self._is_given_token = False

    def _claim_token(self) -> _Steps[None]:
        self.figures.lost_tokens += self.ring.is_ready
        if self.ring.is_member:
            return
        self.ring.found()
        for _ in range(2):
            yield from self._send(_token(self.address, self.address))
        self._gap = self.ring.gap()
        while self._gap:
            yield from self._poll_gap()

    def _use_token(self) -> _Steps[None]:
        now = self._simulation.now
        rotation = 0.0 if self._last_token is None else now() - self._last_token
        if self._last_token is not None:
            self.figures.rotation.add(rotation)
        self._last_token = now()
        held_until = now() + self.times.target_rotation - rotation
        # However late the token is, the queue and the user each get one message cycle.
        for _ in range(len(self.queue)):
            yield from self._carry_out(self.queue.popleft())
            if now() >= held_until:
                break
        while self.user and (job := self.user.next_job()):
            yield from self._carry_out(job)
            if now() >= held_until:
                break
        if self._gap_due <= now() < held_until:
            self._gap = self._gap or self.ring.gap()
            yield from self._poll_gap()

    def _poll_gap(self) -> _Steps[None]:
        if self._gap and (address := self._gap.pop(0)) in self.ring.gap():
            reply = yield from self._ask(Telegram(address, self.address, FDL_STATUS).rs485)
            if reply and (reply.sa, reply.fc) == (address, _READY):
                self.ring.admit(address)
                self._gap = []
        if not self._gap:
            self._gap_due = self._simulation.now() + self.times.gap_update

    def _pass_token(self) -> _Steps[bool]:
        """False if this is the only master, which then keeps it."""
        while True:
            successor = self.ring.next
            for _ in range(TOKEN_TRIES):
                sent = yield from self._send(_token(successor, self.address))
                if successor == self.address:
                    yield from self._pause_until(sent.end)
                    return False
                if (yield from self._next_telegram(sent.end + self.times.slot)):
                    return True
            self.ring.drop(successor)

    def _carry_out(self, job: Job) -> _Steps[None]:
        if job.done is None:
            sent = yield from self._send(job.octets)
            self._quiet_until = sent.end + self.times.idle_unanswered
            return
        request, reply, retries = telegram_in(job.octets), None, 0
        try:
            for retries in range(1 if job.is_raw else 1 + self.times.retries):  # noqa: B007
                reply = yield from self._ask(job.octets)
                if reply and (job.is_raw or _answers(reply, request)):
                    break
                reply = None
        except _SecondToken:
            job.done(None, retries)
            raise
        job.done(reply, retries)

    def _ask(self, octets: bytes) -> _Steps[Telegram | None]:
        sent = yield from self._send(octets)
        heard = yield from self._next_telegram(sent.end + self.times.slot)
        if heard and is_initiative(heard.telegram):
            raise _SecondToken
        return heard.telegram if heard else None

    def _send(self, octets: bytes) -> _Steps[Transmission]:
        medium, idle = self.medium, self.times.idle
        while (due := max(medium.busy_until + idle, self._quiet_until)) > self._simulation.now():
            yield from self._pause_until(due)
        return self._transmit(octets)

    def _pause_until(self, time: float) -> _Steps[None]:
        while heard := (yield time):
            if is_initiative(heard.telegram):
                raise _SecondToken

    def _next_telegram(self, deadline: float) -> _Steps[Transmission | None]:
        """If one begins before the deadline."""
        heard = yield deadline
        if heard is None and self.medium.busy_until > self._simulation.now():
            heard = yield self.medium.busy_until
        return heard


def _answers(reply: Telegram, request: Telegram | None) -> bool:
    is_ours = request is not None and (reply.da, reply.sa) == (request.sa, request.da)
    return is_ours or reply.kind is Kind.SHORT_ACK


def _token(da: int, sa: int) -> bytes:
    return bytes([Kind.TOKEN, da, sa])
