"""pyvisa-py's traps, over a real socket, against scripted replies."""

import socketserver
import threading
from types import SimpleNamespace

import pytest

from rig import RigError
from rig.drivers import generators, registry, scopes, supply, visa
from rig.drivers.scpi import ScpiSession
from rig.support.clock import WallClock
from rig.support.transcript import Transcript

REPLIES = {
    b"*IDN?": b"1\nACME,Thing,1,1\n",
    b"BLOCK?": b"#15a\n\nb\n\n",
    b"ENDLESS?": b"#0a\nb\n",
    b"LATIN?": b"3 \xb5s\n",
    b"HALF?": b"+1.23",
    b"NAN?": b"nan\n",
}


class Scripted(socketserver.StreamRequestHandler):
    def handle(self):
        for line in self.rfile:
            if line.strip() == b"BYE?":
                return
            self.wfile.write(REPLIES.get(line.strip(), b""))


@pytest.fixture
def session():
    with socketserver.TCPServer(("127.0.0.1", 0), Scripted) as server:
        thread = threading.Thread(target=server.handle_request)
        thread.start()
        address = f"TCPIP0::127.0.0.1::{server.server_address[1]}::SOCKET"
        resource = visa.open_resource("scope", address, "@py", timeout=1)
        session = ScpiSession("scope", resource, WallClock(), Transcript())
        yield session
        session.close()
        thread.join()


def test_a_stale_reply_is_not_taken_for_the_identity(session):
    assert session.identity == "ACME,Thing,1,1"


def test_a_block_with_line_feeds_leaves_nothing_behind(session):
    assert session.query_block("BLOCK?") == b"a\n\nb\n"
    assert session.query("LATIN?") == "3 µs"


def test_an_uncounted_block_and_a_nan_are_errors(session):
    with pytest.raises(RigError, match="where a number was due"):
        session.query_number("NAN?")
    with pytest.raises(RigError, match="where a counted block was due"):
        session.query_block("ENDLESS?")


def test_a_timeout_shows_what_had_arrived_and_spoils_the_session(session):
    with pytest.raises(
        RigError, match=r"did not answer HALF\? within 1 s; only '\+1\.23' had arrived"
    ):
        session.query("HALF?")
    with pytest.raises(RigError, match=r"still owes its reply to HALF\?"):
        session.query("LATIN?")


def test_a_peer_that_closes_is_an_error_in_bounded_time(session):
    with pytest.raises(RigError, match=r"BYE\?"):
        session.query("BYE?")


def driver(identity, group, ours):
    scpi = SimpleNamespace(identity=identity, name="thing", role="role")
    return registry.driver_for(scpi, group, ours).PRODUCTS


@pytest.mark.parametrize(
    ("identity", "products"),
    [
        ("Agilent Technologies,33510B,MY52201807,3.05-1.19-2.00-52-00", "Keysight 33500B"),
        ("KEYSIGHT TECHNOLOGIES, 33622A, MY1, A.02", "Keysight 33500B"),
        ("Rigol Technologies,DG1062Z,DG1ZA232603118,03.01.12  ", "Rigol DG1000Z"),
        ("Siglent Technologies,SDG1032X,SDG1XCAD3R4770,1.01.01.33R1B5", "Siglent"),
        ("Siglent Technologies,SDG2042X,SDG2XFBCA00839,2.01.01.39R7", "Siglent"),
        ("TEKTRONIX,AFG31052,C013513,SCPI:99.0 FV:1.6.1", "Tektronix"),
        ("TEKTRONIX,AFG3021,C100101,SCPI:99.0 FV:1.0", "Tektronix"),
        ("AGILENT TECHNOLOGIES,DSO-X 3024A,MY1,02.41", "Keysight Infinii"),
        ("RIGOL TECHNOLOGIES,DS1104Z Plus,DS1,00.04", "Rigol DS1000Z"),
        ("HAMEG,HMP4040,1,HW5", "R&S"),
    ],
)
def test_drivers_are_chosen_by_identity(identity, products):
    assert driver(
        identity, "none", [*generators.DIALECTS, *scopes.DIALECTS, *supply.DIALECTS]
    ).startswith(products)


@pytest.mark.parametrize("product", ["DG1022", "DG812", "DG952"])
def test_rigols_of_other_dialects_are_refused(product):
    with pytest.raises(RigError, match=r"no driver\. It drives Keysight"):
        driver(f"RIGOL TECHNOLOGIES,{product},1,1", "generators", generators.DIALECTS)


def test_another_package_can_add_a_driver(tmp_path, monkeypatch):
    (tmp_path / "acme_driver.py").write_text("class Acme:\n IDENTITY = 'acme,'\n PRODUCTS = 'ACME'")
    (tmp_path / "acme-1.dist-info").mkdir()
    (tmp_path / "acme-1.dist-info/METADATA").write_text("Name: acme\nVersion: 1")
    points = (
        "[fieldrig.generators]\nacme = acme_driver:Acme\n[fieldrig.scopes]\nbad = acme_driver:Gone"
    )
    (tmp_path / "acme-1.dist-info/entry_points.txt").write_text(points)
    monkeypatch.syspath_prepend(tmp_path)
    assert driver("ACME,1,1,1", "generators", generators.DIALECTS) == "ACME"
    with pytest.raises(RigError, match=r"'bad' does not load.*remove acme"):
        driver("ACME,1,1,1", "scopes", scopes.DIALECTS)
