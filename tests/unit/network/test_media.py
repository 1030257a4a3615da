import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from networks import build, quiet, sent

from rig import Telegram
from rig.models.simulation import Simulation
from rig.network.figures import StationFigures
from rig.network.lines import Line, MediumKind
from rig.network.medium import Medium, Message
from rig.signals import ssi
from rig.signals.capture import Edges
from rig.signals.decoding.ssi import SsiDecoder
from rig.signals.stimfile import Forced, StimFile

ONE, OTHER = Telegram(5, 1, 0x5D, b"one").rs485, Telegram(6, 2, 0x5D, b"two").rs485


def play(kind, *sends, emi=()):
    """Each is a time in µs, a rank and the octets."""
    simulation = Simulation()
    scripts = [StimFile((span,)) for span in emi]
    medium = Medium(simulation, "bus", Line(MediumKind(kind), 1e6), scripts, math.inf)
    for time, rank, octets in sends:
        simulation.sleep(time * 1e-6 - simulation.now())
        sender = SimpleNamespace(name=str(rank), rank=rank, address=rank)
        medium.send(sender, Message(octets, StationFigures()))
    simulation.sleep(1)
    return [t.telegram and t.telegram.rs485 for t in medium.history]


def test_on_a_telegram_bus_the_first_in_the_file_wins_whoever_began():
    assert play("telegram", (100, 0, ONE), (120, 1, OTHER)) == [ONE, None]
    assert play("telegram", (100, 1, ONE), (120, 0, OTHER)) == [None, OTHER]


@pytest.mark.parametrize("kind", ["uart", "radio"])
def test_at_bit_level_a_collision_destroys_both_and_a_pause_saves_them(kind):
    assert play(kind, (100, 0, ONE), (120.3, 1, OTHER)) == [None, None]
    assert play(kind, (100, 0, ONE), (300, 1, OTHER)) == [ONE, OTHER]


def test_a_request_needs_33_idle_bits_and_a_reply_only_11():
    end, reply = 100 + 11 * len(ONE), Telegram(1, 5, 0x08, b"x").rs485
    assert play("uart", (100, 0, ONE), (end + 20, 1, OTHER)) == [ONE, None]
    assert play("uart", (100, 0, ONE), (end + 33, 1, OTHER)) == [ONE, OTHER]
    assert play("uart", (100, 0, ONE), (end + 11, 1, reply)) == [ONE, reply]


@pytest.mark.parametrize("kind", ["telegram", "uart"])
def test_emi_harms_only_the_bits_that_it_changes(kind):
    start_bit = 111e-6, 112e-6
    assert play(kind, (100, 0, ONE), emi=[Forced(*start_bit, False)]) == [ONE]
    assert play(kind, (100, 0, ONE), emi=[Forced(*start_bit, True)]) == [None]


@pytest.mark.parametrize(("kind", "idle"), [("uart", True), ("radio", False)])
def test_the_active_level_beats_the_idle_one_and_the_first_emi_beats_all(kind, idle):
    drivers = [Edges(np.array(times), idle, 0, 20) for times in ([1.0, 3.0], [2.0, 8.0])]
    emi = [[Forced(5, 7, idle)], [Forced(6, 10, not idle)]]
    line = Line(MediumKind(kind), 1e6).resolve(drivers, emi, 0, 20)
    assert (line.initial, line.times.tolist()) == (idle, [1, 5, 7, 10])


def test_a_script_can_repeat():
    script = StimFile.read("example")
    assert [round(span.start, 6) for span in script.between(0.11, 0.215, 0.1)] == [
        0.114,
        0.12,
        0.214,
    ]
    assert script.between(0.11, 0.215) == []


def test_the_preamble_lasts_30_us_and_has_59_delays_at_2_mbit():
    times = ssi.ssi_edges(ONE, 0, 2e6).times
    assert np.diff(times[times < 29.9e-6]) == pytest.approx([0.5e-6] * 59)


@given(st.binary(max_size=246), st.floats(1e6, 12e6), st.floats(0, 1), st.booleans())
def test_a_receiver_takes_its_rate_from_the_preamble(data, baud, cut, inverted):
    octets = Telegram(3, 1, 0x5D, data).rs485
    whole = ssi.ssi_edges(octets, 1e-5, baud)
    line = Edges(whole.times, inverted, 0, whole.stop + 1e-5).sampled(8 * baud)
    decoder = SsiDecoder(inverted=inverted)
    frames = decoder.feed(line.between(0, cut * line.stop))
    frames += decoder.feed(line.between(cut * line.stop, line.stop), last=True)
    assert [(frame.octets, frame.error) for frame in frames] == [(octets, None)]
    assert decoder.baud == pytest.approx(baud, rel=0.005)


@given(st.lists(st.integers(1, 6), max_size=300))
def test_noise_behind_a_preamble_is_no_telegram(runs):
    times = np.cumsum([1] * 60 + [4, 2, 3] + runs) * 0.5e-6
    frames = SsiDecoder().feed(Edges(times, True, 0, times[-1]), last=True)
    frames += SsiDecoder().feed(Edges(times, False, 0, times[-1]), last=True)
    assert all(frame.error for frame in frames)


def repetitions(network, segment):
    return [t for t in sent(network, segment) if t.source]


def test_a_repeater_has_its_own_delay_each_way():
    network = quiet("testTelRep1", seconds=0.02)
    for segment, delay in (("far", 10e-6), ("near", 20e-6)):
        assert {round(t.start - t.source.start, 9) for t in repetitions(network, segment)} == {
            delay
        }


def test_towards_a_faster_segment_it_waits_until_it_cannot_run_out():
    network = quiet("testUARTRep1", seconds=0.03)
    assert {round(t.end - t.source.end, 9) for t in repetitions(network, "near")} == {20e-6}
    assert min(t.start - t.source.start for t in repetitions(network, "far")) == pytest.approx(
        10e-6
    )


def test_damage_crosses_link_stations_as_damage():
    network = build("testLS", seconds=0.03)
    onward = repetitions(network, "far")
    assert {t.telegram is None for t in onward} == {True, False}
    assert all((t.telegram is None) == (t.source.telegram is None) for t in onward)
