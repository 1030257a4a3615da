"""The air: who can be found and paged, how long that takes, and what makes packets get lost."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from random import Random

from rig.models.bluetooth.baseband import PACKETS, SLOT, AclLink, Air, End
from rig.models.simulation import Process, Simulation
from rig.signals.stimfile import StimFile

PAGE_TIMEOUT = 5.12

_PAGE_HANDSHAKE = 6 * SLOT
_INQUIRY_BACKOFF = 1023 * SLOT
_TRAIN_TIME = 2.56
"""An inquiry covers half of the frequencies for this long, and then the other half."""


@dataclass(frozen=True)
class RadioTraits:
    bit_error_rate: float = 0.0
    packets: str = "DH"
    supervision_timeout: float = 20.0
    emi: StimFile | None = None
    """Runs from the first link on, over and over. A packet that meets a forced level is lost."""
    out_of_range: tuple[float, float] = (math.inf, 0.0)
    """When, counted from the first link, and for how long."""


@dataclass(eq=False)
class Antenna:
    address: str
    on_paged: Callable[[End], None]
    takes_call_from: Callable[[str], bool]
    discoverable: bool = False
    connectable: bool = False
    inquiry_interval: float = 1.28
    page_interval: float = 1.28
    in_range: bool = True


class Radio:
    def __init__(self, simulation: Simulation, traits: RadioTraits, seed: int) -> None:
        self.simulation, self._traits = simulation, traits
        self.antennas: dict[str, Antenna] = {}
        self._random = Random(seed)
        self._first_link = math.inf

    def inquire(self, caller: Antenna, seconds: float, on_found: Callable[[str], None]) -> None:
        def answer(other: Antenna) -> None:
            if other.discoverable and self._can_reach(caller, other):
                on_found(other.address)

        for other in self.antennas.values():
            delay = self._random.uniform(0, other.inquiry_interval)
            delay += self._random.uniform(0, _INQUIRY_BACKOFF) + self._random.choice(
                [0, _TRAIN_TIME]
            )
            if other is not caller and delay < seconds:
                self.simulation.at(self.simulation.now() + delay, partial(answer, other))

    def page(self, caller: Antenna, address: str, on_done: Callable[[End | None], None]) -> None:
        self.simulation.env.process(self._page(caller, address, on_done))

    def _page(
        self, caller: Antenna, address: str, on_done: Callable[[End | None], None]
    ) -> Process:
        env = self.simulation.env
        deadline, scans = env.now + PAGE_TIMEOUT, self._random.random()
        while True:
            called = self.antennas.get(address)
            wait = scans * called.page_interval + _PAGE_HANDSHAKE if called else 1.0
            if env.now + wait > deadline:
                yield env.timeout(deadline - env.now)
                return on_done(None)
            yield env.timeout(wait)
            called, scans = self.antennas.get(address), 1.0
            if called and called is not caller and self._answers_page(caller, called):
                link = self._link(caller, called)
                called.on_paged(link.slave)
                return on_done(link.master)

    def _answers_page(self, caller: Antenna, called: Antenna) -> bool:
        is_willing = called.connectable and called.takes_call_from(caller.address)
        return is_willing and self._can_reach(caller, called)

    def _link(self, master: Antenna, slave: Antenna) -> AclLink:
        traits = self._traits
        self._first_link = min(self._first_link, self.simulation.now())
        air = Air(
            PACKETS[traits.packets],
            traits.supervision_timeout,
            traits.bit_error_rate,
            lambda start, stop: self._can_reach(master, slave) and not self._is_jammed(start, stop),
            self._random.random,
        )
        return AclLink(self.simulation, air, master.address, slave.address)

    def _can_reach(self, one: Antenna, other: Antenna) -> bool:
        leaves, away_for = self._traits.out_of_range
        is_away = 0 <= self.simulation.now() - self._first_link - leaves < away_for
        return one.in_range and other.in_range and not is_away

    def _is_jammed(self, start: float, stop: float) -> bool:
        if not (script := self._traits.emi) or not script.forced:
            return False
        period = script.end if math.isfinite(script.forced[-1].stop) else math.inf
        return bool(script.between(start - self._first_link, stop - self._first_link, period))
