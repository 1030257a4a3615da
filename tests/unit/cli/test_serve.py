"""`rig serve` in another process, over real sockets."""

import socket
import sys

import pytest

from rig.bench.settings import load_bench
from rig.models.scpi_instrument import Mishap

EXCHANGE = """
def test_{}(generator, monitor, traffic):
    sent = traffic.take(3)
    generator.play(pa.waveform(sent))
    assert monitor.receive(3, timeout=10) == sent
"""
NO_ANALYZER = ("--set=analyzer.device=", "--set=dp_analyzer.device=")


def connect(bench, role):
    port = int(load_bench(bench)[0].role(role).location.split("::")[2])
    return socket.create_connection(("127.0.0.1", port), timeout=10)


def ask(connection, question):
    connection.sendall(question.encode() + b"\n")
    return connection.recv(1000).decode().strip()


def test_several_clients_share_one_instrument_and_may_vanish(served):
    bench = served()
    with connect(bench, "generator") as first, connect(bench, "generator") as second:
        with connect(bench, "generator") as rude:
            rude.sendall(b"\xff\xfe\nDATA:ARB:DAC w,#3100abc")
        first.sendall(b"VOLT 0.")
        assert "33511B" in ask(second, "*IDN?")
        assert ask(first, "25;*OPC?") == "1"
        assert float(ask(second, "VOLT?")) == 0.25


@pytest.mark.parametrize("options", [[], ["--pty"]] if sys.platform != "win32" else [[]])
def test_a_served_run_is_simulated_and_leaves_the_outputs_off(served, run_tests, options):
    bench = served(*options)
    result = run_tests(EXCHANGE.format("a"), "--bench", bench, *NO_ANALYZER)
    assert (result.status, result.record["simulated"]) == (0, True)
    transcript = (result.folder / result.tests["test_a"]["attachments"][0]["path"]).read_text()
    assert "generator > *TRG" in transcript
    assert "monitor   < " in transcript
    for role in ("generator", "supply"):
        with connect(bench, role) as connection:
            assert ask(connection, "OUTP?") == "0"


def test_a_bench_file_cannot_pass_served_models_off_as_hardware(served, run_tests):
    options = ["--bench", served(), "--set", "served=false", *NO_ANALYZER]
    assert run_tests("def test_a(): pass", *options).record["simulated"]
    assert run_tests("def test_a(): pass", *options, "--certify").status == 3


@pytest.mark.parametrize("mishap", Mishap)
def test_an_instrument_in_trouble_breaks_one_test_only(served, run_tests, mishap):
    bench = served("--set", f"generator.mishap={mishap}", "--set", "generator.timeout=2s")
    result = run_tests(EXCHANGE.format("a") + EXCHANGE.format("b"), "--bench", bench, *NO_ANALYZER)
    assert [test["outcome"] for test in result.record["tests"]] == ["broken", "passed"]
    assert ("-310" if mishap == "reports-error" else "*OPC?") in result.tests["test_a"]["message"]
    assert result.status == 3


def test_serve_does_not_overwrite_a_labs_bench(rig, tmp_path):
    (tmp_path / "lab.toml").write_text("[generator]")
    assert rig("serve", "--bench-out", "lab.toml").status == 2
    assert (tmp_path / "lab.toml").read_text() == "[generator]"
