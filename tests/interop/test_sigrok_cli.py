"""Our files in sigrok-cli, and sigrok-cli as our analyzer."""

import subprocess

import numpy as np
import pytest

from rig import Telegram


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


def test_its_uart_decoder_reads_a_network_as_our_monitor_does(rig, tmp_path, program):
    options = ["--time", "30ms", "--segment", "wired1", "--capture", "net.sr", "--monitor", "."]
    rig("sim", "bridged", *options)
    decoder = "uart:rx=wired1:baudrate=1500000:parity=even"
    command = [program("sigrok-cli"), "-i", tmp_path / "net.sr", "-P", decoder, "-B", "uart=rx"]
    lines = (tmp_path / "wired1.txt").read_text().splitlines()
    assert len(lines) > 100
    assert subprocess.check_output(command) == b"".join(
        bytes.fromhex(line.partition(" ")[2]) for line in lines
    )
