"""The analyzer back ends, with the real sigrok-cli and pysigrok."""

import os
import subprocess
import sys
import sysconfig
import threading
import time
from pathlib import Path

import pytest

from rig import InputError, RigError
from rig.bench.settings import load_bench
from rig.drivers.analyzer import AnalyzerAddress
from rig.drivers.analyzers.pysigrok import Pysigrok
from rig.drivers.analyzers.sigrok_cli import SigrokCli
from rig.errors import AbsentError, MissingSoftwareError
from rig.signals.files.opening import open_capture

STAND_IN = """#!{python}
import os, sys, time
if "--scan" in sys.argv:
    print({scan!r}, file=sys.stderr) if {scan!r} else print("x - X with 1 channel: D0")
    sys.exit()
open({pid!r}, "w").write(str(os.getpid()))
print("cli: Received SR_DF_HEADER.", file=sys.stderr, flush=True)
count = int(next(a for a in sys.argv if a.startswith("--samples=")).partition("=")[2])
def send(count):
    sys.stdout.buffer.write(bytes(count))
    print("cli: Received SR_DF_LOGIC (1 bytes, unitsize = 1).", file=sys.stderr, flush=True)
{then}
"""


@pytest.fixture
def needs_pysigrok():
    if not Path(sysconfig.get_path("purelib"), "sigrokdecode").exists():
        pytest.skip("needs the extra 'sigrok'")


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """A sigrok-cli that misbehaves as real devices do, which the demo device never does."""
    if sys.platform == "win32":
        pytest.skip("needs a system that runs scripts as programs")

    def make(then="", scan="", **options):
        script = tmp_path / "sigrok-cli"
        script.write_text(
            STAND_IN.format(python=sys.executable, scan=scan, then=then, pid=str(tmp_path / "pid"))
        )
        script.chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path))
        return SigrokCli(AnalyzerAddress("x", ["D0"], timeout=2, **options))

    return make


def test_captures_what_sigrok_itself_would(program):
    options = [
        "-d",
        "demo",
        "-C",
        "D0,D1,D2",
        "-c",
        "samplerate=1m",
        "--samples",
        "9000",
        "-O",
        "binary",
    ]
    raw = subprocess.check_output([program("sigrok-cli"), *options])
    with SigrokCli(AnalyzerAddress("demo", ["D2"], 30)).sampling(
        ["D2", "D0"], 1e6, 9000
    ) as capture:
        pass
    for bit in (0, 2):
        assert capture[f"D{bit}"].levels(1e6).tolist() == [sample >> bit & 1 for sample in raw]


def test_tells_an_absent_analyzer_from_a_wrong_name(program, closed_port):
    program("sigrok-cli")
    with pytest.raises(AbsentError, match="refused"):
        SigrokCli(AnalyzerAddress(f"beaglelogic:conn=tcp-raw/127.0.0.1/{closed_port}", [], 30))
    with pytest.raises(InputError, match="list-supported"):
        SigrokCli(AnalyzerAddress("nonesuch", [], 30))
    with pytest.raises(InputError, match=r"no channel 'd1'\. Did you mean 'D1'"):
        SigrokCli(AnalyzerAddress("demo", ["d1"], 30))


@pytest.mark.parametrize(
    ("then", "complaint"),
    [
        (
            "send(10); print('Device only sent 10 samples.', file=sys.stderr)",
            "gave 10 of 1000 samples",
        ),
        ("time.sleep(600)", "did not start sampling within 2 s"),
        ("send(10); time.sleep(600)", "did not finish its capture"),
        ("sys.exit('Failed to set samplerate')", r"did not start \(Failed to set samplerate"),
    ],
)
def test_a_bad_capture_is_an_error_and_leaves_no_process(stand_in, tmp_path, then, complaint):
    with pytest.raises(RigError, match=complaint), stand_in(then).sampling(["D0"], 1e6, 1000):
        pass
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


def test_a_device_that_sends_its_data_at_the_end(stand_in, tmp_path):
    fired = tmp_path / "fired"
    sampler = stand_in(
        f"while not os.path.exists({str(fired)!r}): time.sleep(0.01)\nsend(count)", start_delay=0.01
    )
    with sampler.sampling(["D0"], 1e6, 1000) as capture:
        fired.touch()
    assert capture["D0"].stop == pytest.approx(0.011)


