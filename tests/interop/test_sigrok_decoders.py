"""Our decoders in sigrok-cli and in pysigrok, against `rig decode`."""

import ast
import json
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from captures import inverted, read_channel, save_sr, uart_line, with_edges

from rig import Kind, pa
from rig.protocols.profibus.traffic import Traffic
from rig.signals.files.opening import open_capture

SENT = Traffic(seed=6).take(12)
PYSIGROK = """
import sys, sigrokdecode
from sigrokdecode.output import Output
from sigrokdecode.srzip import SrZipInput

class Printer(Output):
    def output(self, source, start, end, data):
        if data[0] in (1, 2):
            print(":", data[1][0])

path, name, *given = sys.argv[1:]
decoder = sigrokdecode.get_decoder(name)
options = {option["id"]: option["default"] for option in decoder.options}
for key, value in (option.split("=") for option in given):
    options[key] = type(options[key])(value)
stack = [{"id": name, "cls": decoder, "options": options, "pin_mapping": {"rx": 0}}]
sigrokdecode.run_decoders(SrZipInput(path), Printer(), stack)
"""


def output(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.fixture
def sigrok_cli(program, rig, tmp_path, monkeypatch):
    """With the decoders where `rig install` puts them by itself."""
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path))
    path = program("sigrok-cli")
    assert rig("install", "sigrok").status == 0
    return lambda *arguments: output(path, *arguments)


@pytest.fixture(params=["sigrok-cli", "pysigrok"])
def host(request):
    if request.param == "pysigrok":
        # It is under the GPL, so it stays in a process of its own.
        if not Path(sysconfig.get_path("purelib"), "sigrokdecode").exists():
            pytest.skip("needs the extra 'sigrok'")
    else:
        sigrok_cli = request.getfixturevalue("sigrok_cli")

    def decode(path, name, *options):
        if request.param == "pysigrok":
            text = output(sys.executable, "-c", PYSIGROK, path, name, *options)
        else:
            text = sigrok_cli(
                "-i", path, "-P", ":".join([name, *options]), "-A", f"{name}=telegram:damaged"
            )
        return [line.partition(": ")[2].strip() for line in text.splitlines()]

    return decode


def ours(rig, path):
    entries = map(json.loads, rig("decode", path, "--json").out.splitlines())
    return [": ".join(filter(None, [entry["error"], entry["hex"].upper()])) for entry in entries]


@pytest.mark.parametrize("swapped", [False, True])
def test_pa(host, rig, tmp_path, swapped):
    sent = [item for how in pa.Damage for item in (pa.damage(SENT[1], how), SENT[3])] + SENT
    waveform = pa.waveform(sent, inverted=swapped, jitter=3.2e-6, rate_error=0.002, gap=4 * pa.BIT)
    glitch = waveform.spans[-1, 0] + 32e-6
    path = save_sr(tmp_path / "a.sr", 1e6, rx=with_edges(waveform.logic(), [glitch, glitch + 1e-6]))
    expected = ours(rig, path)
    assert len(expected) == len(sent) - 1
    assert host(path, "profibus_pa") == expected


@pytest.mark.parametrize(
    ("baud", "rate", "options"),
    [
        (19200, 200e3, []),
        (12_000_000, 40e6, []),
        (93750, 1e6, ["baudrate=93750", "polarity=inverted"]),
    ],
)
def test_dp(host, rig, tmp_path, baud, rate, options):
    spoilt = [
        pa.damage(Traffic(1).make(Kind.FIXED), how).rs485
        for how in ("checksum", "length", "truncated")
    ]
    line = uart_line([t.rs485 for t in SENT] + spoilt + [b"\x55\xe5", b"\xe5"], baud, gap_bits=12)
    line = with_edges(line, [(12 + 20) / baud + 1e-12, (12 + 21) / baud])
    path = save_sr(tmp_path / "a.sr", rate, rx=inverted(line) if options else line)
    expected = ours(rig, path)
    assert (len(expected), expected[0].partition(":")[0]) == (17, "parity")
    assert host(path, "profibus_dp", *options) == expected


def test_a_real_bus(host, rig, corpus, tmp_path):
    line = read_channel(
        open_capture(corpus / "dp-captures/SiemensToBlueAuto_excerpt.vcd.gz"), "rxd"
    )
    path = save_sr(tmp_path / "a.sr", 5e6, rx=line.between(0, 0.1))
    expected = ours(rig, path)[:-1]
    assert len(expected) > 400
    assert host(path, "profibus_dp")[: len(expected)] == expected


def test_fields_and_meanings_are_annotated(sigrok_cli, tmp_path):
    path = save_sr(tmp_path / "a.sr", 1e6, rx=pa.waveform(SENT[6]).logic())
    shown = sigrok_cli("-i", path, "-P", "profibus_pa", "--protocol-decoder-samplenum")
    for annotation in (
        "1000-1256 profibus_pa-1: Preamble",
        "DSAP 3C",
        "SRD, Slave_Diag",
        "End delimiter",
    ):
        assert annotation in shown


def test_the_decoders_suit_the_python_in_pulseview(rig, tmp_path):
    rig("install", "sigrok", "--to", tmp_path)
    trees = [
        ast.parse(path.read_bytes(), feature_version=(3, 4)) for path in tmp_path.rglob("*.py")
    ]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    imported = {
        alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names
    }
    assert (len(trees), imported) == (6, {"re", "sigrokdecode"})


def test_the_pysigrok_command_lists_them():
    command = Path(sysconfig.get_path("scripts"), "pysigrok-cli")
    if not command.exists():
        pytest.skip("needs the extra 'sigrok'")
    assert "profibus_pa\tPROFIBUS PA" in output(command, "--list-supported")


@pytest.mark.parametrize(
    "format", ["csv", "csv:time=true", "csv:time=true:label=channel", "vcd", "srzip"]
)
def test_we_read_what_sigrok_cli_writes(sigrok_cli, rig, tmp_path, format):
    line = uart_line([telegram.rs485 for telegram in SENT], 1_500_000)
    path = save_sr(tmp_path / "a.sr", 24e6, rx=line, other=inverted(line))
    sigrok_cli("-i", path, "-O", format, "-o", tmp_path / "converted")
    assert ours(rig, tmp_path / "converted") == ours(rig, path) != []
