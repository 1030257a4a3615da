"""An ACL link of Bluetooth 1.1: slots, packet types, resends and the supervision timeout."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from rig.models.simulation import Alarm, Simulation
from rig.protocols.bluetooth.primitives import Primitive, Result

SLOT = 625e-6
POLL_INTERVAL = 40 * SLOT
"""A slave speaks only when the master has spoken, which an idle one does this often."""

_HEADER_BITS = 18
_HEADER_TIME = 126e-6


class PacketType(NamedTuple):
    slots: int
    capacity: int
    corrects_errors: bool

    def payload_bits(self, size: int) -> int:
        """On the air, with the payload's own header and its CRC."""
        bits = 8 * (size + (3 if self.slots == 1 else 4)) if size else 0
        return 15 * math.ceil(bits / 10) if self.corrects_errors else bits

    def survival(self, size: int, error_rate: float) -> float:
        """The chance that a payload arrives whole. DM corrects one bit in each block of 15."""
        good, bits = 1 - error_rate, self.payload_bits(size)
        if self.corrects_errors:
            return math.pow(good**15 + 15 * error_rate * good**14, bits // 15)
        return good**bits


PACKETS = {
    "DM": (PacketType(1, 17, True), PacketType(3, 121, True), PacketType(5, 224, True)),
    "DH": (PacketType(1, 27, False), PacketType(3, 183, False), PacketType(5, 339, False)),
}


def header_survival(error_rate: float) -> float:
    """Each of its bits is sent three times."""
    return (1 - 3 * error_rate**2 + 2 * error_rate**3) ** _HEADER_BITS


@dataclass
class _Queued:
    octets_left: int
    message: Primitive
    on_sent: Callable[[], None] | None


class End:
    """One device's hold on a link. Messages stand for the L2CAP packets of their size."""

    def __init__(self, link: "AclLink", remote: str) -> None:
        self._link, self.remote = link, remote
        self.on_message: Callable[[Primitive], None] = lambda message: None
        self.on_lost: Callable[[Result], None] = lambda reason: None
        self.queue: deque[_Queued] = deque()
        self.is_held = True

    def send(
        self, size: int, message: Primitive, on_sent: Callable[[], None] | None = None
    ) -> None:
        self.queue.append(_Queued(size, message, on_sent))
        if self is self._link.master:
            self._link.wake()

    def detach(self) -> None:
        """End the link, after what is queued."""
        self.send(1, Primitive("detach"), lambda: self._link.end(Result.NORMAL_DISCONNECT))

    def abandon(self) -> None:
        """Fall silent, as in a reset. The other side must find that out by itself."""
        self.is_held = False
        self.queue.clear()


class Air(NamedTuple):
    """What the link needs to know of its surroundings."""

    packets: tuple[PacketType, ...]
    supervision_timeout: float
    error_rate: float
    is_clear: Callable[[float, float], bool]
    """Whether a packet between these times can be heard at all."""
    random: Callable[[], float]


class AclLink:
    """One event for each packet of the master with the slave's reply."""

    def __init__(self, simulation: Simulation, air: Air, master: str, slave: str) -> None:
        self._simulation, self._air = simulation, air
        self.master, self.slave = End(self, slave), End(self, master)
        self.resends = 0
        self._born = self._last_heard = simulation.now()
        self._is_busy = self._has_ended = False
        self._poll = Alarm(simulation, self.wake)
        self._poll.set(self._born + POLL_INTERVAL)

    def wake(self) -> None:
        if self._is_busy or self._has_ended:
            return
        self._is_busy = True
        pairs = math.ceil((self._simulation.now() - self._born) / (2 * SLOT) - 1e-4)
        start = self._born + 2 * SLOT * pairs
        down, reply_at, heard, down_whole = self._transmit(self.master, start)
        up, stop, answered, up_whole = (
            self._transmit(self.slave, reply_at) if heard else (0, reply_at + SLOT, False, False)
        )
        moved = [
            (self.master, self.slave, down, down_whole),
            (self.slave, self.master, up, up_whole),
        ]
        self._simulation.at(stop, lambda: self._finish(moved, answered=answered))

    def end(self, reason: Result) -> None:
        self._has_ended = True
        for end in (self.master, self.slave):
            if end.is_held:
                end.abandon()
                end.on_lost(reason)

    def _transmit(self, end: End, start: float) -> tuple[int, float, bool, bool]:
        """Its size, when its slots are over, and whether its header and its payload arrive."""
        air = self._air
        left = end.queue[0].octets_left if end.queue else 0
        kind = next((kind for kind in air.packets if kind.capacity >= left), air.packets[-1])
        size = min(left, kind.capacity)
        stop = start + _HEADER_TIME + kind.payload_bits(size) * 1e-6
        heard = whole = end.is_held and air.is_clear(start, stop)
        if heard and air.error_rate:
            heard = air.random() < header_survival(air.error_rate)
            whole = air.random() < kind.survival(size, air.error_rate)
        return size, start + kind.slots * SLOT, heard, whole

    def _finish(self, moved: list[tuple[End, End, int, bool]], *, answered: bool) -> None:
        now = self._simulation.now()
        if answered:
            self._last_heard = now
        elif now - self._last_heard >= self._air.supervision_timeout:
            self.end(Result.LINK_LOSS)
        for sender, receiver, size, whole in moved:
            if size and not (answered and whole):
                self.resends += 1
            elif size and sender.queue:
                sender.queue[0].octets_left -= size
                if not sender.queue[0].octets_left:
                    _deliver(sender.queue.popleft(), receiver)
        self._is_busy = False
        # A master that has had no answer for long tries only as often as it polls.
        has_work = self.master.queue or (answered and moved[1][2])
        if has_work and now - self._last_heard < POLL_INTERVAL:
            self.wake()
        else:
            self._poll.set(now + POLL_INTERVAL - 3 * SLOT)


def _deliver(queued: _Queued, receiver: End) -> None:
    if receiver.is_held:
        receiver.on_message(queued.message)
    if queued.on_sent:
        queued.on_sent()
