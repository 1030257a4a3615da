"""The basic clock module. The DCO's steps and the crystal's start-up time are UNVERIFIED."""

from rig.models.msp430.jit import compiled
from rig.models.msp430.state import IFG1, NEVER, OSCOFF, PICOSECONDS, SCG1, SR, Chip

DCOCTL, BCSCTL1, BCSCTL2 = 0x56, 0x57, 0x58
OFIFG = 0x02

_XT2OFF, _XTS, _SELS = 0x80, 0x40, 0x08
_WATCH_CRYSTAL = PICOSECONDS // 32_768
_START_UP = PICOSECONDS // 1000
_DCO_AT_RESET, _RANGE_STEP, _DCO_STEP = 800e3, 1.65, 1.12


@compiled
def reset(chip: Chip) -> None:
    chip.io[DCOCTL], chip.io[BCSCTL1], chip.io[BCSCTL2] = 0x60, 0x84, 0x00
    chip.clock.xt2_ready_at = NEVER
    chip.clock.is_stale = 1


@compiled
def retune(chip: Chip) -> None:
    """LFXT1 has a watch crystal, or in its fast mode one like XT2's."""
    clock, first, second = chip.clock, chip.io[BCSCTL1], chip.io[BCSCTL2]
    clock.low_power = chip.registers[SR] & (SCG1 | OSCOFF)
    clock.is_stale = 0
    if first & _XT2OFF:
        clock.xt2_ready_at = NEVER
    elif clock.xt2_ready_at == NEVER:
        clock.xt2_ready_at = chip.now + _START_UP
    is_starting = chip.now < clock.xt2_ready_at < NEVER
    clock.event_at = clock.xt2_ready_at if is_starting else NEVER
    if is_starting:
        chip.io[IFG1] |= OFIFG

    dco = _dco(chip.io[DCOCTL], first & 7)
    xt2 = clock.crystal if chip.now >= clock.xt2_ready_at else 0
    lfxt1 = clock.crystal if first & _XTS else _WATCH_CRYSTAL
    main = lfxt1 if second >> 6 == 3 else xt2 if second >> 6 == 2 else dco
    clock.mclk = (main if main else dco) << (second >> 4 & 3)
    sub = xt2 if second & _SELS else dco
    clock.smclk = 0 if clock.low_power & SCG1 else sub << (second >> 1 & 3)
    clock.aclk = 0 if clock.low_power & OSCOFF else lfxt1 << (first >> 4 & 3)


@compiled
def _dco(control: int, frequency_range: int) -> int:
    step, modulation = control >> 5, control & 31
    period = PICOSECONDS / _DCO_AT_RESET / _RANGE_STEP ** (frequency_range - 4.0)
    period /= _DCO_STEP ** (step - 3.0)
    faster = 0 if step == 7 else modulation
    return int(period * (32 - faster + faster / _DCO_STEP) / 32)
