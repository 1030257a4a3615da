"""The hopping channel, and which packets interference destroys on it."""

from random import Random

from rig.models.bluetooth.baseband import SLOT
from rig.piconet.description import CHANNELS, MAX_SLAVES, Interference
from rig.signals.stimfile import StimFile

_HOPS = 50 * CHANNELS


class Air:
    """Its hops are random, not Bluetooth's own. No channel comes twice within reach of a skew."""

    def __init__(self, interference: Interference, script: StimFile | None, seed: int) -> None:
        self._interference, self._script, self._random = interference, script, Random(seed)
        self._blocked = set(interference.channels)
        self._hops: list[int] = []
        while len(self._hops) < _HOPS:
            turn = self._random.sample(range(CHANNELS), CHANNELS)
            joins_well = not set(turn[:MAX_SLAVES]) & set(self._hops[-MAX_SLAVES:])
            if joins_well and not set(turn[-MAX_SLAVES:]) & set(self._hops[:MAX_SLAVES]):
                self._hops += turn

    def channel(self, slot: int, skew: int = 0) -> int:
        return self._hops[(slot + skew) % _HOPS]

    def spares(self, slot: int, skew: int = 0, slots: int = 1) -> bool:
        """Whether one receiver gets the packet that begins in this slot."""
        # A packet ends well before its last slot does.
        span = slot * SLOT, (slot + slots - 0.4) * SLOT
        is_jammed = self._script and self._script.between(*span, self._interference.emi_period)
        is_lucky = self._random.random() >= self._interference.loss
        return is_lucky and not is_jammed and self.channel(slot, skew) not in self._blocked
