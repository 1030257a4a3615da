"""A user's tests, and the outcome and verdict that each way of ending gives."""

import subprocess
import sys

import pytest

JITTER = '@pytest.mark.requirement("PA-RX-04")\n'
LOST = 'measure("telegrams lost", {})'
ENDINGS = {
    "within": (LOST.format(0), "passed", ""),
    "past_limit": (LOST.format(1), "failed", "telegrams lost: 1 (limit: at most 0)"),
    "once_past_limit": (f"{LOST.format(1)}; {LOST.format(0)}", "failed", "telegrams lost: 1"),
    "asserts": ("assert 1 == 2", "failed", "assert 1 == 2"),
    "never_measured": ("pass", "broken", "never measured"),
    "nan": (LOST.format("float('nan')"), "broken", "not a finite number"),
    "none": (LOST.format(None), "broken", "needs one number"),
    "misspelt": ('measure("telegram lost", 0)', "broken", "Did you mean 'telegrams lost'"),
    "rig_error": ('raise RigError("cable")', "broken", "cable"),
    "bug": ("[][0]", "broken", "IndexError"),
    "bug_after_failure": (f"{LOST.format(1)}; [][0]", "failed", "IndexError"),
    "skips": ('pytest.skip("no probe")', "not run", "no probe"),
    "skip_after_failure": (f"{LOST.format(1)}; pytest.skip()", "failed", "telegrams lost"),
    "xfail_after_failure": (f"{LOST.format(1)}; pytest.xfail()", "failed", "telegrams lost"),
}

PLAIN = f"""
import pytest
from rig import compare, pa

{JITTER}def test_jitter(generator, monitor, traffic, measure, clock):
    sent = traffic.take(200)
    generator.play(pa.waveform(sent, jitter=3.2e-6))
    clock.sleep(3600)
    received = monitor.receive(len(sent), timeout=2.0)
    measure("telegrams lost", compare(sent, received).lost)
"""


def source(*names):
    return "".join(f"{JITTER}def test_{name}(measure): {ENDINGS[name][0]}\n" for name in names)


def test_each_ending_has_its_outcome(run_tests):
    tests = run_tests(source(*ENDINGS)).tests
    assert {name: tests[f"test_{name}"]["outcome"] for name in ENDINGS} == {
        name: outcome for name, (_, outcome, _) in ENDINGS.items()
    }
    for name, (_, _, message) in ENDINGS.items():
        assert message in tests[f"test_{name}"]["message"]


@pytest.mark.parametrize(
    ("names", "verdict", "status"),
    [
        (["within", "skips"], "passed", 0),
        (["within", "past_limit", "bug"], "failed", 1),
        (["within", "nan"], "broken", 3),
        (["skips"], "incomplete", 3),
    ],
)
def test_verdict_and_exit_status(run_tests, names, verdict, status):
    result = run_tests(source(*names))
    assert (result.record["verdict"], result.status) == (verdict, status)


@pytest.mark.parametrize(
    ("text", "outcome", "message"),
    [
        (f"{JITTER}def test_a(): pass", "broken", "never measured"),
        ("def test_a(measure): measure('x', 1)", "broken", "Add @pytest.mark.requirement"),
        (
            "@pytest.mark.requirement('X')\ndef test_a(measure): measure('x', 1)",
            "broken",
            "--limits",
        ),
        ("@pytest.mark.requirement\ndef test_a(): pass", "broken", "takes one id"),
        ("@pytest.fixture\ndef f(): assert 0\ndef test_a(f): pass", "broken", "assert 0"),
        ("@pytest.fixture\ndef f(): yield; 1 / 0\ndef test_a(f): pass", "broken", "ZeroDivision"),
        ("@pytest.mark.skip(reason='later')\ndef test_a(): pass", "not run", "later"),
        ("@pytest.mark.xfail\ndef test_a(): assert 0", "failed", "assert 0"),
        (
            "def test_a(generator): generator.play(pa.waveform([], amplitude=9))",
            "broken",
            "max_vpp",
        ),
    ],
)
def test_no_misuse_reads_as_a_pass(run_tests, text, outcome, message):
    result = run_tests(text)
    assert result.tests["test_a"]["outcome"] == outcome
    assert message in result.tests["test_a"]["message"]
    assert result.status != 0


def test_an_interrupted_run_keeps_what_finished_and_is_no_pass(run_tests):
    result = run_tests(source("within") + "def test_b(): raise KeyboardInterrupt")
    assert (result.status, result.record["verdict"]) == (3, "incomplete")
    assert result.record["unfinished"] == "The run stopped after 1 of 2 tests."


def test_a_file_that_does_not_load_is_bad_input(run_tests):
    result = run_tests("import nothing_of_the_kind")
    assert result.status == 2
    assert "could not be loaded: ModuleNotFoundError" in result.out


def test_a_crashed_worker_is_a_broken_test(run_tests):
    result = run_tests(source("within") + "def test_b():\n import os; os._exit(1)", "--", "-n1")
    assert (result.status, result.tests["test_b"]["outcome"]) == (3, "broken")


def plain_pytest(folder, text, *arguments):
    (folder / "test_own.py").write_text(text)
    command = [sys.executable, "-m", "pytest", "-W", "error", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def test_plain_pytest_with_a_bench_writes_a_run_folder(tmp_path):
    (tmp_path / "bench.toml").write_text("[generator]\n[monitor]\n")
    done = plain_pytest(tmp_path, PLAIN, "--bench", "bench.toml")
    assert done.returncode == 0, done.stdout
    assert "generator  model" in done.stdout.partition("collected")[0]
    assert len(list(tmp_path.glob("reports/*/record.json"))) == 1


def test_plain_pytest_without_a_bench_says_that_it_simulates(tmp_path):
    done = plain_pytest(tmp_path, PLAIN)
    assert done.returncode == 0, done.stdout
    assert "SIMULATED" in done.stdout
    assert not (tmp_path / "reports").exists()


def test_an_unrelated_project_is_left_alone(tmp_path):
    text = "import sys\ndef test_a(): assert not {'numpy', 'pydantic'} & set(sys.modules)"
    done = plain_pytest(tmp_path, text)
    assert done.returncode == 0, done.stdout
    assert "SIMULATED" not in done.stdout
