"""The vectors are from BlueZ's hciattach and bccmd, and from a UART log of a real controller."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig.protocols.bluetooth.bcsp import Packet, crc16, unframe

BCCMD = "00 09 00 00 00 1C 48 00 00 01 00 00 00 00 00 00 00"
VECTORS = [
    ("00 41 00 BE DA DC ED ED", 1, "DA DC ED ED", None, 0),
    ("00 41 00 BE AC AF EF EE", 1, "AC AF EF EE", None, 0),
    ("00 41 00 BE AD EF AC ED", 1, "AD EF AC ED", None, 0),
    ("00 41 00 BE DE AD D0 D0", 1, "DE AD D0 D0", None, 0),
    ("40 41 00 7E DA DC ED ED A9 7A", 1, "DA DC ED ED", None, 0),
    ("40 41 00 7E AC AF EF EE BB 84", 1, "AC AF EF EE", None, 0),
    ("40 41 00 7E AD EF AC ED A1 A6", 1, "AD EF AC ED", None, 0),
    ("40 41 00 7E DE AD D0 D0 83 58", 1, "DE AD D0 D0", None, 0),
    ("48 00 00 B7 5E 8C", 0, "", None, 1),
    ("50 00 00 AF 53 D1", 0, "", None, 2),
    ("DB DC 65 00 DA 0F 04 00 01 00 00 11 DA", 5, "0F 04 00 01 00 00", 0, 0),
    ("C8 35 00 02 05 10 00 AE 55", 5, "05 10 00", 0, 1),
    ("DB DD E5 00 3F 0E0C01031000FFFF8DF8981F7183 2E 99", 5, "0E0C01031000FFFF8DF8981F7183", 3, 3),
    ("EC 55 00 BE 18 0C 02 DB DC 5D 25 60", 5, "18 0C 02 C0 5D", 4, 5),
    ("DA 55 00 D0 26 0C 02 60 80 DF DB DC", 5, "26 0C 02 60 80", 2, 3),
    (
        "C8 76 01 DB DC 322013000F0042000200 01000A35051A0000111F004000 48 D6",
        6,
        "322013000F0042000200 01000A35051A0000111F004000",
        0,
        1,
    ),
    (f"FF 22 01 DD 02 {BCCMD} C4 8F", 2, f"02 {BCCMD}", 7, 7),
    (f"C7 22 01 15 01 {BCCMD} DE F6", 2, f"01 {BCCMD}", 7, 0),
    (
        "DB DC 65 01 D9 00FC13C20000090000001B28 00000000000000000000 6E 25",
        5,
        "00FC13C20000090000001B28 00000000000000000000",
        0,
        0,
    ),
    (
        "DB DC 65 01 D9 00FC13C20200090000000240 00000000000000000000 B7 2A",
        5,
        "00FC13C20200090000000240 00000000000000000000",
        0,
        0,
    ),
]


def test_crc_check_value():
    assert crc16(b"123456789") == 0x89F6


@pytest.mark.parametrize(("escaped", "channel", "payload", "seq", "ack"), VECTORS)
def test_known_packets(escaped, channel, payload, seq, ack):
    has_crc = not escaped.startswith("00")
    packet = Packet(channel, bytes.fromhex(payload), seq is not None, seq or 0, ack, has_crc)
    assert packet.framed() == bytes.fromhex(f"C0 {escaped} C0")
    octets, flaw = unframe(bytes.fromhex(escaped))
    assert (Packet.read(octets), flaw) == (packet, None)


@pytest.mark.parametrize(
    ("escaped", "flaw"),
    [
        ("48 00 00", "length"),
        ("48 00 00 B7 5E", "length"),
        ("48 00 00 B6 5E 8C", "header checksum"),
        ("48 00 00 B7 5E 8D", "CRC"),
        ("00 21 00 DE DB 01", "escape"),
    ],
)
def test_flaws(escaped, flaw):
    assert unframe(bytes.fromhex(escaped))[1] == flaw


@given(st.lists(st.sampled_from(b"\xc0\xdb\xdc\xdd\x00")).map(bytes), st.booleans())
def test_escapes_read_back(payload, has_crc):
    packet = Packet(9, payload, has_crc=has_crc)
    assert b"\xc0" not in packet.framed()[1:-1]
    octets, flaw = unframe(packet.framed()[1:-1])
    assert (Packet.read(octets), flaw) == (packet, None)
