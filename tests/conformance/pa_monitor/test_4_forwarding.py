"""What the monitor forwards is whole, in order and in time, however busy the bus."""

import math

import pytest

from rig import Kind, compare, pa

from .procedure import PATIENCE, exchange, expect_all


def measure_latency(generator, monitor, measure, waveform):
    """Time each telegram from its end delimiter to its last octet at the port."""
    playback = generator.play(waveform)
    received = monitor.receive(len(waveform.telegrams), timeout=PATIENCE)
    result = compare(waveform.telegrams, received)
    latencies = {i: received.times[j] - playback.spans[i, 1] for i, j in result.pairs}
    measure("telegrams lost", result.lost)
    measure("unexpected arrivals", result.unexpected)
    measure("longest latency", max(latencies.values(), default=math.nan))
    return latencies


def full_load(traffic, measure, **options):
    gap, seconds_left, sent = measure.condition("gap"), measure.condition("duration"), []
    while seconds_left > 0:
        sent += (more := [*traffic.take(60), traffic.make(size=246)])
        spans = pa.waveform(more, gap=gap).spans
        seconds_left -= spans[-1, 1] - spans[0, 0]
    return pa.waveform(sent, gap=gap, **options)


@pytest.mark.requirement("PA-FWD-01")
def test_full_bus_load(generator, monitor, traffic, measure):
    """Fill the bus with short and long telegrams. It pauses only while the generator reloads.

    A buffer can hide a slow port until the next pause, but not the delay that builds up in it.
    """
    measure_latency(generator, monitor, measure, full_load(traffic, measure))


@pytest.mark.requirement("PA-FWD-02")
def test_order(generator, monitor, traffic, measure):
    """Follow each long telegram with short ones, which queue up while it is being forwarded."""
    sent = [traffic.make(size=size) for size in [246, 4, 5, 6, 7, 8] * 6]
    waveform = pa.waveform(sent, gap=measure.condition("gap"))
    measure(
        "telegrams out of order", expect_all(generator, monitor, measure, waveform).out_of_order
    )


@pytest.mark.requirement("PA-FWD-03")
@pytest.mark.parametrize("how", pa.Damage, ids=str)
def test_damaged_telegrams(generator, monitor, traffic, measure, how):
    """Send damaged telegrams of each kind, with a whole one after each that must still arrive."""
    sent = []
    for kind in [*Kind] * 2:
        sent += [pa.damage(traffic.make(kind), how), traffic.make()]
    result = compare(sent, exchange(generator, monitor, pa.waveform(sent), patience=1.0))
    measure("damaged telegrams forwarded", result.unexpected)
    measure("whole telegrams lost", result.lost)


@pytest.mark.requirement("PA-FWD-04")
def test_latency(generator, monitor, traffic, measure):
    """Time telegrams of each size from their end delimiter to their last octet at the port."""
    sent = [traffic.make(size=size) for size in (1, 5, 10, 20, 40, 80, 120, 160, 200, 246)]
    latencies = measure_latency(generator, monitor, measure, pa.waveform(sent, gap=0.05))
    points = [(len(sent[index].pa), latency) for index, latency in latencies.items()]
    measure.plot("Latency against length", points, x=("Length", "octets"), y=("Latency", "s"))


@pytest.mark.requirement("PA-FWD-05")
def test_idle_line(generator, monitor, traffic, measure):
    """Leave a noisy line idle between two telegrams. Only those two may arrive."""
    sent = [traffic.make(), traffic.make()]
    idle = measure.condition("idle time")
    first_ends = pa.waveform(sent).spans[0, 1]
    noise = pa.Noise(measure.condition("noise"), start=first_ends + 0.01, stop=first_ends + idle)
    waveform = pa.waveform(sent, gap=idle + 0.01, disturbances=[noise])
    expect_all(generator, monitor, measure, waveform)


@pytest.mark.requirement("PA-FWD-06")
def test_endurance(generator, monitor, traffic, measure):
    """Fill the bus for a long time, with every edge early or late by the whole jitter."""
    waveform = full_load(traffic, measure, jitter=measure.condition("jitter"), jitter_shape="peak")
    measure("telegrams arrived", expect_all(generator, monitor, measure, waveform).arrived)
