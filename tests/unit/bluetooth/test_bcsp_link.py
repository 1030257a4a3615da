import tracemalloc
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig.errors import InputError
from rig.protocols.bluetooth.bcsp import Channel, Deframer, Packet
from rig.protocols.bluetooth.bcsp_link import MAX_BACKLOG, BcspLink, Change, LinkOptions, State

# From a capture of a real controller.
SYNC = bytes.fromhex("C0 40 41 00 7E DA DC ED ED A9 7A C0")
SYNC_RESP = bytes.fromhex("C0 40 41 00 7E AC AF EF EE BB 84 C0")
CONF = bytes.fromhex("C0 40 41 00 7E AD EF AC ED A1 A6 C0")
CONF_RESP = bytes.fromhex("C0 40 41 00 7E DE AD D0 D0 83 58 C0")
FIRST_EVENT = bytes.fromhex("C0 DB DC 65 00 DA 0F 04 00 01 00 00 11 DA C0")
ACK_1 = bytes.fromhex("C0 48 00 00 B7 5E 8C C0")
FIRST_COMMAND = bytes.fromhex("C0 C8 35 00 02 05 10 00 AE 55 C0")


def frames(link, now=0.0):
    return list(iter(lambda: link.transmit(now), b""))


def packets(link, now=0.0):
    return [Packet.read(octets) for octets, _ in Deframer().feed(b"".join(frames(link, now)))]


def established(**options):
    link = BcspLink(LinkOptions(**options))
    link.feed(SYNC_RESP + CONF_RESP, 0)
    return link


def test_it_says_what_the_host_in_a_real_capture_said():
    link = BcspLink(LinkOptions())
    assert frames(link) == [SYNC]
    assert (link.feed(SYNC_RESP, 0), frames(link)) == ([], [CONF])
    assert (link.feed(CONF_RESP + CONF, 0), frames(link)) == ([Change.UP], [CONF_RESP])
    (event,) = link.feed(FIRST_EVENT, 0)
    assert (event.channel, event.payload.hex(), frames(link)) == (5, "0f0400010000", [ACK_1])
    link.send(Channel.HCI, bytes.fromhex("051000"))
    assert frames(link) == [FIRST_COMMAND]


def test_without_crc_it_calls_as_hciattach_does():
    link = BcspLink(LinkOptions(crc=False))
    assert frames(link) == [bytes.fromhex("C0 00 41 00 BE DA DC ED ED C0")]
    assert (frames(link, 0.24), len(frames(link, 0.25))) == ([], 1)


@pytest.mark.parametrize(
    ("before", "message", "after", "reply"),
    [
        (b"", SYNC, State.SHY, SYNC_RESP),
        (b"", CONF, State.SHY, None),
        (b"", CONF_RESP, State.SHY, None),
        (SYNC_RESP, SYNC, State.CURIOUS, SYNC_RESP),
        (SYNC_RESP, SYNC_RESP, State.CURIOUS, None),
        (SYNC_RESP, CONF, State.CURIOUS, CONF_RESP),
        (SYNC_RESP + CONF_RESP, SYNC, State.SHY, SYNC),
        (SYNC_RESP + CONF_RESP, SYNC_RESP, State.GARRULOUS, None),
        (SYNC_RESP + CONF_RESP, CONF, State.GARRULOUS, CONF_RESP),
    ],
)
def test_link_establishment_follows_netbsds_table(before, message, after, reply):
    link = BcspLink(LinkOptions())
    link.feed(before, 0)
    frames(link)
    link.feed(message, 0)
    assert (link.state, next(iter(frames(link)), None)) == (after, reply)


def test_a_muzzled_side_speaks_only_when_spoken_to():
    link = BcspLink(LinkOptions(muzzled=True))
    assert frames(link, 100) == []
    link.feed(SYNC, 100)
    assert frames(link, 100) == [SYNC_RESP, SYNC]


def test_a_peer_reset_is_reported_and_clears_the_stream():
    link = established()
    link.send(Channel.DM, b"old")
    link.feed(FIRST_EVENT, 0)
    assert link.feed(SYNC + SYNC_RESP + CONF_RESP, 1) == [Change.PEER_RESET, Change.UP]
    link.send(Channel.DM, b"new")
    assert packets(link, 1) == [Packet(Channel.DM, b"new", reliable=True, seq=0, ack=0)]


@pytest.mark.parametrize("window", range(1, 8))
def test_the_window_is_kept_and_all_of_it_is_sent_again(window):
    link = established(window=window)
    for number in range(10):
        link.send(Channel.DM, bytes([number]))
    first = frames(link)
    link.feed(b"", 0.24)
    assert (len(first), frames(link, 0.24)) == (window, [])
    link.feed(b"", link.deadline)
    assert (frames(link, 0.25), link.counts.resent) == (first, window)
    link.feed(ACK_1, 0.3)
    assert [packet.payload[0] for packet in packets(link, 0.3)] == [window]


