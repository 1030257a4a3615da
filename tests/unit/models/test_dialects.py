"""Each generator model refuses what belongs to another make."""

import pytest

from rig.models.generators import GENERATORS
from rig.models.simulation import Simulation
from rig.protocols.scpi import definite_block


class Desk:
    def __init__(self, product):
        self.simulation = Simulation()
        self.link = GENERATORS[product](self.simulation, product).connect()

    def ask(self, *messages):
        for message in messages:
            self.link.on_data(message if isinstance(message, bytes) else f"{message}\n".encode())
            self.simulation.sleep(1)
        return self.link.take(1000).decode().strip()


def block(command, point, count):
    return definite_block(point * count, command.encode(), b"\n")


@pytest.mark.parametrize(
    ("product", "message", "code"),
    [
        ("33611A", block("DATA:ARB:DAC w,", b"\0\0", 31), -222),
        ("33511B", "SOUR1:BURS:TRIG:SOUR MAN", -113),
        ("DG1062Z", "SOUR1:BURS:TRIG:SOUR BUS", -224),
        ("DG1062Z", "*TRG", -113),
        ("DG1062Z", block("SOUR1:TRAC:DATA:DAC16 VOLATILE,END,", b"\0\0", 7), -222),
        ("DG1062Z", block("SOUR1:TRAC:DATA:DAC16 VOLATILE,END,", b"\0\0", 16_385), -222),
        ("DG1062Z", block("SOUR1:TRAC:DATA:DAC16 VOLATILE,END,", b"\0\x40", 8), -222),
        ("DG1062Z", block("SOUR1:TRAC:DATA:DAC16 VOLATILE,END,", b"\xff\x3f", 8), 0),
        ("AFG3021", "TRIG:SEQ:SOUR BUS", -224),
        ("AFG3021", "SOUR1:FUNC:ARB:SRAT 1e6", -113),
        ("AFG3021", block("DATA EMEM,", b"\x3f\xff", 2), -222),
        ("AFG3021", block("DATA EMEM,", b"\x3f\xfe", 2), 0),
        ("AFG31052", block("DATA EMEM,", b"\0\0", 2), -224),
    ],
    ids=lambda value: value[:24].decode("latin-1") if isinstance(value, bytes) else None,
)
def test_error_queue(product, message, code):
    assert int(Desk(product).ask(message, "SYST:ERR?").partition(",")[0]) == code


def test_a_rigol_upload_ends_burst_mode():
    upload = block("SOUR1:TRAC:DATA:DAC16 VOLATILE,END,", b"\0\0", 8)
    assert Desk("DG1062Z").ask("SOUR1:BURS ON", upload, "SOUR1:BURS?") == "OFF"


def siglent_upload(data, length=True):
    return b"C1:WVDT WVNM,w,%sWAVEDATA,%s" % (b"LENGTH,%dB," % len(data) if length else b"", data)


def test_a_siglent_keeps_its_errors_to_itself():
    desk = Desk("SDG1032X")
    assert desk.ask("C1:SRATE MODE,TARB,INTER,HOLD", "SYST:ERR?") == ""
    assert desk.ask("C1:SRATE?") == "C1:SRATE MODE,TARB,VALUE,40000Sa/s,INTER,LINE"


@pytest.mark.parametrize(("length", "selected"), [(True, "w"), (False, "")])
def test_a_line_feed_ends_siglent_data_of_no_stated_length(length, selected):
    upload = siglent_upload(b"\1\n\2\3", length)
    reply = Desk("SDG1032X").ask(upload, "", "C1:ARWV NAME,w", "C1:ARWV?")
    assert reply == f"C1:ARWV NAME,{selected}.bin"


@pytest.mark.parametrize("uploads", [[b""], [bytes(70_000)] * 4], ids=["empty", "large"])
def test_what_kills_a_siglent(uploads):
    assert Desk("SDG2042X").ask(*map(siglent_upload, uploads), "*IDN?") == ""
