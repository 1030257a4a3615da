import pytest

from rig import Telegram, pa
from rig.analysis.stations import Stations
from rig.protocols.bluetooth.bcsp import Packet, unframe
from rig.signals.decoding.frame import Bus, Frame
from rig.signals.decoding.setting import Setting

ANSWER = Telegram(1, 5, 0x08, b"in")


def ask(address, fc):
    return Telegram(address, 1, fc, b"out")


def observe(*sent):
    stations = Stations()
    for n, item in enumerate(sent):
        error = None if isinstance(item, Telegram) else "FCS"
        stations.add(
            Frame(n / 100, n / 100 + 0.008, item.rs485, error), Setting(Bus.DP, "rx", 9600, False)
        )
    return stations


def counts(station):
    return station.sent, station.errors, station.retries, station.unanswered


def test_replies_and_short_acks_belong_to_the_station_that_was_asked():
    found = observe(ask(5, 0x6D), ANSWER, ask(5, 0x5D), Telegram.short_ack(), ask(5, 0x7D), ANSWER)
    assert found.live_list == [1, 5]
    assert (counts(found.stations[5]), found.stations[5].is_master) == ((3, 0, 0, 0), False)
    assert found.stations[5].reply_time.mean == pytest.approx(0.002)


def test_a_damaged_reply_is_the_slaves_error_and_brings_a_retry():
    found = observe(
        ask(5, 0x7D), ANSWER, ask(5, 0x5D), pa.damage(ANSWER, "checksum"), ask(5, 0x5D), ANSWER
    )
    assert (counts(found.stations[5]), counts(found.stations[1])) == ((2, 1, 1, 0), (3, 0, 0, 0))


def test_a_silent_slave_is_not_live():
    found = observe(ask(7, 0x6D), ask(7, 0x6D), Telegram.token(1, 1))
    assert (found.live_list, counts(found.stations[7])) == ([1], (0, 0, 1, 2))


def test_polls_for_newcomers_and_broadcasts_need_no_answer():
    found = observe(
        *[Telegram(9, 1, 0x49)] * 3, Telegram(127, 1, 0x46, b"ab"), Telegram.token(1, 1)
    )
    assert {counts(found.stations[address]) for address in (9, 127)} == {(0, 0, 0, 0)}


def test_bcsp_packets_that_are_sent_again():
    stations = Stations()
    for seq in [6, 7, 0, 7, 0, 1]:
        octets, _ = unframe(Packet(9, reliable=True, seq=seq).framed()[1:-1])
        stations.add(Frame(0, 0, octets, None), Setting(Bus.BCSP, "TXD", 115200, False))
    assert counts(stations.stations["TXD"]) == (6, 0, 2, 0)