def test_it_gives_up_after_twenty_tries():
    link, events = established(), []
    link.send(Channel.DM, b"anyone?")
    now = 0.0
    for _ in range(20):
        assert len(frames(link, now)) == 1
        events = link.feed(b"", now := link.deadline)
    assert (events, now, link.state) == ([Change.GAVE_UP], 5.0, State.SHY)


def test_a_repeat_is_acknowledged_again_and_not_delivered():
    link = established()
    link.feed(FIRST_EVENT, 0)
    frames(link)
    assert (link.feed(FIRST_EVENT, 0), frames(link)) == ([], [ACK_1])


def test_an_acknowledgement_of_what_was_never_sent_is_ignored():
    link = established()
    link.send(Channel.DM, b"kept")
    link.feed(ACK_1, 0)
    assert [packet.payload for packet in packets(link)] == [b"kept"]


def test_an_unreliable_packet_goes_once_and_past_a_full_window():
    link = established(window=1)
    link.send(Channel.DM, b"one")
    link.send(Channel.DM, b"two")
    frames(link)
    link.send(Channel.SCO, b"voice", reliable=False)
    (voice,) = frames(link)
    link.feed(b"", 1)
    assert [packet.payload for packet in packets(link, 1)] == [b"one"]
    other = established()
    assert ([event.payload for event in other.feed(voice, 0)], frames(other)) == ([b"voice"], [])


def test_the_resend_timer_waits_for_a_slow_line():
    link = established(octet_time=11 / 9600)
    link.send(Channel.RFCOMM, bytes(600))
    frames(link)
    assert link.deadline > 600 * 11 / 9600 + 0.25


def damaged(frame, random):
    at = random.randrange(len(frame))
    match random.randrange(4):
        case 0:
            return frame[:at] + bytes([frame[at] ^ 1 << random.randrange(8)]) + frame[at + 1 :]
        case 1:
            return frame[:at] + frame[at + 1 :]
        case 2:
            return frame[:at]
    return b""


@pytest.mark.parametrize("window", [1, 4, 7])
def test_a_megabyte_crosses_each_way_with_five_percent_of_packets_damaged(window):
    random, now, hits, total = Random(window), 0.0, 0, 0
    links = [BcspLink(LinkOptions(window=window)) for _ in "ab"]
    data = [random.randbytes(1 << 20) for _ in links]
    queued, received = [0, 0], [bytearray(), bytearray()]
    while any(len(got) < 1 << 20 for got in received):
        was_silent = True
        for side, link in enumerate(links):
            while link.is_up and link.backlog < 8 and queued[side] < 1 << 20:
                link.send(Channel.RFCOMM, chunk := data[side][queued[side] : queued[side] + 300])
                queued[side] += len(chunk)
            for frame in frames(link, now):
                is_hit, was_silent = random.random() < 0.05, False
                hits, total = hits + is_hit, total + 1
                for event in links[1 - side].feed(damaged(frame, random) if is_hit else frame, now):
                    assert event is Change.UP or isinstance(event, Packet)
                    received[side] += getattr(event, "payload", b"")
        if was_silent:
            now = min(link.deadline for link in links)
            assert [link.feed(b"", now) for link in links] == [[], []]
    assert received == data
    assert 0.04 < hits / total < 0.06
    assert all(link.counts.resent and link.counts.damaged for link in links)


def test_an_endless_packet_takes_no_memory_and_does_not_cost_the_next():
    link, chunk = established(), bytes(range(0xC0)) * 20
    tracemalloc.start()
    for _ in range(2000):
        link.feed(chunk, 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000
    assert (len(link.feed(FIRST_EVENT, 0)), link.counts.damaged) == (1, 1)


@given(st.lists(st.binary(max_size=40) | st.sampled_from([SYNC_RESP, CONF, ACK_1, b"\xc0\xdb"])))
def test_garbage_never_raises_and_does_not_cost_the_next_packet(chunks):
    link = established()
    for chunk in chunks:
        link.feed(chunk, 0)
    assert len(frames(link)) <= 5
    assert [event.channel for event in link.feed(FIRST_EVENT, 0)] == [5]


def test_misuse_is_our_own_fault():
    with pytest.raises(InputError, match="1 to 7"):
        LinkOptions(window=8)
    with pytest.raises(InputError, match="not established"):
        BcspLink(LinkOptions()).send(Channel.DM, b"")
    link = established()
    with pytest.raises(InputError, match="4095 bytes"):
        link.send(Channel.DM, bytes(4096))
    with pytest.raises(InputError, match="for itself"):
        link.send(Channel.LINK, b"")
    for _ in range(MAX_BACKLOG):
        link.send(Channel.DM, b"")
    with pytest.raises(InputError, match="waiting already"):
        link.send(Channel.DM, b"")
