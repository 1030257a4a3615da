from contextlib import suppress

import pytest
from bumble import sdp as theirs
from bumble.core import BT_SERIAL_PORT_SERVICE
from bumble.rfcomm import make_service_sdp_records
from hypothesis import given
from hypothesis import strategies as st

from rig.errors import DeviceError, InputError
from rig.protocols.bluetooth import bccmd, sdp
from rig.protocols.bluetooth.address import address_of, address_words, parse_address
from rig.protocols.bluetooth.bcsp import Packet, unframe
from rig.protocols.bluetooth.errors import ProtocolError
from rig.protocols.bluetooth.primitive_file import load_primitives
from rig.protocols.bluetooth.primitives import Primitive

TABLE = load_primitives()
ADDRESS = "00:02:5B:12:34:56"


def payload_of(frame):
    return Packet.read(unframe(bytes.fromhex(frame)[1:-1])[0]).payload


# Made by another encoder from the same layouts, not captured.
@pytest.mark.parametrize(
    ("name", "fields", "frame"),
    [
        ("DM_AM_REGISTER_REQ", {"phandle": 0x8000}, "C0 DB DC 44 00 FB 00 00 00 80 B5 64 C0"),
        ("DM_HCI_READ_BD_ADDR", {}, "C0 DB DC 44 00 FB 09 10 02 00 C7 B7 C0"),
        (
            "DM_HCI_INQUIRY",
            {"lap": 0x9E8B33, "duration": 8, "most": 0},
            "C0 DB DC C4 00 7B 01 04 06 00 9E 00 33 8B 08 00 00 00 10 8D C0",
        ),
        ("RFC_REGISTER_REQ", {"phandle": 0x8000}, "C0 DB DC 49 00 F6 03 00 00 80 DA 8A C0"),
        (
            "RFC_START_REQ",
            {"remote": ADDRESS, "psm": 3, "port_speed": 255, "frame_size": 127, "phandle": 0x8000},
            "C0 DB DC 29 01 15 05 00 12 00 56 34 5B 00 02 00 03 00 FF 00 7F 00 00 80 A4 EA C0",
        ),
        (
            "RFC_DATAWRITE_REQ",
            {"mux": 0, "channel": 1, "credits": 0, "data": b"abc"},
            "C0 DB DC F9 00 46 1A 00 00 00 01 00 00 00 03 00 00 00 61 62 63 74 0D C0",
        ),
    ],
)
def test_primitives_match_the_reference_encoder(name, fields, frame):
    channel, payload = TABLE.pack(Primitive(name, **fields))
    assert Packet(channel, payload, reliable=True).framed() == bytes.fromhex(frame)
    assert TABLE.unpack(channel, payload).fields == fields


def test_bccmd_matches_a_real_capture_and_bluez():
    request = "C0 FF 22 01 DD 02 00 09 00 00 00 1C 48 00 00 01 00 00 00 00 00 00 00 C4 8F C0"
    answer = "C0 C7 22 01 15 01 00 09 00 00 00 1C 48 00 00 01 00 00 00 00 00 00 00 DE F6 C0"
    assert bccmd.Message(bccmd.Kind.SET, 0, 0x481C, (1,)).packed() == payload_of(request)
    assert bccmd.Message.read(payload_of(answer)) == bccmd.Message(1, 0, 0x481C, (1, 0, 0, 0))
    for kind, variable, octets in [
        (bccmd.Kind.GET, bccmd.Variable.BUILD_ID, "00 00 09 00 00 00 19 28"),
        (bccmd.Kind.GET, bccmd.Variable.CHIP_REVISION, "00 00 09 00 00 00 1B 28"),
        (bccmd.Kind.SET, bccmd.Variable.WARM_RESET, "02 00 09 00 00 00 02 40"),
    ]:
        assert bccmd.Message(kind, 0, variable).packed() == bytes.fromhex(octets) + bytes(10)
    assert [bccmd.uart_divisor(baud) for baud in (9600, 115_200, 921_600)] == [0x27, 0x1D8, 0xEBF]


def test_addresses():
    assert address_words(ADDRESS) == (0x12, 0x3456, 0x5B, 0x0002)
    assert address_of(address_words(ADDRESS)) == parse_address("00025b-123456") == ADDRESS
    with pytest.raises(InputError, match="not a Bluetooth address"):
        parse_address("00:02:5B")


