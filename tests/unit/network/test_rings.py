import re
from itertools import pairwise

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from networks import build, exchanges_during, quiet, sent

from rig import Kind
from rig.support.shipped import configs

NETWORKS = configs("networks")


@pytest.mark.parametrize("name", NETWORKS)
def test_every_shipped_network_exchanges_data_both_ways(name):
    network = build(name, seconds=0.3)
    assert len(NETWORKS) == 12
    for number, slave in enumerate(network.slaves):
        network.set_outputs(slave, bytes([number, 0xA5]))
    network.run(0.02)
    for number, slave in enumerate(network.slaves):
        assert network.outputs(slave) == bytes([number, 0xA5])
        assert abs(network.inputs(slave)[0] - 100 * network.now()) < 3  # The model counts 10 ms.
    assert network.warnings == []


@pytest.mark.parametrize("medium", ["telegram", "uart"])
@pytest.mark.parametrize(("baud", "tid1"), [(19_200, 37), (1_500_000, 37), (12_000_000, 76)])
def test_a_wired_cycle_takes_the_bits_that_the_bus_parameters_say(medium, baud, tid1):
    network = quiet(
        "test8",
        f"segments.bus.medium={medium}",
        f"segments.bus.baud={baud}",
        'slaves.S1.modules=["16 in", "4 out"]',
        "slaves.S2.reply_time=50",
        seconds=60_000 / baud,
    )
    frames = 6 * 2 * 9 + (16 + 4) + 5 * (2 + 2)
    bits = 11 * frames + 5 * 12 + 50 + 6 * tid1 + 2 * (tid1 + 33)
    assert network.masters["M1"].cycle.lowest * baud == pytest.approx(bits, abs=0.2)
    assert network.slaves["S6"].cycle.lowest * baud == pytest.approx(bits, abs=0.2)


def test_the_master_goes_through_clear_to_operate_and_keeps_its_cycle():
    network = build("test", "bus.cycle=2ms", seconds=0.05)
    broadcasts = [t.telegram.data[0] for t in sent(network, "bus") if t.telegram.da == 127]
    assert broadcasts == [2, 0]
    assert network.slaves["S1"].cycle.mean == pytest.approx(2e-3, rel=0.01)


def tokens(network, since=0.0):
    found = (t.telegram for t in sent(network, "bus", since))
    return [(token.sa, token.da) for token in found if token and token.kind is Kind.TOKEN]


def test_the_lowest_address_claims_the_token_after_its_timeout():
    network = build("test8", "masters.M1.address=4", "masters.M2.address=9", seconds=0.02)
    assert sent(network, "bus")[0].start * 1.5e6 == pytest.approx((6 + 2 * 4) * 300, abs=0.1)
    assert tokens(network)[:4] == [(4, 4), (4, 4), (4, 9), (9, 4)]


def test_a_master_joins_through_the_gap_and_is_dropped_after_three_tokens():
    network = build("test8", "masters.M2.joins=10ms", seconds=0.01)
    assert (network.ring("M1"), network.slaves["S4"].exchanges) == ([1], 0)
    network.run(0.12)
    assert network.ring("M1") == network.ring("M2") == [1, 2]
    assert network.slaves["S4"].exchanges > 10
    network.simulation.wait_until(lambda: network.media["bus"].history[-1].sender.name == "S1", 1)
    network.switch("M2", on=False)
    since = network.now()
    network.run(0.01)
    assert tokens(network, since)[:5] == [(1, 2)] * 3 + [(1, 1)] * 2
    assert (network.ring("M1"), network.masters["M1"].lost_tokens) == ([1], 0)


def test_a_lost_token_is_made_anew_and_the_ring_closes_round_the_gap():
    third = "masters.M3={ address = 7 }"
    network = build("test8", third, seconds=0.05)
    network.simulation.wait_until(lambda: network.media["bus"].history[-1].sender.name == "S4", 1)
    network.switch("M2", on=False)
    since = network.now()
    network.run(0.02)
    assert tokens(network, since)[:7] == [(1, 2)] * 3 + [(1, 7)] * 2 + [(7, 1), (1, 7)]
    assert [network.masters[name].lost_tokens for name in ("M1", "M3")] == [1, 0]
    assert network.ring("M3") == [1, 7]