@pytest.mark.parametrize(
    ("log", "error", "remedy"),
    [
        (
            "sr: resource: Failed to open resource 'fx2lafw-saleae-logic.fw'",
            MissingSoftwareError,
            "sigrok-firmware",
        ),
        ("sr: fx2lafw: Failed to open: LIBUSB_ERROR_ACCESS", RigError, "udev rules"),
    ],
)
def test_an_analyzer_that_is_there_but_unusable_has_its_remedy(stand_in, log, error, remedy):
    with pytest.raises(error, match=remedy) as caught:
        stand_in(scan=log)
    assert not isinstance(caught.value, AbsentError)


def served_device(bench):
    return (
        "fieldrig:conn=127.0.0.1/"
        + load_bench(bench)[0].analyzer.device.split("/")[2].partition(":")[0]
    )


def test_the_pin_tests_pass_through_pysigrok(needs_pysigrok, served, rig_run):
    bench = served()
    through = [
        "analyzer.backend=pysigrok",
        f"analyzer.device={served_device(bench)}",
        "analyzer.start_delay=1s",
    ]
    result = rig_run(
        "pa_monitor",
        "--bench",
        bench,
        *(f"--set={key}" for key in through),
        "--",
        "-k",
        "rxs or rxa",
    )
    assert result.requirements("passed") == {"PA-PIN-01", "PA-PIN-02"}, result.out
    assert "through pysigrok" in result.out


def test_pysigroks_own_command_captures_from_the_served_analyzer(needs_pysigrok, served, tmp_path):
    command = [Path(sysconfig.get_path("scripts"), "pysigrok-cli"), "-d", served_device(served())]
    subprocess.run(
        [*command, "-C", "P8_45", "--samples", "5000", "-o", tmp_path / "a.sr"], check=True
    )
    (piece,) = open_capture(tmp_path / "a.sr").pieces(["P8_45"])
    assert piece.signal.stop == pytest.approx(0.005)


def test_pysigrok_tells_absent_from_misnamed(needs_pysigrok, tmp_path):
    with pytest.raises(AbsentError):
        Pysigrok(AnalyzerAddress(f"raspberrypi-pico:conn={tmp_path / 'ttyACM0'}", ["GP2"], 30))
    with pytest.raises(InputError, match="Did you mean 'raspberrypi-pico'"):
        Pysigrok(AnalyzerAddress("rasberrypi-pico", ["GP2"], 30))


def pico_firmware(master):
    """Answers as pysigrok's driver expects, and sends 8 samples, a pulse of 16 on GP3, then 976."""
    replies = {
        b"i": b"SRPICO,A031D22,03\n",
        b"b": b"Pico\n" + b",".join(b"GP%d" % n for n in range(30)) + b"\n",
    }
    with os.fdopen(master, "r+b", buffering=0) as port:
        for line in port:
            command = line.strip(b"*\n")
            time.sleep(0.002)
            if command != b"F":
                port.write(replies.get(command, b"*"))
                continue
            data = b"\x80\xf2\x30\xf0" + b"\x6c" * 2
            port.write(data)
            time.sleep(1)  # The driver needs the trailer in a read of its own.
            port.write(b"$%d+" % len(data))
            time.sleep(1)
            return


def test_pysigroks_pico_driver(needs_pysigrok):
    tty = pytest.importorskip("tty", reason="needs pseudo-terminals")
    master, slave = os.openpty()
    tty.setraw(slave)
    threading.Thread(target=pico_firmware, args=[master], daemon=True).start()
    address = AnalyzerAddress(
        f"raspberrypi-pico:conn={os.ttyname(slave)}", ["GP2", "GP3"], 30, start_delay=0
    )
    with Pysigrok(address).sampling(address.channels, 1e6, 1000) as capture:
        pass
    os.close(slave)
    assert capture["GP2"].times.tolist() == []
    assert capture["GP3"].times == pytest.approx([8e-6, 24e-6])
