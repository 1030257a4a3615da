from hypothesis import given
from hypothesis import strategies as st
from strategies import telegrams

from rig import Telegram
from rig.protocols.profibus.stream import Reframer

STATUS = Telegram(5, 2, 0x49)


def reframe(stream, size):
    reframer, arrivals = Reframer(), []
    for at in range(0, len(stream), size):
        arrivals += reframer.feed(stream[at : at + size], time=at // size)
    return arrivals + reframer.flush()


@given(st.lists(telegrams, max_size=8), st.integers(1, 50))
def test_finds_telegrams_however_the_stream_is_cut(sent, size):
    stream = b"".join(telegram.pa for telegram in sent)
    assert [arrival.content for arrival in reframe(stream, size)] == sent


@given(st.lists(telegrams | st.binary(max_size=6), max_size=8), st.integers(1, 50))
def test_every_octet_comes_out_once(parts, size):
    def octets(items):
        return b"".join(getattr(item, "pa", item) for item in items)

    assert octets(arrival.content for arrival in reframe(octets(parts), size)) == octets(parts)


def test_a_false_long_header_costs_no_telegram_and_not_its_time():
    arrivals = reframe(b"\x68\xf0\xf0\x68" + STATUS.pa + STATUS.pa, size=2)
    assert arrivals == [(b"\x68\xf0\xf0\x68", 1), (STATUS, 4), (STATUS, 7)]
