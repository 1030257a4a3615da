"""The SIM 1 hands the microcontroller a faithful copy of the line."""

import pytest

from rig import pa

from .procedure import capture_pins


@pytest.mark.requirement("PA-PIN-01")
def test_rxs_timing(generator, analyzer, traffic, measure):
    """Capture RxS during ten telegrams, and compare each of its edges with the stimulus."""
    stimulus, capture = capture_pins(generator, analyzer, traffic, "RxS")
    rxs = pa.rxs_timing(stimulus, capture["RxS"])
    measure("telegrams missing on RxS", rxs.telegrams.lost)
    measure("worst edge error", rxs.edge_error)
    measure("skew of rising against falling edges", rxs.skew)


@pytest.mark.requirement("PA-PIN-02")
def test_rxa_timing(generator, analyzer, traffic, measure):
    """Capture RxA during ten telegrams. It must make one pulse for each, and no other."""
    stimulus, capture = capture_pins(generator, analyzer, traffic, "RxS", "RxA")
    rxs = pa.rxs_timing(stimulus, capture["RxS"])
    rxa = pa.rxa_timing(rxs.spans, capture["RxA"])
    measure("telegrams missing on RxS", rxs.telegrams.lost)
    measure("telegrams without one pulse", rxa.misses)
    measure("stray pulses", rxa.strays)
    measure("on delay", rxa.on_delay)
    measure("off delay", rxa.off_delay)
