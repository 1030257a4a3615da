"""Quantities as people type and read them. Inside the rig every value is in its base unit."""

import math
import re
from decimal import Decimal

from rig.errors import InputError

# A unit takes only the prefixes that make sense on a bench, so letter case carries no meaning:
# "4 mhz" and "150 MV" can each be read in one way only.
_SMALL = {"": 0, "m": -3, "u": -6, "μ": -6, "n": -9, "p": -12}
_LARGE = {"": 0, "k": 3, "m": 6, "g": 9}
_SPELLINGS = {
    "s": (_SMALL, ["s", "sec"]),
    "V": (_SMALL, ["v"]),
    "Vpp": (_SMALL, ["vpp", "v"]),
    "Vrms": (_SMALL, ["vrms", "v"]),
    "A": (_SMALL, ["a"]),
    "Hz": (_LARGE, ["hz", "s/s", "sa/s", "sps", ""]),
    "bit/s": (_LARGE, ["bit/s", "bps", "bd", "baud", ""]),
    "ohm": (_LARGE, ["ohm", "ohms", "ω"]),
}
_PREFIXES = {-9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}
_QUANTITY = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d{1,3})?)\s*(.*)")
_THOUSANDS_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def parse_quantity(given: object, unit: str) -> float:
    """Read 0.15, "150 mV" or "0,15 V" as a number of `unit`. A bare number is in that unit."""
    match = _QUANTITY.fullmatch(str(given).strip().replace("−", "-"))
    if not match:
        wanted = f"a number in {unit}" if unit else "a number"
        raise InputError(f"'{given}' is not {wanted}.")
    number, suffix = match.groups()
    if _THOUSANDS_OR_DECIMAL.fullmatch(number):
        raise InputError(
            f"'{given}' can be read in two ways. "
            f"Write {number.replace(',', '')} or {number.replace(',', '.')}."
        )
    exponent = _exponent(suffix, unit)
    if exponent is None:
        remedy = f"Give it in {unit}." if unit else "Give a bare number."
        raise InputError(f"'{given}' has the wrong unit. {remedy}")
    value = float(Decimal(number.replace(",", ".")).scaleb(exponent))
    if not math.isfinite(value):
        raise InputError(f"'{given}' is too large.")
    return value


def unit_of(given: object) -> str:
    """The base unit in which a quantity is written: "s" for "3.2 µs", and "%" for "0.2 %"."""
    match = _QUANTITY.fullmatch(str(given).strip().replace("−", "-"))
    if not match or not match[2]:
        return ""
    return next((unit for unit in _SPELLINGS if _exponent(match[2], unit) is not None), match[2])


def _exponent(suffix: str, unit: str) -> int | None:
    suffix = suffix.casefold().replace(" ", "")
    if not suffix:
        return 0
    prefixes, names = _SPELLINGS.get(unit, ({"": 0}, [unit.casefold().replace(" ", "")]))
    for name in names:
        if suffix.endswith(name) and suffix.removesuffix(name) in prefixes:
            return prefixes[suffix.removesuffix(name)]
    return None


def scale_for(value: float, unit: str) -> tuple[float, str]:
    """The divisor and the prefixed unit in which `value` reads best."""
    if unit not in _SPELLINGS or value == 0 or not math.isfinite(value):
        return 1.0, unit
    exponent = 3 * math.floor(math.log10(float(f"{abs(value):.6g}")) / 3)
    lowest, highest = (-9, 0) if _SPELLINGS[unit][0] is _SMALL else (0, 9)
    exponent = min(max(exponent, lowest), highest)
    return 10.0**exponent, _PREFIXES[exponent] + unit


def format_quantity(value: float, unit: str, digits: int = 4) -> str:
    divisor, prefixed = scale_for(value, unit)
    scaled = value / divisor
    whole = math.isfinite(scaled) and 10**digits <= abs(scaled) < 1e15
    number = f"{scaled:.0f}" if whole else f"{scaled:.{digits}g}"
    return f"{number} {prefixed}".rstrip()


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
