"""The monitor lives off the bus, at any voltage that a segment may have."""

import pytest

from rig import pa

from .procedure import expect_all


def supply_or_skip(supply, volts):
    if volts > supply.max_volts:
        pytest.skip(f"needs {volts:g} V, and supply.max_volts is {supply.max_volts:g}")
    supply.set(volts)


@pytest.mark.requirement("PA-PWR-01")
@pytest.mark.parametrize("end", ["lowest", "highest"])
def test_supply_range(generator, monitor, supply, traffic, measure, end):
    """Send 30 telegrams at one end of the range of supply voltages."""
    supply_or_skip(supply, measure.condition(f"{end} voltage"))
    expect_all(generator, monitor, measure, pa.waveform(traffic.take(30)))


@pytest.mark.requirement("PA-PWR-02")
def test_base_current(supply, measure):
    """Read the current on an idle line at five voltages, as far as the bench allows them."""
    lowest = measure.condition("lowest voltage")
    highest = min(measure.condition("highest voltage"), supply.max_volts)
    points = []
    for step in range(5):
        supply_or_skip(supply, volts := min(lowest + step * (highest - lowest) / 4, highest))
        points.append((volts, supply.current()))
    measure.plot("Base current", points, x=("Supply", "V"), y=("Current", "A"))
    measure("lowest base current", min(amps for _, amps in points))
    measure("highest base current", max(amps for _, amps in points))


@pytest.mark.requirement("PA-PWR-03")
@pytest.mark.parametrize("depth", ["brown-out", "interruption"])
def test_restart_after_a_dip(generator, monitor, supply, clock, traffic, measure, depth):
    """Let the supply dip. When the time for a restart is up, telegrams must arrive again."""
    supply.dip(measure.condition(depth), measure.condition("dip"))
    clock.sleep(measure.condition("restart time"))
    expect_all(generator, monitor, measure, pa.waveform(traffic.take(20)))
