"""The watchdog, which can also be an interval timer."""

from rig.models.msp430.jit import compiled
from rig.models.msp430.state import IFG1, NEVER, PASSWORD, WATCHDOG, Chip, stop

ADDRESS = 0x120
FLAG = 0x01
INTERVAL_MODE = 0x10

_HOLD, _CLEAR, _ON_ACLK = 0x80, 0x08, 0x04
_WRITE_KEY, _READ_KEY = 0x5A, 0x69


@compiled
def reset(chip: Chip) -> None:
    dog = chip.watchdog
    dog.ctl = dog.count = dog.period = 0


@compiled
def read(chip: Chip) -> int:
    return _READ_KEY << 8 | chip.watchdog.ctl


@compiled
def write(chip: Chip, value: int) -> None:
    """Call `retune` afterwards."""
    if value >> 8 != _WRITE_KEY:
        chip.io[IFG1] |= FLAG
        stop(chip, PASSWORD, value)
        return
    chip.watchdog.ctl = value & 0xFF & ~_CLEAR
    if value & _CLEAR:
        chip.watchdog.count = chip.watchdog.period = 0


@compiled
def retune(chip: Chip, time: int) -> None:
    dog = chip.watchdog
    if dog.period:
        ticks = (time - dog.counted_at) // dog.period
        dog.count += ticks
        dog.counted_at += ticks * dog.period
    period = 0 if dog.ctl & _HOLD else chip.clock.aclk if dog.ctl & _ON_ACLK else chip.clock.smclk
    if period != dog.period:
        dog.period, dog.counted_at = period, time
    interval = (32768, 8192, 512, 64)[dog.ctl & 3]
    dog.event_at = dog.counted_at + (interval - dog.count % interval) * period if period else NEVER


@compiled
def expire(chip: Chip, time: int) -> None:
    chip.io[IFG1] |= FLAG
    if not chip.watchdog.ctl & INTERVAL_MODE:
        stop(chip, WATCHDOG, 0)
    retune(chip, time)
