"""Our files in sigrok-cli, and sigrok-cli as our analyzer."""

import subprocess

import numpy as np
import pytest

from rig import InputError, Telegram
from rig.drivers.sigrok_cli import SigrokCli
from rig.errors import AbsentError


@pytest.fixture
def sigrok(program):
    path = program("sigrok-cli")
    return lambda *arguments: (
        subprocess.run([path, *arguments], capture_output=True, check=True).stdout
    )


@pytest.mark.parametrize("name", ["a.sr", "a.vcd"])
def test_the_pulses_that_sigrok_times_are_our_half_bits(rig, sigrok, name):
    telegram = Telegram(1, 2, 8, b"\x12\xa7\x00\xff")
    assert rig("emit", telegram.rs485.hex(), "--out", name).status == 0
    reader = ["-I", "vcd"] if name.endswith(".vcd") else []
    lines = sigrok("-i", name, *reader, "-P", "timing:data=PA", "-A", "timing=time").decode()
    widths = [float(line.split()[1]) for line in lines.splitlines()]
    half_bits = "".join("10"[n % 2] * round(width / 16) for n, width in enumerate(widths))
    bits = "".join(f"{octet:08b}" for octet in telegram.pa)
    assert "1011001001001101" + "".join({"1": "10", "0": "01"}[bit] for bit in bits) in half_bits


def test_sigrok_reads_our_analog_channel(rig, sigrok):
    rig("emit", "E5", "--out", "a.sr", "--amplitude", "0.5")
    rows = sigrok("-i", "a.sr", "-O", "csv").decode().splitlines()
    volts = [float(row.split(",")[1]) for row in rows if row.startswith(("0,", "1,"))]
    assert (len(volts), np.ptp(volts)) == (3536, pytest.approx(0.5, abs=0.01))


def test_captures_what_sigrok_itself_would(sigrok):
    raw = sigrok(
        "-d", "demo", "-C", "D0,D1,D2", "-c", "samplerate=1m", "--samples", "9000", "-O", "binary"
    )
    with SigrokCli("demo", timeout=30).sampling(["D2", "D0"], 1e6, 9000) as capture:
        pass
    for bit in (0, 2):
        assert capture[f"D{bit}"].levels(1e6).tolist() == [sample >> bit & 1 for sample in raw]


def test_tells_an_absent_analyzer_from_a_wrong_name(sigrok, closed_port):
    with pytest.raises(AbsentError, match="refused"):
        SigrokCli(f"beaglelogic:conn=tcp-raw/127.0.0.1/{closed_port}", timeout=30)
    with pytest.raises(InputError, match="list-supported"):
        SigrokCli("nonesuch", timeout=30)
    with pytest.raises(InputError, match=r"no channel 'd1'\. Did you mean 'D1'"):
        SigrokCli("demo", timeout=30).check_channels(["d1"])
