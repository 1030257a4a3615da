import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig.protocols.scpi import Command, Header, MessageReader, ScpiError


def read(stream, size=1000):
    reader = MessageReader(max_bytes=1000)
    pieces = [stream[at : at + size] for at in range(0, len(stream), size)]
    return [message for piece in pieces for message in reader.feed(piece)]


def test_a_header_after_a_semicolon_stays_on_its_branch():
    (message,) = read(b'sour:burs:mode trig; NCYC 1;*WAI;STAT ON;:DISP "a;b", 2\r\n')
    assert message == [
        Command("SOUR:BURS:MODE", ["trig"]),
        Command("SOUR:BURS:NCYC", ["1"]),
        Command("*WAI", []),
        Command("SOUR:BURS:STAT", ["ON"]),
        Command("DISP", ['"a;b"', "2"]),
    ]


@given(
    st.lists(st.sampled_from([b"\n", b";", b"#", b"1", b'"', b"\0"])).map(b"".join),
    st.integers(1, 20),
)
def test_a_block_is_counted_whatever_it_holds(block, size):
    stream = b"DATA x,#3%03d%s\n*OPC?\n" % (len(block), block)
    assert read(stream, size) == [[Command("DATA", ["x"], block)], [Command("*OPC?", [])]]


@given(st.binary(max_size=60), st.integers(1, 20))
def test_any_bytes_read_the_same_however_they_are_cut(stream, size):
    assert read(stream, size) == read(stream)


def test_an_endless_message_is_dropped():
    (error,) = read(b"A" * 1500, size=100)
    assert isinstance(error, ScpiError)
    assert error.code == -223


@pytest.mark.parametrize(
    ("header", "channel"),
    [("VOLT", 1), ("SOURCE2:VOLTAGE:AMPL", 2), ("SOUR:VOLT", 1), ("VOLTA", None), ("VOLT?", None)],
)
def test_headers_match_in_short_or_long_form_only(header, channel):
    assert Header("[SOURce#:]VOLTage[:AMPLitude]").channel(header) == channel
