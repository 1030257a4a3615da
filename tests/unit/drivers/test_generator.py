"""The generator and monitor drivers, against the models."""

from contextlib import ExitStack

import numpy as np
import pytest

from rig import InputError, RigError, pa
from rig.bench import pa_loop
from rig.bench.settings import load_bench
from rig.drivers.observer import NoObserver
from rig.models.keysight33500 import Keysight33500Model
from rig.models.simulation import Simulation
from rig.protocols.profibus.traffic import Traffic
from rig.protocols.scpi import ScpiError

SENT = Traffic(seed=3).take(40)


class Wired:
    """A PA loop of models, with a view of the generator model that no conformance test has."""

    def __init__(self, monkeypatch, cleanup, overrides):
        def build(*arguments):
            self.model = Keysight33500Model(*arguments)
            self.model.output.listeners.append(self.blocks.append)
            return self.model

        self.blocks, self.clock = [], Simulation()
        monkeypatch.setattr(pa_loop, "Keysight33500Model", build)
        loop = pa_loop.PaLoop(load_bench("virtual", overrides)[0])
        loop.simulate(self.clock, 0, cleanup)
        vars(self).update(loop.drivers(self.clock, NoObserver()))

    def volts_into_50_ohm(self):
        return np.concatenate([block.volts for block in self.blocks]) / 2


@pytest.fixture
def wired(monkeypatch):
    with ExitStack() as cleanup:
        yield lambda *overrides: Wired(monkeypatch, cleanup, overrides)


@pytest.mark.parametrize(
    "waveform",
    [
        pa.waveform(SENT, disturbances=[pa.Noise(0.02)]),
        pa.waveform([], disturbances=[pa.Hum(1.0, stop=0.005)]),
        pa.waveform([]),
    ],
    ids=["noisy", "one-sided", "silent"],
)
def test_the_output_is_the_waveform_and_rests_at_zero(wired, waveform):
    bench = wired()
    bench.generator.play(waveform)
    wanted, volts = waveform.render(1e6).volts, bench.volts_into_50_ohm()
    assert np.abs(volts[4000 : 4000 + len(wanted)] - wanted).max() < 3e-4
    assert np.abs(volts[[0, -1]]).max() < 3e-4
    bench.clock.sleep(0.001)
    assert not bench.model.settings.output


def test_the_bench_sets_the_default_amplitude(wired):
    bench = wired("generator.amplitude=300mV")
    bench.generator.play(pa.waveform(SENT))
    assert np.ptp(bench.volts_into_50_ohm()) == pytest.approx(0.3, rel=1e-3)


@pytest.mark.parametrize("rate", ["250kHz", "1MHz", "4MHz"])
def test_long_traffic_is_split_and_arrives_when_the_playback_says(wired, rate):
    bench = wired("generator.memory=100000", f"generator.sample_rate={rate}")
    sent = SENT * 3
    playback = bench.generator.play(pa.waveform(sent, gap=0.005, disturbances=[pa.Hum(1.0)]))
    received = bench.monitor.receive(len(sent))
    assert playback.parts > 2
    assert received == sent
    on_the_uart = np.array([len(telegram.pa) for telegram in sent]) * 11 / 115200
    assert received.times == pytest.approx(playback.spans[:, 1] + on_the_uart + 2e-3, abs=3e-3)


@pytest.mark.parametrize(
    "too_much",
    [{"amplitude": 2.1}, {"disturbances": [pa.Hum(2.0, start=3.0)]}],
    ids=["signal", "late disturbance"],
)
def test_a_level_above_max_vpp_never_reaches_the_output(wired, too_much):
    bench = wired("generator.max_vpp=2")
    for use in (bench.generator.play, bench.generator.load):
        with pytest.raises(InputError, match="max_vpp allows 2 Vpp"):
            use(pa.waveform(SENT * 30, **too_much))
    assert bench.blocks == []


def test_an_instrument_error_is_raised_with_the_output_off(wired):
    bench = wired()
    bench.generator.load(pa.waveform(SENT))
    bench.clock.at(
        bench.clock.now() + 0.05, lambda: bench.model.queue_error(ScpiError(-313, "Lost"))
    )
    with pytest.raises(RigError, match='while playing: -313,"Lost"'):
        bench.generator.fire()
    bench.clock.sleep(0.001)
    assert not bench.model.settings.output


def test_load_and_fire_say_how_they_are_used(wired):
    generator = wired().generator
    with pytest.raises(InputError, match=r"Call generator\.load"):
        generator.fire()
    with pytest.raises(InputError, match=r"use play\(\), which splits it"):
        generator.load(pa.waveform(SENT * 10))


def test_receive_waits_out_its_timeout_in_virtual_time(wired):
    bench = wired()
    began = bench.clock.now()
    assert bench.monitor.receive(1, timeout=10) == []
    assert bench.clock.now() - began == pytest.approx(10, abs=0.02)


def test_receive_shows_what_comes_after_the_count(wired):
    bench = wired("monitor.fault=late")
    bench.generator.play(pa.waveform(SENT))
    assert bench.monitor.receive(1) == SENT
