import numpy as np
import pytest
from captures import decoded, inverted, uart_line, with_edges
from hypothesis import given
from hypothesis import strategies as st
from strategies import telegrams

from rig import Telegram, pa
from rig.protocols.bluetooth.bcsp import Packet
from rig.signals.capture import Edges
from rig.signals.decoding.frame import Bus
from rig.signals.decoding.setting import Setting

BAUD = 19200
DP = Setting(Bus.DP, "rx", BAUD, inverted=False)
BCSP = Setting(Bus.BCSP, "rx", BAUD, inverted=False)
DATA = Telegram(1, 2, 8, b"\xe5\xdc\x01\x02\x10")
ACK = Telegram.short_ack()
cuts = st.lists(st.floats(0, 1), max_size=6)


def summary(frames):
    return [(frame.octets, frame.error) for frame in frames]


@given(st.lists(telegrams, max_size=6), st.sampled_from([1, 11, 33]), st.floats(0.98, 1.02), cuts)
def test_dp_reads_back_however_it_is_cut(sent, gap, speed, cuts):
    line = uart_line([telegram.rs485 for telegram in sent], BAUD * speed, gap)
    assert summary(decoded(DP, line, cuts)) == [(telegram.rs485, None) for telegram in sent]


def test_dp_frames_have_their_times():
    (frame,) = decoded(DP, uart_line([DATA.rs485], BAUD))
    assert (frame.time * BAUD, frame.end * BAUD) == pytest.approx((33, 33 + 11 * 14))


@pytest.mark.parametrize(
    ("octets", "error"),
    [
        (pa.damage(DATA, "checksum").rs485, "FCS"),
        (pa.damage(DATA, "length").rs485, "length"),
        (DATA.rs485[:8], "length"),
        (DATA.rs485[:-1] + b"\x17", "no end delimiter"),
        (b"\x69" + DATA.rs485[1:], "unknown start octet"),
        (b"\xe5\x01\x02", "length"),
        (b"\xdc\x01", "length"),
    ],
)
@pytest.mark.parametrize("following", [DATA, ACK])
def test_dp_damage_has_its_cause_and_does_not_cost_the_next(octets, error, following):
    frames = decoded(DP, uart_line([octets, following.rs485], BAUD, gap_bits=11))
    assert summary(frames) == [(octets, error), (following.rs485, None)]


@pytest.mark.parametrize(("bit", "error"), [(9, "parity"), (10, "no stop bit")])
def test_a_bad_character_spoils_a_frame_with_the_right_checksum(bit, error):
    start = (33 + 13 * 11 + bit) / BAUD
    line = with_edges(uart_line([DATA.rs485, ACK.rs485], BAUD), [start + 1e-7, start + 1 / BAUD])
    assert summary(decoded(DP, line)) == [(DATA.rs485, error), (ACK.rs485, None)]


def test_runts_on_the_idle_line_and_pauses_inside_a_frame_do_no_harm():
    line = uart_line([DATA.rs485[:5], DATA.rs485[5:]], BAUD)
    assert summary(decoded(DP, with_edges(line, np.array([30, 30.3]) / BAUD))) == [
        (DATA.rs485, None)
    ]


def test_a_capture_may_begin_and_end_at_an_edge():
    line = uart_line([DATA.rs485], BAUD)
    assert summary(decoded(DP, line.between(line.times[0], line.times[-1]))) == [(DATA.rs485, None)]


@given(st.lists(st.floats(0.05, 14), max_size=300), cuts, st.sampled_from([DP, BCSP]))
def test_any_edges_give_the_same_frames_however_they_are_cut(widths, cuts, setting):
    times = (20 + np.cumsum(widths) + np.arange(len(widths)) * np.pi * 1e-4) / BAUD
    line = Edges(times, True, 0.0, (60 + sum(widths)) / BAUD)
    assert decoded(setting, line, cuts) == decoded(setting, line)


@given(st.lists(st.binary(max_size=20), max_size=4), st.booleans(), cuts)
def test_bcsp_reads_back(payloads, parity, cuts):
    line = uart_line([Packet(9, payload).framed() for payload in payloads], BAUD, parity=parity)
    frames = decoded(Setting(Bus.BCSP, "rx", BAUD, True, parity), inverted(line), cuts)
    assert [(Packet.read(f.octets).payload, f.error) for f in frames] == [
        (p, None) for p in payloads
    ]


def test_bcsp_damage_does_not_cost_the_next():
    good = Packet(9, b"abc").framed()
    sent = [good.replace(b"b", b"x"), good[:-3], good, good[:-1]]
    errors = [frame.error for frame in decoded(BCSP, uart_line(sent, BAUD))]
    assert errors == ["CRC", "length", None, "no end delimiter"]
