"""The six ports, counted from 0, and what their pins have to do with the timers."""

from rig.models.msp430 import timer
from rig.models.msp430.jit import compiled
from rig.models.msp430.state import Chip, add

BASES = (0x20, 0x28, 0x18, 0x1C, 0x30, 0x34)
SELECTORS = (0x26, 0x2E, 0x1B, 0x1F, 0x33, 0x37)
_IN, _OUT, _DIR, _IFG, _IES, _IE = range(6)
FIRST, END = 0x18, 0x38
TIMER_A_PORT, TIMER_B_PORT = 0, 3


@compiled
def selected(chip: Chip, port: int) -> int:
    """The pins that belong to a peripheral."""
    return chip.io[SELECTORS[port]]


@compiled
def levels(chip: Chip, port: int) -> int:
    return chip.io[BASES[port] + _IN]


@compiled
def wants_interrupt(chip: Chip, port: int) -> bool:
    return chip.io[BASES[port] + _IFG] & chip.io[BASES[port] + _IE] != 0


@compiled
def reset(chip: Chip) -> None:
    for port in range(6):
        for offset in range(_DIR, 8 if port < 2 else 4):
            chip.io[BASES[port] + offset] = 0
        settle(chip, port, chip.now)


@compiled
def write(chip: Chip, address: int, value: int) -> None:
    port = (2, 3, 0, 0, 1, 1, 4, 5)[(address - FIRST) >> 2]
    if address != BASES[port] + _IN:
        chip.io[address] = value
        settle(chip, port, chip.now)


@compiled
def on_input(chip: Chip, change: int, time: int) -> None:
    port, bit = change >> 4, change >> 1 & 7
    chip.driven[port] = chip.driven[port] & ~(1 << bit) | (change & 1) << bit
    settle(chip, port, time)


@compiled
def settle(chip: Chip, port: int, time: int) -> None:
    """Work the levels of its pins out anew, and tell whom they concern."""
    base, given = BASES[port], selected(chip, port)
    outward, own = chip.io[base + _DIR], 0
    if port == TIMER_A_PORT:
        own = chip.timers[0].outputs << 1
    elif port == TIMER_B_PORT:
        own = chip.timers[1].outputs
    new = (chip.io[base + _OUT] & ~given | own & given) & outward | chip.driven[port] & ~outward
    changed, chip.io[base + _IN] = new ^ chip.io[base + _IN], new
    if changed & chip.watched[port]:
        _log(chip, port, changed, time)
    if port < 2:
        chip.io[base + _IFG] |= changed & (new ^ chip.io[base + _IES]) & ~given
    rising = changed & new & given
    if port == TIMER_A_PORT:
        _feed(chip, 0, new >> 1, given >> 1 & 7, rising & 1, time)
    elif port == TIMER_B_PORT:
        _feed(chip, 1, new, given & 0x7F, rising & 0x80, time)
    elif port == 1 and rising & 2:
        timer.on_clock_pin(chip.timers[0], 1)


@compiled
def _log(chip: Chip, port: int, changed: int, time: int) -> None:
    for bit in range(8):
        if (changed & chip.watched[port]) >> bit & 1:
            add(chip.outputs, time, port << 4 | bit << 1 | levels(chip, port) >> bit & 1)


@compiled
def _feed(chip: Chip, which: int, pins: int, given: int, is_clocked: int, time: int) -> None:
    """The input of a pin that is not selected holds its last level."""
    counter = chip.timers[which]
    timer.on_inputs(counter, pins & given | counter.inputs & ~given, time)
    if is_clocked:
        timer.on_clock_pin(counter, 0)
