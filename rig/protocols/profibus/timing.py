"""The usual bus parameters of each baud rate, in bit times. The formulas are UNVERIFIED."""

from typing import NamedTuple

SYNC_BITS = 33
"""Tsyn: the line is idle this long before each request and token."""
MIN_TSDR = 11
TOKEN_TRIES = 3
SLOT_MARGIN = 15
"""By this much the slot time exceeds the longest wait for a reply's first bit."""


class BusParameters(NamedTuple):
    slot_time: int
    max_tsdr: int
    quiet_time: int
    setup_time: int
    retries: int

    @property
    def idle_time(self) -> int:
        """Tid1: after a reply or a token."""
        return SYNC_BITS + 2 + 2 * self.setup_time + self.quiet_time

    @property
    def idle_time_unanswered(self) -> int:
        """Tid2: after a telegram that gets no reply."""
        return max(self.idle_time, self.max_tsdr)


_UP_TO = {
    19_200: BusParameters(100, 60, 0, 1, 1),
    45_450: BusParameters(640, 400, 0, 95, 1),
    187_500: BusParameters(100, 60, 0, 1, 1),
    500_000: BusParameters(200, 100, 0, 1, 1),
    1_500_000: BusParameters(300, 150, 0, 1, 1),
    3_000_000: BusParameters(400, 250, 3, 4, 2),
    6_000_000: BusParameters(600, 450, 6, 8, 3),
    12_000_000: BusParameters(1000, 800, 9, 16, 4),
}


def usual_parameters(baud: float) -> BusParameters:
    """Those of the next standard rate upwards."""
    return next(parameters for rate, parameters in _UP_TO.items() if baud <= rate)


def token_timeout(address: int, slot_time: float) -> float:
    """Tto: after this much silence a master claims the token, the lowest address first."""
    return (6 + 2 * address) * slot_time
