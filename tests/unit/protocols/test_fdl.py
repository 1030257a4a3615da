import pytest
from crccheck.crc import Crc16Profibus
from hypothesis import given
from hypothesis import strategies as st
from strategies import telegrams

from rig import InputError, Kind, Telegram, pa
from rig.protocols.profibus.framing import Cause, Form, check, crc16


@given(st.binary(max_size=300))
def test_crc_agrees_with_another_implementation(octets):
    assert crc16(octets) == Crc16Profibus.calc(octets)


def test_crc_has_the_catalogued_check_value():
    assert crc16(b"123456789") == 0xA819


@pytest.mark.parametrize(
    ("telegram", "rs485", "on_pa"),
    [
        (Telegram(0, 2, 0x00), "10 00 02 00 02 16", "10 00 02 00 35 30"),
        (Telegram(2, 0, 0x49), "10 02 00 49 4B 16", "10 02 00 49 A5 F5"),
        (Telegram.short_ack(), "E5", "E5 14 26"),
        (Telegram.token(2, 2), "DC 02 02", "DC 02 02 24 46"),
        (
            Telegram(5, 2, 0x6D, dsap=60, ssap=62),
            "68 05 05 68 85 82 6D 3C 3E EE 16",
            "68 05 05 68 85 82 6D 3C 3E 51 21",
        ),
    ],
)
def test_known_frames(telegram, rs485, on_pa):
    assert (telegram.rs485, telegram.pa) == (bytes.fromhex(rs485), bytes.fromhex(on_pa))


def test_a_segment_address_comes_before_its_sap():
    telegram = Telegram(5, 2, 0x6D, b"\xaa", dseg=3, dsap=60, sseg=4)
    assert telegram.body.hex(" ") == "68 07 07 68 85 82 6d c3 3c 44 aa"


@given(telegrams)
def test_both_forms_read_back(telegram):
    assert Telegram.parse(telegram.rs485) == telegram == Telegram.parse(telegram.pa)


@given(telegrams, st.data())
def test_no_flipped_bit_goes_unnoticed_on_pa(telegram, data):
    bit = data.draw(st.integers(0, 8 * len(telegram.body) - 1))
    assert check(pa.damage(telegram, "flipped-bit", bit=bit).pa, Form.PA) is not None


@given(st.sampled_from(Kind), st.binary(max_size=16))
def test_any_octets_give_a_telegram_or_an_input_error(kind, rest):
    frame = bytes([kind]) + rest
    try:
        telegram = Telegram.parse(frame)
    except InputError:
        return
    assert frame in (telegram.pa, telegram.rs485)


@pytest.mark.parametrize(
    ("how", "on_pa", "on_rs485"),
    [
        ("checksum", Cause.CRC, Cause.FCS),
        ("flipped-bit", Cause.CRC, Cause.FCS),
        ("length", Cause.LENGTH, Cause.LENGTH),
        ("truncated", Cause.LENGTH, Cause.LENGTH),
    ],
)
def test_damage_is_found_with_its_cause(how, on_pa, on_rs485):
    damaged = pa.damage(Telegram(1, 2, 8, b"abc"), how)
    assert (check(damaged.pa, Form.PA), check(damaged.rs485, Form.RS485)) == (on_pa, on_rs485)


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: Telegram(128, 1, 0), "da is 128"),
        (lambda: Telegram(1, 2, 8, bytes(247)), "1 to 246 octets"),
        (lambda: Telegram(1, 2, 8, bytes(246), dsap=1), "not 247"),
        (lambda: Telegram(1, 2, 8, bytes(7), kind=Kind.FIXED), "holds 8 octets"),
        (lambda: Telegram.parse("10 85 02 49 D0 16"), "announces an extension"),
        (lambda: pa.damage(Telegram.short_ack(), "checksm"), "Did you mean 'checksum'"),
        (lambda: pa.damage(Telegram(1, 2, 8), "extra-bit").rs485, "PA line only"),
    ],
)
def test_refuses_impossible_telegrams(make, complaint):
    with pytest.raises(InputError, match=complaint):
        make()
