"""How soon and how many frames cross the link."""

import statistics

import pytest

from .procedure import PATIENCE, drain, frame, settle

RATES = (50, 100, 150, 200, 250, 300, 400, 500, 600, 700, 800, 1000, 1500, 2000)


def crossing_time(sender, receiver, clock):
    clock.sleep(0.037)  # Out of step with the radio's polls.
    began = clock.now()
    sender.send(frame(0x400, bytes(8)))
    assert receiver.recv(PATIENCE) is not None, "A frame was lost."
    return clock.now() - began


def share_lost(can, c2bt2, clock, rate, seconds):
    count, began, arrived = round(rate * seconds), clock.now(), []
    for number in range(count):
        while (left := began + number / rate - clock.now()) > 1e-6:
            arrived += filter(None, [c2bt2.recv(left)])
        can.send(frame(0x400, number.to_bytes(8)), timeout=PATIENCE)
    if clock.now() - began > 1.1 * seconds:
        return None  # The node cannot send so fast.
    return 1 - len({bytes(message.data) for message in arrived + drain(c2bt2)}) / count


@pytest.mark.requirement("C2-SPD-01")
def test_latency(can, c2bt2, clock, measure):
    """Time 21 single frames each way."""
    settle(can, c2bt2)
    for name, ends in [("from the bus", (can, c2bt2)), ("to the bus", (c2bt2, can))]:
        times = [crossing_time(*ends, clock) for _ in range(21)]
        measure(f"median latency {name}", statistics.median(times))


@pytest.mark.requirement("C2-SPD-02")
@pytest.mark.parametrize("output", ["binary", "ascii"])
def test_highest_rate(can, c2bt2, clock, measure, output):
    """Send frames of 8 bytes ever faster, with timestamps on, until the adapter loses one."""
    settle(can, c2bt2)
    c2bt2.set_output(output)
    c2bt2.set_timestamp(0)
    losses = {}
    for rate in RATES:
        if (lost := share_lost(can, c2bt2, clock, rate, measure.condition("step"))) is None:
            break
        losses[rate] = 100 * lost
        if lost:
            break
    measure.plot("Loss against rate", losses.items(), x=("Rate", "frames/s"), y=("Lost", "%"))
    measure("highest rate without loss", max((r for r in losses if not losses[r]), default=0))


@pytest.mark.requirement("C2-SPD-03")
def test_sustained_rate(can, c2bt2, clock, measure):
    """Send at a modest rate for long enough to show a loss of one frame in hundreds."""
    settle(can, c2bt2)
    rate, seconds = measure.condition("rate"), measure.condition("duration")
    if (lost := share_lost(can, c2bt2, clock, rate, seconds)) is None:
        pytest.skip(f"needs a node that can send {rate:g} frames/s")
    measure("frames lost", round(lost * rate * seconds))
