import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig import InputError
from rig.support.units import format_quantity, parse_quantity, unit_of


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("4 MHz", "Hz", 4e6),
        ("4mhz", "Hz", 4e6),
        ("2.5 MSa/s", "Hz", 2.5e6),
        ("3,2 µs", "s", 3.2e-6),
        ("3.2\N{GREEK SMALL LETTER MU}s", "s", 3.2e-6),
        ("10 MS", "s", 0.01),
        ("150\xa0mV", "Vpp", 0.15),
        ("0,150 Vpp", "Vpp", 0.15),
        ("50 Ω", "ohm", 50),
        ("−0.2 %", "%", -0.2),
        (2, "V", 2.0),
        (1e-7, "s", 1e-7),
    ],
)
def test_reads_quantities_as_people_type_them(text, unit, value):
    assert parse_quantity(text, unit) == value


@pytest.mark.parametrize(
    ("text", "unit", "complaint"),
    [
        ("4 V", "Hz", "wrong unit. Give it in Hz"),
        ("1 Vrms", "Vpp", "wrong unit"),
        ("1,500 Hz", "Hz", "Write 1500 or 1.500"),
        ("fast", "Hz", "not a number in Hz"),
        (float("nan"), "V", "not a number"),
        (True, "V", "not a number"),
        ("1e999", "V", "too large"),
    ],
)
def test_refuses_what_it_would_have_to_guess(text, unit, complaint):
    with pytest.raises(InputError, match=complaint):
        parse_quantity(text, unit)


def test_finds_the_base_unit():
    assert [unit_of(text) for text in ("3 us", "150 mVpp", "9 V", "2 octets", 5)] == [
        "s", "Vpp", "V", "octets", "",
    ]  # fmt: skip


def test_shows_counts_in_full():
    assert format_quantity(1234567, "") == "1234567"
    assert format_quantity(3.2e-6, "s") == "3.2 µs"


@given(st.floats(1e-9, 1e9), st.sampled_from(["s", "Hz", "Vpp", "%", ""]))
def test_reads_back_what_it_shows(value, unit):
    assert parse_quantity(format_quantity(value, unit), unit) == pytest.approx(value, rel=1e-3)