def test_data_starts_at_octet_16_and_may_be_padded():
    channel, payload = TABLE.pack(Primitive("RFC_DATA_IND", data=b"odd"))
    assert payload[16:] == TABLE.unpack(channel, payload + b"\0")["data"] == b"odd"
    for wrong in (payload[:-1], payload + b"\0\0", payload[:6]):
        with pytest.raises(ProtocolError, match=r"RFC_DATA_IND with \d+ octets"):
            TABLE.unpack(channel, wrong)


def test_a_value_that_does_not_fit_is_our_own_fault():
    with pytest.raises(InputError, match="does not fit"):
        TABLE.pack(Primitive("RFC_CLOSE_REQ", mux=0x10000))


@given(st.sampled_from([4, 9, 10]), st.integers(0, 0x24), st.binary(max_size=40))
def test_any_payload_is_a_primitive_unknown_or_the_peers_fault(channel, number, rest):
    with suppress(ProtocolError):
        if primitive := TABLE.unpack(channel, number.to_bytes(2, "little") + rest):
            assert TABLE.unpack(*TABLE.pack(primitive)).fields == primitive.fields


@given(st.binary(max_size=60))
def test_bccmd_and_sdp_raise_only_device_errors(octets):
    with suppress(DeviceError):
        assert bccmd.Message.read(octets).packed() == octets[: len(octets) // 2 * 2]
    with suppress(DeviceError):
        assert (sdp.rfcomm_channel(octets) or 0) >= 0


def test_sdp_agrees_with_bumble():

    everything = sdp.sequence(sdp.unsigned(0xFFFF, 4)).packed()
    ours = theirs.DataElement.from_bytes(sdp.select(sdp.serial_port_record(9, "COM"), everything))
    attributes = {
        a.id: a.value for a in theirs.ServiceAttribute.list_from_data_elements(ours.value)
    }
    record = make_service_sdp_records(1, 9, BT_SERIAL_PORT_SERVICE)
    assert all(bytes(attributes[a.id]) == bytes(a.value) for a in record if a.id)
    assert attributes[sdp.SERVICE_NAME].value == b"COM"
    assert sdp.rfcomm_channel(b"".join(bytes(attribute.value) for attribute in record)) == 9


def test_a_deeply_nested_record_is_not_followed():
    nested = sdp.sequence()
    for _ in range(2000):
        nested = sdp.sequence(nested)
    assert sdp.rfcomm_channel(nested.packed()) is None


def corrected(tmp_path, lines):
    (tmp_path / "ours.toml").write_text(f"[primitives]\n{lines}")
    return load_primitives(tmp_path / "ours.toml")


def test_a_user_corrects_a_number_and_a_layout(tmp_path):
    table = corrected(
        tmp_path,
        'dm_sm_pin_request_ind = 0x2C13\nRFC_START_CFM.fields = "phandle mux result"',
    )
    assert table.pack(Primitive("DM_SM_PIN_REQUEST_IND"))[1][:2] == b"\x13\x2c"
    confirm = table.unpack(9, bytes.fromhex("0800 0080 0200 0700"))
    assert (confirm["mux"], confirm["result"], confirm["frame_size"]) == (2, 7, 0)


@pytest.mark.parametrize(
    ("lines", "complaint"),
    [
        ("RFC_STRAT_REQ = 5", "Did you mean 'RFC_START_REQ'"),
        ("RFC_START_REQ = 6", "RFC_START_RES has the id 0x6 too"),
        ("RFC_START_REQ = 70000", "65535"),
        ('RFC_START_REQ.fields = "remote:adress"', "Did you mean 'address'"),
        ('RFC_START_REQ.fields = "remote"', "keep remote as it is: address"),
        ('RFC_START_CFM.fields = "phandle reslt"', "Did you mean 'result'"),
        ('RFC_DATA_REQ.fields = "data:pointer"', "needs a field data:size"),
    ],
)
def test_a_mistake_in_a_users_table_is_named_by_line(tmp_path, lines, complaint):
    with pytest.raises(InputError, match=rf"ours.toml, line 2: .*{complaint}"):
        corrected(tmp_path, lines)
