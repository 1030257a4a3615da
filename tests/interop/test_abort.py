"""However a run against `rig serve` ends, it leaves the bench safe and its results on disk."""

import os
import random
import signal
import socket
import sys
import threading
import time
from contextlib import ExitStack, suppress

import pytest
from processes import Outputs, until

from rig.evidence.run_folder import RunFolder

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

BOTH = {"generator", "supply"}
TWO_THEN_A_LONG_ONE = """
import pytest
from rig import *

def test_first(supply): supply.set(10)
def test_second(supply): supply.set(12)
{marker}
def test_long(generator, supply):
    generator.load(pa.waveform([Telegram.short_ack()] * 2, gap=0.9))
    while True:
        generator.fire()
def test_never(supply): pass
"""


@pytest.fixture
def long_run(start_run, pa_bench, tmp_path):
    """Has finished two tests, and has both outputs on."""

    def start(*arguments, marker="", **options):
        (tmp_path / "test_it.py").write_text(TWO_THEN_A_LONG_ONE.format(marker=marker))
        run = start_run("test_it.py", "--bench", pa_bench, *arguments, **options)
        run.until(lambda: run.finished_tests >= 2 and Outputs(pa_bench).on() == BOTH)
        return run

    return start


def names(record):
    return [test["id"].partition("::")[2] for test in record["tests"]]


def assert_aborted(run, reason):
    run.ends_with(3)
    record = RunFolder(run.folder).read_record()
    assert (record.verdict, record.aborted) == ("incomplete", True)
    assert reason in record.unfinished
    assert "MAY STILL BE ON" not in record.unfinished
    assert "ABORTED" in run.said


@pytest.mark.parametrize("seed", range(4))
def test_a_signal_at_a_random_moment_of_the_suite(served, start_run, program, seed):
    program("sigrok-cli")
    number, bench = [signal.SIGINT, signal.SIGTERM][seed % 2], served()
    outputs = Outputs(bench)
    outputs.ask("supply", "OUTP OFF;*OPC?")  # So that it tells when the run has begun.
    run = start_run("pa_monitor", "--bench", bench, "--", "-k", "not latency and not forward")
    run.until(outputs.on)
    time.sleep(random.Random(seed).uniform(0, 8))
    finished = run.finished_tests
    run.send_signal(number)
    assert until(lambda: not outputs.on()) < 2
    assert_aborted(run, f"aborted by {number.name}")
    assert len(run.record["tests"]) in (finished, finished + 1)
    assert not [test for test in run.record["tests"] if test["outcome"] == "broken"]
    assert not outputs.on()


@pytest.mark.parametrize("workers", [[], ["--", "-n2"]], ids=["alone", "with workers"])
def test_a_burst_of_signals_during_a_stimulus(long_run, pa_bench, workers):
    run = long_run(*workers)
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGINT, signal.SIGTERM):
        run.send_signal(number)
        time.sleep(0.01)
    assert until(lambda: not Outputs(pa_bench).on()) < 2
    assert_aborted(run, "aborted by SIG")
    assert names(run.record) == ["test_first", "test_second"]
    assert not Outputs(pa_bench).on()


def test_a_signal_while_the_visa_library_loads(start_run, pa_bench, tmp_path):
    (tmp_path / "conftest.py").write_text(
        "import signal, sys\ndef hook(event, arguments):\n"
        "    if event == 'import' and arguments[0] == 'pyvisa_py.highlevel':\n"
        "        open('signalled', 'w').close()\n        signal.raise_signal(signal.SIGTERM)\n"
        "sys.addaudithook(hook)"
    )
    (tmp_path / "test_it.py").write_text("def test(supply): pass")
    run = start_run("test_it.py", "--bench", pa_bench)
    run.until((tmp_path / "signalled").exists)
    assert until(lambda: not Outputs(pa_bench).on()) < 2
    assert_aborted(run, "SIGTERM")


def test_a_test_past_its_time_limit(long_run, pa_bench):
    run = long_run(marker="@pytest.mark.time_limit(4)")
    assert_aborted(run, "test_long ran past its time limit of 4 s")
    assert names(run.record) == ["test_first", "test_second"]
    assert not Outputs(pa_bench).on()


def test_after_sigkill_the_tests_are_recovered_and_the_next_run_makes_the_bench_safe(
    long_run, pa_bench, rig, run_tests
):
    (run := long_run()).kill()
    run.wait()
    assert "supply" in Outputs(pa_bench).on()

    following = run_tests("def test(): pass", "--bench", pa_bench)
    assert following.status == 0
    assert f"process {run.pid}" in following.err
    assert "The generator is off now.\nThe supply is off now." in following.err

    with (run.folder / "journal.jsonl").open("ab") as journal:
        journal.write(b'[2,{"id": "cut sh')
    assert "INCOMPLETE" in rig("report", run.folder).out
    assert names(run.record) == ["test_first", "test_second"]
    assert run.record["tests"][0]["steps"][0]["title"] == "Supply 10 V"
    assert (run.record["verdict"], run.record["aborted"]) == ("incomplete", True)
    assert "overwrites nothing" in rig("run", "--out", run.folder).err


