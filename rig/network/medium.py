"""A segment: who sends on it, who wins where two do, and what the others hear."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from typing import Protocol

from rig.models.simulation import Simulation
from rig.network.figures import SegmentFigures, StationFigures
from rig.network.lines import Line, MediumKind, Reading, read_undisturbed
from rig.protocols.profibus import framing
from rig.protocols.profibus.fdl import Kind, Telegram, telegram_in
from rig.protocols.profibus.framing import Form
from rig.protocols.profibus.meaning import BROADCAST, REQUEST
from rig.protocols.profibus.timing import MIN_TSDR, SYNC_BITS
from rig.signals.capture import Edges
from rig.signals.stimfile import Forced, StimFile

HISTORY = 2000
"""So many transmissions are remembered, which bounds the memory."""
OVERRIDDEN, NO_PAUSE = "overridden", "no idle time before it"


class Sender(Protocol):
    name: str
    address: int
    rank: int
    """On a telegram medium the lowest wins."""


class Listener(Protocol):
    def hear(self, heard: "Transmission") -> None: ...


@dataclass(slots=True, eq=False)
class Message:
    """What all repetitions of one telegram share."""

    octets: bytes
    author: StationFigures
    is_damaged: bool = False


@dataclass(slots=True, eq=False)
class Transmission:
    sender: Sender
    message: Message
    start: float
    end: float
    source: "Transmission | None" = None
    """What a repeater is passing on. It always ends earlier."""
    is_crowded: bool = False
    reading: Reading | None = None
    """Once it has ended."""
    telegram: Telegram | None = None
    """Once it has ended, if it was whole."""

    @property
    def is_spoiled(self) -> bool:
        """A repeater cannot take back what it has begun, so it breaks the end."""
        reading = self.source.reading if self.source else None
        if reading is None or reading.flaw is None:
            return False
        # Octets that were sent wrong on purpose go on as they are.
        return reading != (self.message.octets, framing.check(self.message.octets, Form.RS485))


def is_initiative(telegram: Telegram | None) -> bool:
    """Only the holder of the token sends such a one."""
    return telegram is not None and (bool(telegram.fc & REQUEST) or telegram.kind is Kind.TOKEN)


class Medium:
    def __init__(
        self,
        simulation: Simulation,
        name: str,
        line: Line,
        scripts: Sequence[StimFile],
        emi_period: float,
    ) -> None:
        self.simulation, self.name, self.line = simulation, name, line
        self._scripts = [(script, emi_period) for script in scripts]
        self.figures = SegmentFigures()
        self.listeners: list[Listener] = []
        self.addressees: dict[int, Listener] = {}
        """They hear only whole telegrams that are for them, which saves much time."""
        self.on_start: list[Callable[[Transmission], None]] = []
        self.busy_until = 0.0
        self.history: deque[Transmission] = deque(maxlen=HISTORY)
        self._longest = line.duration(2 * framing.LONGEST_FRAME)
        self._pause = (line.kind is MediumKind.UART) / line.baud

    def send(
        self, sender: Sender, message: Message, source: Transmission | None = None
    ) -> Transmission:
        now = self.simulation.now()
        sent = Transmission(
            sender, message, now, now + self.line.duration(len(message.octets)), source
        )
        if now < self.busy_until + self._lead(sent):
            sent.is_crowded = True
            for other in self.during(now, now):
                other.is_crowded = True
        self.busy_until = max(self.busy_until, sent.end)
        self.history.append(sent)
        self.simulation.at(sent.end, partial(self._finish, sent))
        for tell in self.on_start:
            tell(sent)
        return sent

    def force(self, level: bool, seconds: float) -> None:
        now = self.simulation.now()
        self._scripts.append((StimFile((Forced(now, now + seconds, level),)), float("inf")))

    def during(self, start: float, stop: float) -> list[Transmission]:
        recent = takewhile(lambda t: t.start > start - self._longest, reversed(self.history))
        return [t for t in recent if t.end > start and t.start <= stop][::-1]

    def emi_between(self, start: float, stop: float) -> list[list[Forced]]:
        return [script.between(start, stop, period) for script, period in self._scripts]

    def edges_between(self, start: float, stop: float, *, ended_only: bool = False) -> Edges:
        drivers = [
            self.line.edges(t.message.octets, t.start, t.sender.address, spoiled=t.is_spoiled)
            for t in self.during(start, stop)
            if not self._is_overridden(t) and (t.reading or not ended_only)
        ]
        return self.line.resolve(drivers, self.emi_between(start, stop), start, stop)

    def _lead(self, sent: Transmission) -> float:
        """How long the line must have been idle, less half a bit."""
        if not self._pause:
            return 0.0
        bits = SYNC_BITS if is_initiative(telegram_in(sent.message.octets)) else MIN_TSDR
        return (bits - 0.5) * self._pause

    def _is_overridden(self, sent: Transmission) -> bool:
        if not sent.is_crowded or self.line.kind is not MediumKind.TELEGRAM:
            return False
        return any(t.sender.rank < sent.sender.rank for t in self.during(sent.start, sent.end))

    def _read(self, sent: Transmission) -> Reading:
        octets, line = sent.message.octets, self.line
        is_disturbed = self._scripts and any(
            self.emi_between(sent.start - self._lead(sent), sent.end)
        )
        if self._is_overridden(sent):
            return Reading(b"", OVERRIDDEN)
        if not is_disturbed and line.kind is MediumKind.TELEGRAM and not sent.is_spoiled:
            return Reading(
                octets, None if telegram_in(octets) else framing.check(octets, Form.RS485)
            )
        if not is_disturbed and not sent.is_crowded:
            return read_undisturbed(line, octets, sent.is_spoiled)
        begins = sent.start - 0.25 / line.baud
        edges = self.edges_between(begins - self._lead(sent), sent.end + 0.25 / line.baud)
        reading, before = (
            line.read(edges.between(begins, edges.stop)),
            edges.between(edges.start, begins),
        )
        was_idle = not self._pause or (before.initial and not len(before.times))
        return reading if was_idle or reading.flaw else Reading(reading.octets, NO_PAUSE)

    def _finish(self, sent: Transmission) -> None:
        sent.reading = reading = self._read(sent)
        sent.telegram = telegram = None if reading.flaw else telegram_in(reading.octets)
        self.figures.telegrams += 1
        self.figures.busy += sent.end - sent.start
        if telegram is None:
            self.figures.errors += 1
            sent.message.author.errors += not sent.message.is_damaged
            sent.message.is_damaged = True
        elif telegram.da == BROADCAST:
            for listener in self.addressees.values():
                listener.hear(sent)
        elif telegram.fc & REQUEST and (addressee := self.addressees.get(telegram.da)):
            addressee.hear(sent)
        sender: object = sent.sender
        for listener in self.listeners:
            if listener is not sender:
                listener.hear(sent)
