"""Settings outlast a reset, and the PIN guards the link. These need c2bt2.allow_pin_change."""

import pytest

from .procedure import probe, settle

TRIES = 15


@pytest.mark.requirement("C2-SET-01")
def test_persistence(can, c2bt2, measure):
    """Change three settings, and reset the adapter by writing the PIN that it has."""
    settle(can, c2bt2)
    if (c2bt2.firmware, c2bt2.pin) == ("messcara", "0000"):
        pytest.skip("needs another PIN than 0000, with which this firmware does not reset")
    bitrate = 125_000 if c2bt2.bitrate != 125_000 else 250_000
    can.set_bitrate(bitrate)
    c2bt2.set_bitrate(bitrate)
    c2bt2.set_output("binary")
    c2bt2.set_timestamp(40_000)
    c2bt2.set_pin(c2bt2.pin)
    message = probe(can, c2bt2, TRIES) if c2bt2.reconnect() else None
    assert message is not None, "After the reset it reports nothing at the bit rate that was set."
    measure("settings lost", message.is_text + (message.counter is None))
    measure("counter restarted", (message.counter or 0) < 40_000)


@pytest.mark.requirement("C2-SET-02")
def test_pin(can, c2bt2, measure):
    """Change the PIN. The old one must then be refused, and the new one accepted."""
    settle(can, c2bt2)
    if (c2bt2.firmware, c2bt2.pin) == ("messcara", "0000"):
        pytest.skip("needs another PIN than 0000, which this firmware cannot be given back")
    old, new = c2bt2.pin, "4711" if c2bt2.pin != "4711" else "0815"
    c2bt2.set_pin(new)
    for pin, name in [(old, "let in with the old PIN"), (new, "let in with the new PIN")]:
        measure(name, c2bt2.reconnect(pin) and probe(can, c2bt2, TRIES) is not None)
