"""The hardware multiplier. Its result is there at once, where the chip takes three cycles."""

from rig.models.msp430.jit import compiled
from rig.models.msp430.state import Chip

FIRST, END = 0x130, 0x140

_SECOND, _LOW, _HIGH, _EXTENSION = 0x138, 0x13A >> 1, 0x13C >> 1, 0x13E >> 1
_SIGNED, _ACCUMULATES = 0x02, 0x04


@compiled
def read(chip: Chip, address: int) -> int:
    return chip.operand if address < _SECOND else int(chip.words[address >> 1])


@compiled
def write(chip: Chip, address: int, value: int) -> None:
    if address < _SECOND:
        chip.operand, chip.multiplication = value, address
    elif address >> 1 != _EXTENSION:
        chip.words[address >> 1] = value
    if address != _SECOND:
        return
    sign = 0x8000 if chip.multiplication & _SIGNED else 0
    result = ((chip.operand ^ sign) - sign) * ((value ^ sign) - sign)
    if chip.multiplication & _ACCUMULATES:
        result += chip.words[_HIGH] * 0x10000 + chip.words[_LOW]
    chip.words[_LOW], chip.words[_HIGH] = result & 0xFFFF, result >> 16 & 0xFFFF
    chip.words[_EXTENSION] = 0xFFFF * (result >> 31 & 1) if sign else result >> 32
