import pytest

from rig import InputError, RigError, Telegram, pa
from rig.models.scopes import SCOPES
from rig.models.supply import SUPPLIES

STIMULUS = pa.waveform(Telegram(1, 2, 8, b"scope"), amplitude=0.6, rise_time=7e-6, jitter=1e-6)


@pytest.mark.parametrize("product", SUPPLIES)
def test_a_supply_feeds_the_device_within_its_limits(wired, product):
    bench = wired(
        f"supply.model={product}", "supply.max_volts=30", prepare=lambda m: m["supply"].reset()
    )
    supply = bench.supply
    assert (supply.voltage(), supply.current()) == (24, 0.012)
    supply.set(9)
    with pytest.raises(InputError, match="max_volts allows 0 to 30 V"):
        supply.set(31)
    assert supply.voltage() == 9
    supply.off()
    bench.generator.play(STIMULUS)
    assert (supply.current(), bench.monitor.receive(1)) == (0, [])


@pytest.mark.parametrize("product", SUPPLIES)
def test_a_supply_at_its_current_limit_goes_off(wired, product):
    bench = wired(f"supply.model={product}")
    bench.models["supply"].load = lambda volts: volts / 10
    with pytest.raises(RigError, match=r"more than supply\.max_amps, 50 mA"):
        bench.supply.set(12)
    bench.clock.sleep(0.001)
    assert not bench.models["supply"].is_on


@pytest.mark.parametrize("product", SCOPES)
def test_a_scope_sees_the_stimulus_each_time(wired, product):
    bench = wired(f"scope.model={product}")
    bench.generator.load(STIMULUS)
    for _ in range(2):
        with bench.scope.capture(STIMULUS.duration) as capture:
            bench.generator.fire()
        seen = pa.line_signal(capture.analog["line"])
        assert seen.frames == [STIMULUS.telegrams[0].pa]
        assert (seen.level, seen.bit_rate) == pytest.approx((0.6, 31250), rel=0.01)
        assert (seen.rise_time, seen.jitter) == pytest.approx((7.3e-6, 1.1e-6), abs=0.5e-6)


@pytest.mark.parametrize("product", SCOPES)
def test_the_vertical_origin_is_in_each_makes_own_unit(wired, product):
    bench = wired(f"scope.model={product}")
    bench.generator.load(STIMULUS)
    with bench.scope.capture(STIMULUS.duration) as capture:
        bench.models["scope"].values["offset"] = 0.4
        bench.generator.fire()
    assert capture.analog["line"].volts.mean() == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("product", SCOPES)
def test_a_scope_that_sees_nothing_or_too_much_says_so(wired, product):
    bench = wired(f"scope.model={product}")
    with pytest.raises(RigError, match="saw no rise through 80 mV"), bench.scope.capture(0.01):
        pass
    with (
        pytest.raises(RigError, match="overflows the 200 mVpp"),
        bench.scope.capture(0.01, vpp=0.2),
    ):
        bench.generator.play(STIMULUS)
