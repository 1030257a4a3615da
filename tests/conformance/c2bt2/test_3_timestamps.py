"""The counter of milliseconds can be set, reset and turned off, keeps time, and wraps."""

import pytest

from rig.c2bt2 import Status

from .procedure import drain, frame, report, settle


def reading(can, c2bt2, clock):
    """When a frame was sent, and its timestamp in seconds."""
    sent = clock.now()
    counter = report(can, c2bt2).counter
    assert counter is not None, "The frame has no timestamp."
    return sent, counter / 1000


@pytest.mark.requirement("C2-TS-01")
def test_set(can, c2bt2, clock, measure):
    """Set the counter to two values, and read it with a frame."""
    settle(can, c2bt2)
    for value in (0x0A13, 50_000):
        began = clock.now()
        c2bt2.set_timestamp(value)
        sent, stamp = reading(can, c2bt2, clock)
        measure("error of the counter", stamp - value / 1000 - (sent - began))


@pytest.mark.requirement("C2-TS-02")
def test_reset(can, c2bt2, clock, measure):
    """Send a frame with the bit TRES. The counter must restart, and the next frame say so."""
    settle(can, c2bt2)
    c2bt2.set_timestamp(30_000)
    began = clock.now()
    c2bt2.send(frame(0x100), reset_timer=True)
    drain(can)
    sent, stamp = reading(can, c2bt2, clock)
    measure("error of the counter", stamp - (sent - began))
    measure("reset acknowledged", Status.TIMER_RESET in c2bt2.status)


@pytest.mark.requirement("C2-TS-03")
def test_off(can, c2bt2, measure):
    """Turn timestamps on and off. The MesscaRA firmware must go on sending them."""
    settle(can, c2bt2)
    c2bt2.set_timestamp(0)
    before = report(can, c2bt2).counter is not None
    c2bt2.set_timestamp(None)
    after = report(can, c2bt2).counter is not None
    measure("wrong answers", (not before) + (after != (c2bt2.firmware == "messcara")))


@pytest.mark.requirement("C2-TS-04")
def test_accuracy(can, c2bt2, clock, measure):
    """Compare the counter with the host's clock. Of each five frames the promptest counts."""
    settle(can, c2bt2)
    c2bt2.set_timestamp(0)
    points = []
    for _ in range(5):
        readings = [reading(can, c2bt2, clock) for _ in range(5)]
        points.append(min(readings, key=lambda pair: pair[1] - pair[0]))
        clock.sleep(measure.condition("duration") / 5)
    (first_sent, first), (last_sent, last) = points[0], points[-1]
    # Rounded, or the plot of a perfect counter would show the noise of floating point.
    drifts = [(t - first_sent, round(stamp - first - (t - first_sent), 6)) for t, stamp in points]
    measure.plot("Counter against the host", drifts, x=("Time", "s"), y=("Ahead by", "s"))
    measure("error of its rate", round(100 * ((last - first) / (last_sent - first_sent) - 1), 6))


@pytest.mark.requirement("C2-TS-05")
def test_wrap(can, c2bt2, clock, measure):
    """Let the counter run past each of the two ends that the manual gives. It must wrap at one."""
    settle(can, c2bt2)
    for end in (60_000, 65_536):
        began = clock.now()
        c2bt2.set_timestamp(end - 1500)
        sent_before, before = reading(can, c2bt2, clock)
        clock.sleep(began + 2.0 - clock.now())
        sent_after, after = reading(can, c2bt2, clock)
        if after < before:
            wrap = before + (sent_after - sent_before) - after
            measure("wrap", wrap)
            measure("distance from the end", wrap - end / 1000)
            return
    pytest.fail("The counter has not wrapped at either end.")
