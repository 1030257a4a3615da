"""The interface as python-can's users meet it, against a socket that the test plays."""

import socket
import time

import can
import pytest

LINE = b"AA 00 0685 03 03 A6 FC DD\r\n"


class Far:
    def __init__(self, listener):
        self.listener, self.opened = listener, []
        self.channel = f"socket://127.0.0.1:{listener.getsockname()[1]}"

    def bus(self, **options):
        self.opened.append(bus := can.Bus(interface="c2bt2", channel=self.channel, **options))
        self.accept()
        return bus

    def accept(self):
        self.socket = self.listener.accept()[0]
        self.opened.append(self.socket)

    def written_by(self, bus):
        bus.shutdown()
        return b"".join(iter(lambda: self.socket.recv(1000), b"")).hex()


@pytest.fixture
def far():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield (far := Far(listener))
        for thing in far.opened:
            thing.close() if isinstance(thing, socket.socket) else thing.shutdown()


def test_opening_and_filtering_write_nothing_to_the_flash(far):
    bus = far.bus(can_filters=[{"can_id": 0x685, "can_mask": 0x7FF}], fd=True, single_handle=True)
    far.socket.sendall(b"AA 00 0684 03 03 A6 FC DC\r\n" + LINE)
    message = bus.recv(30)
    assert (message.arbitration_id, message.dlc, message.is_extended_id) == (0x685, 3, False)
    assert message.timestamp == pytest.approx(time.time(), abs=30)
    assert far.written_by(bus) == ""


def test_what_is_asked_for_is_written_once(far):
    wanted = [{"can_id": 0x685, "can_mask": 0x7FF, "extended": False}]
    bus = far.bus(
        bitrate="250000",
        output="BINARY",
        timestamps="false",
        hardware_filters=True,
        can_filters=wanted,
    )
    bus.set_filters(wanted)
    bus.set_bitrate(250_000)
    bus.set_pin(0)
    registers = "a0d00000" * 2 + "e0ff0000" * 2
    assert far.written_by(bus) == f"558105db5586db5584d95582{registers}75558530303030" + "9a"


def test_filters_that_the_adapter_cannot_express_open_it_wide(far):
    three = [{"can_id": number, "can_mask": 0x7FF, "extended": False} for number in range(3)]
    assert (
        far.written_by(far.bus(hardware_filters=True, can_filters=three))[4:36]
        == "ff" * 8 + "00" * 8
    )


def test_half_a_frame_survives_polling_and_a_long_pause(far):
    bus = far.bus()
    far.socket.sendall(LINE[:11])
    assert [bus.recv(0), bus.recv(0.2), bus.recv(0)] == [None] * 3
    far.socket.sendall(LINE[11:])
    assert (bus.recv(30).data.hex(), bus.counts.damaged) == ("03a6fc", 0)


def test_state_and_overflow_come_from_the_status(far, caplog):
    bus, states = far.bus(), []
    for status in (0x08, 0x1A, 0x36, 0):
        far.socket.sendall(f"AA {status:02X} 0001 01 00 {0xAC + status:02X}\r\n".encode())
        states.append(bus.recv(30) and bus.state.name)
    assert states == ["ACTIVE", "PASSIVE", "ERROR", "ACTIVE"]
    assert (bus.counts.overflows, bus.counts.send_buffer_full, len(caplog.records)) == (2, 1, 1)


def test_it_sends_by_the_rule_that_it_has_seen(far):
    bus, message = far.bus(), can.Message(arbitration_id=1, is_extended_id=False, data=b"\0\0")
    bus.send(message)
    far.socket.sendall(b"AA 00 0A13 0685 03 03 A6 FC F7\r\n")
    bus.recv(30)
    bus.send(message)
    assert (
        bus.seen.items() >= {"checksum": "no-length", "output": "ascii", "timestamps": "on"}.items()
    )
    assert far.written_by(bus) == "550000000001020000" + "58" + "550000000001020000" + "56"


def test_a_dropped_link_is_counted_costs_the_cut_frame_and_heals(far):
    bus = far.bus()
    far.socket.sendall(LINE + LINE[:9])
    far.socket.close()
    assert bus.recv(30).arbitration_id == 0x685
    with pytest.raises(can.CanOperationError, match="Lost the link"):
        bus.recv(30)
    assert bus.recv(0) is None
    far.accept()
    far.socket.sendall(LINE)
    assert (bus.recv(30).arbitration_id, bus.counts.dropped_links, bus.counts.damaged) == (
        0x685,
        1,
        1,
    )


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"is_remote_frame": True, "dlc": 4}, "remote frames"),
        ({"is_fd": True, "data": bytes(12)}, "CAN FD"),
        ({}, "no data"),
        ({"data": bytes(9)}, "1 to 8 data bytes"),
        ({"arbitration_id": 0x800, "is_extended_id": False, "data": b"1"}, "make it extended"),
        ({"arbitration_id": 1 << 29, "data": b"1"}, "not a CAN identifier"),
    ],
)
def test_what_it_cannot_send_is_refused(far, fields, complaint):
    bus = far.bus()
    with pytest.raises(can.CanOperationError, match=complaint):
        bus.send(can.Message(**fields))
    assert far.written_by(bus) == ""
    bus.shutdown()
    with pytest.raises(can.CanOperationError, match="shut down"):
        bus.recv(0)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({}, "no c2bt2 at socket"),
        ({"channel": ""}, "serial port as the channel"),
        ({"channel": "bumble:tcp-client:127.0.0.1:1"}, "Give bd_addr"),
        ({"bitrate": 800_000}, "Choose from: 20000"),
        ({"output": "asci"}, "Did you mean 'ascii'"),
        ({"firmware": "mesca"}, "messcara"),
        ({"wrap": 1000}, "wrap cannot be"),
    ],
)
def test_it_opens_with_python_cans_own_error(closed_port, options, complaint):
    with pytest.raises(can.CanInitializationError, match=complaint):
        can.Bus(**{"interface": "c2bt2", "channel": f"socket://127.0.0.1:{closed_port}", **options})