def test_one_gap_address_is_polled_a_visit_and_then_it_rests():
    overrides = "bus.highest_address=5", "bus.gap_factor=3", "bus.target_rotation=3000"
    network = build("test", *overrides, seconds=0.03)
    polls = [t for t in sent(network, "bus", 0.005) if t.telegram.fc == 0x49]
    assert [t.telegram.da for t in polls[:6]] == [2, 3, 4, 5, 0, 2]
    pauses = [round((b.start - a.start) * 1.5e6) for a, b in pairwise(polls)]
    assert 361 < min(pauses) < 800
    assert 9000 < pauses[4] < 10_000


def test_a_short_target_rotation_spreads_the_cycle_over_several_visits():
    network = build("test8", "bus.target_rotation=256", seconds=0.1)
    master = network.masters["M1"]
    assert master.cycle.lowest > 2.9 * master.rotation.lowest
    assert min(exchanges_during(network, 0.02).values()) > 5


def test_a_silent_slave_is_retried_and_started_again_when_it_is_back():
    overrides = "slaves.S1.leaves=20ms", "slaves.S1.joins=200ms", "bus.retries=3"
    network = build("test", *overrides, seconds=0.19)
    slave = network.slaves["S1"]
    assert network.inputs("S1") is None
    assert slave.retries == 3 * slave.unanswered > 100
    network.run(0.03)
    assert (slave.start_ups, len(network.inputs("S1"))) == (2, 2)


def test_outputs_go_safe_when_the_master_is_gone():
    network = build("test", "masters.M1.leaves=20ms", "slaves.S1.watchdog=50ms", seconds=0.06)
    assert network.outputs("S1") == b"\x0b\x0b"
    network.run(0.02)
    assert network.outputs("S1") == bytes(2)


def test_the_slot_time_that_the_warning_names_does():
    slow = "repeaters.R1.delay=200us", "slaves.S2.reply_time=150"
    network = quiet("testTelRep1", *slow, "bus.slot_time=300", seconds=0.05)
    (warning,) = network.warnings
    assert (
        warning == "M1: a slot_time of 300 bit times is too short for the path to S2. 765 would do."
    )
    assert network.slaves["S2"].retries > 0
    network = quiet("testTelRep1", *slow, "bus.slot_time=765", seconds=0.05)
    assert (network.warnings, network.slaves["S2"].retries) == ([], 0)


def test_too_short_an_idle_time_overruns_the_slow_segment():
    network = quiet("testUARTRep1", "bus.idle_time=37", seconds=0.05)
    assert network.segments["far"].errors > 0
    enough = re.fullmatch(r".*the segment far. (\d+) would do.", network.warnings[0])[1]
    network = quiet("testUARTRep1", f"bus.idle_time={enough}", seconds=0.05)
    assert (network.warnings, network.errors) == ([], 0)


@st.composite
def trees(draw):
    media = ['"uart"\nbaud = "500k"', '"uart"\nbaud = "3M"', '"telegram"', '"radio"']
    count, text = draw(st.integers(1, 4)), ""
    places = st.integers(0, count - 1)
    for n in range(count):
        text += f"[segments.s{n}]\nmedium = {draw(st.sampled_from(media))}\n"
        if n:
            delays = draw(st.lists(st.sampled_from([1e-7, 2e-5, 3e-4]), min_size=2, max_size=2))
            joined = f'["s{draw(st.integers(0, n - 1))}", "s{n}"]'
            text += f"[repeaters.r{n}]\nsegments = {joined}\ndelay = {delays}\n"
    masters = draw(st.integers(1, 3))
    for n in range(masters):
        text += f'[masters.m{n}]\naddress = {2 * n}\nsegment = "s{draw(places)}"\n'
    for n in range(draw(st.integers(1, 3))):
        text += f'[slaves.x{n}]\naddress = {10 + n}\nsegment = "s{draw(places)}"\n'
        text += f'master = "m{draw(st.integers(0, masters - 1))}"\n'
        text += f"modules = {draw(st.lists(st.integers(1, 8), min_size=1, max_size=2))}\n"
    return text


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(trees())
def test_with_the_planned_times_any_tree_of_repeaters_runs_without_an_error(tmp_path, text):
    (file := tmp_path / "tree.toml").write_text(text)
    network = build(file)
    times = next(iter(network.plan.masters.values()))
    network.run(20 * times.slot + 5 * times.target_rotation)
    assert network.errors == sum(master.retries for master in network.masters.values()) == 0
    assert all(slave.exchanges for slave in network.slaves.values())
