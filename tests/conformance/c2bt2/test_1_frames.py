"""Frames cross the adapter as they are, both ways."""

from pathlib import Path

import pytest

from rig.c2bt2 import BITRATES

from .procedure import (
    differences,
    drain,
    frame,
    pass_through,
    settle,
    wrong_frames,
)

STANDARD = [frame(identifier) for identifier in (0, *(1 << bit for bit in range(11)), 0x7FF)]
EXTENDED = [
    frame(identifier, extended=True)
    for identifier in (0, 0x7FF, *(1 << bit for bit in range(29)), 0x1FFF_FFFF)
]
LENGTHS = [frame(0x100 + size, bytes(range(1, size + 1))) for size in range(1, 9)]
OCTETS = [frame(0x55, bytes(range(first, first + 8))) for first in range(0, 256, 8)]
LOOKALIKES = [
    frame(0xAA, data) for data in (b"\xaa" * 8, b"\x55" * 8, b"\x55\x87\xdc", b"AA 0\r\n")
]
IDENTIFIERS = pytest.mark.parametrize("sent", [STANDARD, EXTENDED], ids=["standard", "extended"])


@pytest.mark.requirement("C2-RX-01")
@IDENTIFIERS
def test_receives_identifiers(can, c2bt2, measure, sent):
    """The node sends frames with each bit of the identifier set in turn."""
    settle(can, c2bt2)
    measure("wrong frames", wrong_frames(can, c2bt2, sent))


@pytest.mark.requirement("C2-RX-02")
def test_receives_each_length(can, c2bt2, measure):
    """The node sends 1 to 8 data bytes."""
    settle(can, c2bt2)
    measure("wrong frames", wrong_frames(can, c2bt2, LENGTHS))


@pytest.mark.requirement("C2-RX-03")
def test_ascii_and_binary(can, c2bt2, measure):
    """Receive every octet value, and data that looks like a start, in each form of output."""
    settle(can, c2bt2)
    sent, damaged = [*OCTETS, *LOOKALIKES, EXTENDED[-1]], c2bt2.counts.damaged
    for output in ("binary", "ascii"):
        c2bt2.set_output(output)
        arrived = pass_through(can, c2bt2, sent)
        measure("wrong frames", differences(sent, arrived))
        measure("frames in the other form", sum(m.is_text != (output == "ascii") for m in arrived))
    measure("damaged frames", c2bt2.counts.damaged - damaged)


@pytest.mark.requirement("C2-RX-04")
def test_signals_by_a_dbc_file(can, c2bt2, measure):
    """Encode signals with a DBC file on one side of the adapter, and decode them on the other."""
    import cantools

    settle(can, c2bt2)
    database = cantools.database.load_file(Path(__file__).with_name("rig.dbc"))
    values = {
        "Analog": {"Voltage": 24.5, "Temperature": -12.5, "Counts": 0xAA55},
        "Drive": {"Speed": 1234.5, "Gear": 5, "Torque": -300},
    }
    wrong = 0
    for name, signals in values.items():
        layout = database.get_message_by_name(name)
        sent = frame(layout.frame_id, layout.encode(signals), extended=layout.is_extended_frame)
        arrived = [
            m for m in pass_through(can, c2bt2, [sent]) if m.arbitration_id == layout.frame_id
        ]
        decoded = layout.decode(arrived[0].data, allow_truncated=True) if arrived else {}
        wrong += sum(decoded.get(key) != pytest.approx(value) for key, value in signals.items())
    measure("wrong signals", wrong)


@pytest.mark.requirement("C2-TX-01")
@IDENTIFIERS
def test_sends_identifiers(can, c2bt2, measure, sent):
    """The adapter sends frames with each bit of the identifier set in turn."""
    settle(can, c2bt2)
    measure("wrong frames", wrong_frames(c2bt2, can, sent))


@pytest.mark.requirement("C2-TX-02")
def test_sends_each_length(can, c2bt2, measure):
    """The adapter sends 1 to 8 data bytes, and data that looks like a command."""
    settle(can, c2bt2)
    measure("wrong frames", wrong_frames(c2bt2, can, LENGTHS + LOOKALIKES))


@pytest.mark.requirement("C2-TX-03")
def test_promotion(can, c2bt2, measure):
    """Ask for standard frames on both sides of 11 bits. The longer must go out as extended."""
    settle(can, c2bt2)
    expected = [frame(number, extended=number > 0x7FF) for number in (0x7FF, 0x800, 0x1234567)]
    for message in expected:
        c2bt2.send_unchecked(message.arbitration_id, bytes(message.data))
    measure("wrong frames", differences(expected, drain(can)))


@pytest.mark.requirement("C2-TX-04")
def test_bad_checksum(can, c2bt2, measure):
    """Send commands with a wrong checksum, and a right one after each."""
    settle(can, c2bt2)
    for error in (0x10, 0x80, 0xF0):
        c2bt2.send_unchecked(0x666, b"bad", checksum_error=error)
        measure("bad frames sent", len(drain(can)))
        measure("wrong frames", wrong_frames(c2bt2, can, [frame(0x123, b"good")]))


@pytest.mark.requirement("C2-TX-05")
@pytest.mark.parametrize("output", ["binary", "ascii"])
def test_echo(can, c2bt2, measure, output):
    """Send frames with and without the bit ECHO. Only the first must come back."""
    settle(can, c2bt2)
    c2bt2.set_output(output)
    echoed, plain = [frame(0x321, b"echo"), frame(0x18DAF110, b"echo", extended=True)], frame(0x322)
    for message in [*echoed, plain]:
        c2bt2.send(message, echo=message is not plain)
    arrived = drain(c2bt2)
    measure("wrong echoes", differences(echoed, arrived) + sum(m.is_rx for m in arrived))
    measure("wrong frames", differences([*echoed, plain], drain(can)))


@pytest.mark.requirement("C2-BUS-01")
@pytest.mark.parametrize("bitrate", BITRATES)
def test_each_bitrate(can, c2bt2, measure, bitrate):
    """Set both nodes to the bit rate, and send frames each way."""
    settle(can, c2bt2)
    can.set_bitrate(bitrate)
    c2bt2.set_bitrate(bitrate)
    sent = [LENGTHS[-1], EXTENDED[-1]]
    measure("wrong frames", wrong_frames(can, c2bt2, sent) + wrong_frames(c2bt2, can, sent))
