import math
from random import Random

import pytest

from rig.models.bluetooth.baseband import PACKETS, POLL_INTERVAL, SLOT, AclLink, Air
from rig.models.bluetooth.radio import PAGE_TIMEOUT, Antenna, Radio, RadioTraits
from rig.models.simulation import Simulation
from rig.protocols.bluetooth.primitives import Primitive, Result
from rig.signals.stimfile import StimFile


def linked(packets="DH", error_rate=0.0):
    simulation = Simulation()
    air = Air(PACKETS[packets], 20.0, error_rate, lambda start, stop: True, Random(1).random)
    return simulation, AclLink(simulation, air, "master", "slave")


def stream(simulation, sender, receiver, size, count):
    """The time that it takes, and the numbers of the messages as they arrive."""
    arrived, began = [], simulation.now()
    receiver.on_message = lambda message: arrived.append(message["number"])
    for number in range(count):
        sender.send(size, Primitive("data", number=number))
    simulation.wait_until(lambda: len(arrived) == count, 600)
    return simulation.now() - began, arrived


@pytest.mark.parametrize(
    ("packets", "size", "published"),
    [
        ("DM", 17, 108.8),
        ("DM", 121, 387.2),
        ("DM", 224, 477.9),
        ("DH", 27, 172.8),
        ("DH", 183, 585.6),
        ("DH", 339, 723.2),
    ],
)
def test_each_packet_type_has_its_published_forward_rate(packets, size, published):
    simulation, link = linked(packets)
    seconds, _ = stream(simulation, link.master, link.slave, size, 1000)
    assert 8 * size / seconds == pytest.approx(published, rel=2e-3)


def test_both_ways_at_once_gives_the_symmetric_rate():
    simulation, link = linked()
    for _ in range(1001):
        link.slave.send(339, Primitive("data"))
    seconds, _ = stream(simulation, link.master, link.slave, 339, 1000)
    assert 8 * 339 / seconds == pytest.approx(433.9, rel=2e-3)


def test_a_slave_waits_to_be_polled():
    simulation, link = linked()
    assert stream(simulation, link.master, link.slave, 10, 1)[0] == pytest.approx(2 * SLOT)
    assert stream(simulation, link.slave, link.master, 10, 1)[0] == pytest.approx(POLL_INTERVAL)


def test_bit_errors_cost_resends_and_no_data():
    simulation, link = linked(error_rate=1e-4)
    assert stream(simulation, link.master, link.slave, 339, 2000)[1] == list(range(2000))
    survival = (1 - 1e-4) ** (8 * 343)
    assert link.resends / 2000 == pytest.approx(1 / survival - 1, rel=0.15)


def test_error_correction_pays_only_on_a_noisy_link():
    def seconds(packets, error_rate):
        simulation, link = linked(packets, error_rate)
        return stream(simulation, link.master, link.slave, 10_000, 5)[0]

    assert seconds("DH", 0) < seconds("DM", 0)
    assert seconds("DH", 1e-3) > 3 * seconds("DM", 1e-3)


class Pair:
    def __init__(self, seed=0, **traits):
        self.simulation, self.ends, self.lost = Simulation(), [], []
        self.radio = Radio(self.simulation, RadioTraits(**traits), seed)
        self.caller, self.called = (Antenna(n, self.ends.append, lambda _: True) for n in "ab")
        self.radio.antennas |= {"a": self.caller, "b": self.called}
        self.called.connectable = self.called.discoverable = True

    def page(self, address="b"):
        self.radio.page(self.caller, address, self.ends.append)
        self.simulation.wait_until(lambda: bool(self.ends), 60)
        for end in filter(None, self.ends):
            end.on_lost = self.lost.append
        return self


def test_a_page_takes_up_to_a_scan_interval_and_an_inquiry_longer():
    pages, inquiries = [Pair(seed).page().simulation.now() for seed in range(100)], []
    for pair in map(Pair, range(100)):
        pair.radio.inquire(
            pair.caller, 10.24, lambda _, p=pair: inquiries.append(p.simulation.now())
        )
        pair.simulation.sleep(11)
    assert min(pages) < 0.1 < 1.2 < max(pages) < 1.29
    assert len(inquiries) == 100
    assert 3.5 < max(inquiries) < 1.28 + 0.64 + 2.56


@pytest.mark.parametrize("why", ["absent", "connectable", "in_range"])
def test_a_page_that_nobody_answers_times_out(why):
    pair = Pair()
    setattr(pair.called, why, False)
    pair.page("c" if why == "absent" else "b")
    assert (pair.ends, pair.simulation.now()) == ([None], pytest.approx(PAGE_TIMEOUT))


@pytest.mark.parametrize(("away_for", "lost"), [(19.5, []), (20.5, [Result.LINK_LOSS] * 2)])
def test_a_link_outlasts_an_absence_up_to_the_supervision_timeout(away_for, lost):
    pair = Pair(out_of_range=(1.0, away_for)).page()
    pair.simulation.sleep(1.5)
    slave, master = pair.ends
    _, arrived = stream(pair.simulation, master, slave, 100, 3)
    assert (pair.lost, arrived) == (lost, [] if lost else [0, 1, 2])


def test_a_side_that_falls_silent_is_missed_after_the_timeout():
    pair = Pair(supervision_timeout=3.0).page()
    pair.ends[0].abandon()
    began = pair.simulation.now()
    pair.simulation.wait_until(lambda: bool(pair.lost), 60)
    assert (pair.lost, pair.simulation.now() - began) == (
        [Result.LINK_LOSS],
        pytest.approx(3, abs=0.05),
    )


def test_an_emi_script_repeats_and_takes_its_share_of_the_time():
    def seconds(**traits):
        pair = Pair(**traits).page()
        return stream(pair.simulation, pair.ends[1], pair.ends[0], 27, 2000)[0]

    # The shipped example forces the line for 14 ms of every 28.
    assert seconds(emi=StimFile.read("example")) / seconds() == pytest.approx(2.15, abs=0.15)
    assert math.isclose(seconds(), 2000 * 2 * SLOT, rel_tol=1e-3)