def test_rig_safe_respects_a_live_run_unless_forced(long_run, pa_bench, rig):
    run = long_run()
    refused = rig("safe", "--bench", pa_bench)
    assert (refused.status, f"process {run.pid}" in refused.err) == (3, True)
    assert "supply" in Outputs(pa_bench).on()
    run.send_signal(signal.SIGSTOP)
    forced = rig("safe", "--bench", pa_bench, "--force")
    assert (forced.status, forced.out) == (0, "The generator is off.\nThe supply is off.\n")
    assert not Outputs(pa_bench).on()


def test_rig_safe_gives_no_comfort_for_what_it_cannot_reach(rig, closed_port):
    result = rig("safe", "--set", f"supply.resource=TCPIP0::127.0.0.1::{closed_port}::SOCKET")
    assert (result.status, "The supply MAY STILL BE ON" in result.out) == (3, True)


@pytest.fixture
def cable(pa_bench):
    """To the served generator. Once `cut` is set, it swallows everything."""
    port = int(Outputs(pa_bench).settings.generator.resource.split("::")[2])
    cut = threading.Event()

    def carry(source, sink):
        with suppress(OSError):
            while data := source.recv(1 << 20):
                if not cut.is_set():
                    sink.sendall(data)

    def accept():
        with suppress(OSError):
            while near := cleanup.enter_context(listener.accept()[0]):
                far = cleanup.enter_context(socket.create_connection(("127.0.0.1", port)))
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=carry, args=ends, daemon=True).start()

    with ExitStack() as cleanup:
        listener = cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))
        threading.Thread(target=accept, daemon=True).start()
        yield f"generator.resource=TCPIP0::127.0.0.1::{listener.getsockname()[1]}::SOCKET", cut


def test_a_generator_that_does_not_answer_does_not_keep_the_supply_on(long_run, pa_bench, cable):
    address, cut = cable
    run = long_run("--set", address)
    cut.set()
    run.terminate()
    assert until(lambda: "supply" not in Outputs(pa_bench).on()) < 2
    run.ends_with(3)
    assert "The generator MAY STILL BE ON" in run.record["unfinished"]
    assert "The generator MAY STILL BE ON" in run.said


def test_a_capture_under_way_is_ended(served, start_run, program, tmp_path):
    program("sigrok-cli")
    (spy := tmp_path / "sigrok-cli").write_text(
        f'#!/bin/sh\necho $$ >> {tmp_path}/children\nexec {program("sigrok-cli")} "$@"\n'
    )
    spy.chmod(0o755)
    (tmp_path / "test_it.py").write_text(
        "import pathlib, time\ndef test(analyzer):\n    with analyzer.capture(60):\n"
        "        pathlib.Path('capturing').touch()\n        time.sleep(60)"
    )
    environment = {**os.environ, "PATH": f"{tmp_path}:{os.environ['PATH']}"}
    run = start_run("test_it.py", "--bench", served(), env=environment)
    run.until((tmp_path / "capturing").exists)
    child = int((tmp_path / "children").read_text().split()[-1])
    os.kill(child, 0)
    run.terminate()
    assert_aborted(run, "SIGTERM")
    with pytest.raises(ProcessLookupError):
        os.kill(child, 0)


def test_an_exception_and_a_normal_end_both_leave_the_outputs_off(pa_bench, run_tests):
    for ending, status in (("pass", 0), ("1 / 0", 3)):
        result = run_tests(f"def test(supply):\n  supply.set(9)\n  {ending}", "--bench", pa_bench)
        assert (result.status, result.record["aborted"]) == (status, False)
        assert not Outputs(pa_bench).on()


def test_a_full_disk_ends_the_run_and_what_was_finished_is_recovered(
    start_run, pa_bench, rig, tmp_path
):
    (tmp_path / "test_it.py").write_text(
        "import pytest, resource\n@pytest.mark.parametrize('n', range(99))\ndef test(supply, n):\n"
        "    if n == 30: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))"
    )
    run = start_run("test_it.py", "--bench", pa_bench)
    run.ends_with(3)
    assert not Outputs(pa_bench).on()
    assert "`rig report" in run.said
    rig("report", run.folder)
    assert len(run.record["tests"]) == 30
    assert run.record["verdict"] == "incomplete"
