"""The status octet tells what has happened since the frame before."""

import pytest

from rig.c2bt2 import Status

from .procedure import QUIET, drain, frame, report, settle


def status_after_a_wrong_bitrate(can, c2bt2, clock, frames):
    """The adapter cannot get its frames out while the other node is at another rate."""
    settle(can, c2bt2)
    can.set_bitrate(250_000 if c2bt2.bitrate != 250_000 else 500_000)
    clock.sleep(QUIET)
    for number in range(frames):
        c2bt2.send(frame(0x200 + number))
    clock.sleep(1.0)
    can.set_bitrate(c2bt2.bitrate)
    drain(can)
    return Status(report(can, c2bt2).status)


@pytest.mark.requirement("C2-STA-01")
def test_configuration_acknowledged(can, c2bt2, measure):
    """The first frame after a setting must confirm it, and the one before must not."""
    settle(can, c2bt2)
    before = report(can, c2bt2)
    c2bt2.set_output("ascii" if before.is_text else "binary")
    measure("confirmed without cause", Status.CONFIGURED in Status(before.status))
    measure("confirmed", Status.CONFIGURED in Status(report(can, c2bt2).status))


@pytest.mark.requirement("C2-STA-02")
def test_overflow(can, c2bt2, measure):
    """Send a burst that is faster than the link. If frames are lost, the adapter must say so."""
    settle(can, c2bt2)
    before, count = c2bt2.counts.overflows, int(measure.condition("burst"))
    for number in range(count):
        can.send(frame(0x300, number.to_bytes(8)), timeout=1.0)
    lost = count - len(drain(c2bt2, 1.0))
    report(can, c2bt2)
    if not lost:
        pytest.skip("needs a can that sends faster than the adapter forwards")
    measure("overflows reported", c2bt2.counts.overflows - before)
    measure("still reported afterwards", Status.OVERFLOW in Status(report(can, c2bt2).status))


@pytest.mark.requirement("C2-STA-03")
def test_send_buffer_full(can, c2bt2, clock, measure):
    """Give the adapter many frames that it cannot send."""
    status = status_after_a_wrong_bitrate(can, c2bt2, clock, int(measure.condition("frames")))
    measure("full buffer reported", Status.SEND_BUFFER_FULL in status)


@pytest.mark.requirement("C2-STA-04")
def test_bus_errors(can, c2bt2, clock, measure):
    """Have the adapter send at a bit rate that the other node does not share."""
    status = status_after_a_wrong_bitrate(can, c2bt2, clock, 1)
    measure("errors reported", bool(status & (Status.WARNING | Status.PASSIVE | Status.BUS_OFF)))
