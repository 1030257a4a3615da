"""The receiver copes with every signal that a segment may bring, and ignores what it must."""

import math
from itertools import takewhile

import pytest

from rig import compare, pa

from .procedure import exchange, expect_all

SWEEP_TELEGRAMS = 10
SWEEP_PATIENCE = 0.5
SWEEP_MILLIVOLTS = [400, 300, 250, *range(200, 35, -5)]


@pytest.mark.requirement("PA-RX-01")
@pytest.mark.parametrize("octets", range(1, 9))
def test_preamble_length(generator, monitor, traffic, measure, octets):
    """Send 20 telegrams with a preamble of this many octets."""
    expect_all(generator, monitor, measure, pa.waveform(traffic.take(20), preamble=octets))


@pytest.mark.requirement("PA-RX-02")
@pytest.mark.parametrize("polarity", ["normal", "inverted"])
def test_polarity(generator, monitor, traffic, measure, polarity):
    """Send 30 telegrams in one polarity."""
    waveform = pa.waveform(traffic.take(30), inverted=polarity == "inverted")
    expect_all(generator, monitor, measure, waveform)


@pytest.mark.requirement("PA-RX-03")
def test_shortest_gap(generator, monitor, traffic, measure):
    """Send 50 telegrams with the shortest gap between them."""
    waveform = pa.waveform(traffic.take(50), gap=measure.condition("gap"))
    expect_all(generator, monitor, measure, waveform)


@pytest.mark.requirement("PA-RX-04")
def test_tolerates_jitter(generator, monitor, traffic, measure):
    """Send 200 telegrams in which every edge is early or late by the whole jitter."""
    sent = traffic.take(200)
    generator.play(pa.waveform(sent, jitter=measure.condition("jitter"), jitter_shape="peak"))
    received = monitor.receive(len(sent), timeout=2.0)
    measure("telegrams lost", compare(sent, received).lost)


@pytest.mark.requirement("PA-RX-05")
@pytest.mark.parametrize("sign", [-1, 1], ids=["slow", "fast"])
def test_bit_rate_error(generator, monitor, traffic, measure, sign):
    """Send off the nominal rate. Over a long telegram, a receiver with a fixed clock loses step."""
    sent = traffic.take(20) + [traffic.make(size=246) for _ in range(3)]
    error = sign * measure.condition("bit-rate error") / 100
    expect_all(generator, monitor, measure, pa.waveform(sent, rate_error=error))


@pytest.mark.requirement("PA-RX-06")
def test_slow_edges(generator, monitor, traffic, measure):
    """Send 50 telegrams with the slowest edges that a transmitter may have."""
    waveform = pa.waveform(traffic.take(50), rise_time=measure.condition("rise time"))
    expect_all(generator, monitor, measure, waveform)


@pytest.mark.requirement("PA-RX-07")
def test_highest_level(generator, monitor, traffic, measure):
    """Send 50 telegrams at the level of a segment that lacks one terminator."""
    waveform = pa.waveform(traffic.take(50), amplitude=measure.condition("amplitude"))
    expect_all(generator, monitor, measure, waveform)


def sweep(generator, monitor, traffic):
    """For each level, from the highest down: the comparison, and all that arrived."""
    for millivolts in SWEEP_MILLIVOLTS:
        sent = [traffic.make() for _ in range(SWEEP_TELEGRAMS)]
        waveform = pa.waveform(sent, amplitude=millivolts / 1000)
        received = exchange(generator, monitor, waveform, SWEEP_PATIENCE)
        yield millivolts / 1000, compare(sent, received), received


def plot_sweep(measure, steps, name, level):
    measure.plot(
        "Telegrams that arrive against signal level",
        [(amplitude, 100 * result.arrived / SWEEP_TELEGRAMS) for amplitude, result, _ in steps],
        x=("Amplitude", "Vpp"),
        y=("Arrived", "%"),
        marks={name: level},
    )


@pytest.mark.requirement("PA-RX-08")
def test_sensitivity(generator, monitor, traffic, measure):
    """Lower the level, in steps of 5 mV below 200 mV. Find the lowest down to which all arrives."""
    steps = list(sweep(generator, monitor, traffic))
    flawless = [level for level, _, _ in takewhile(lambda step: not step[1].lost, steps)]
    sensitivity = min(flawless, default=math.nan)
    plot_sweep(measure, steps, "sensitivity", sensitivity)
    measure("lost at the top of the sweep", steps[0][1].lost)
    measure("sensitivity", sensitivity)


@pytest.mark.requirement("PA-RX-09")
def test_noise_rejection(generator, monitor, traffic, measure):
    """Sweep the level, and find the highest up to which nothing at all is forwarded.

    The top of the sweep must arrive, or a dead monitor would pass.
    """
    steps = list(sweep(generator, monitor, traffic))
    ignored = [level for level, _, _ in takewhile(lambda step: not step[2], reversed(steps))]
    highest = max(ignored, default=0.0)
    plot_sweep(measure, steps, "highest level ignored", highest)
    measure("lost at the top of the sweep", steps[0][1].lost)
    measure("highest level ignored", highest)
