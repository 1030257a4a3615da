import subprocess
import sys

import pytest

from rig.evidence.limits import Limits


def measurements(result):
    return [(test["id"], test["measurements"]) for test in result.record["tests"]]


def test_the_default_run_passes_every_requirement_as_simulated(rig_run):
    result = rig_run()
    assert (result.status, result.record["verdict"], result.record["simulated"]) == (
        0,
        "passed",
        True,
    )
    assert result.requirements("passed") == {requirement.id for requirement in Limits()}
    assert "PASSED (SIMULATED)" in result.out
    assert "warning" not in result.out


def test_a_seed_fixes_the_measurements_with_or_without_workers(rig_run):
    some = ("--", "-k", "white_noise or jitter or latency or rxs or lost_packets or frame_count")
    first, again = rig_run("--seed", 7, *some), rig_run("--seed", 7, *some, "-n2")
    assert measurements(first) == measurements(again)
    assert measurements(first) != measurements(rig_run("--seed", 8, *some))
    assert sorted(path.name for path in first.folder.glob("files/*")) == sorted(
        path.name for path in again.folder.glob("files/*")
    )


def test_bcsp_is_captured_with_a_generator_of_little_memory(rig_run):
    result = rig_run("pa_monitor", "--set", "generator.model=SDG1032X", "--", "-k", "under_load")
    assert result.requirements("passed") == {"PA-BT-01"}


def test_a_failure_shows_what_was_sent_against_what_arrived(rig_run):
    out = rig_run("--set", "monitor.fault=drop-lsb", "--", "-k", "every_octet").out
    assert "differ only in bit 0" in out
    assert "sent     68 04 04 68 01 02 08 00 3B B5" in out
    assert "arrived  68 04 04 68 00 02 08 00 3A B4" in out


def test_a_log_is_replayed_and_its_rubbish_named(rig_run, tmp_path):
    (tmp_path / "log.txt").write_text("M 10 05 02 49 50 16 E5\nX 99 98\n")
    result = rig_run("--traffic", "log.txt", "--", "-k", "replay")
    values = {m["name"]: m["value"] for m in result.tests["test_replay"]["measurements"]}
    assert (result.status, values["telegrams arrived"]) == (0, 2)
    assert "log.txt, line 2: left out '99 98'" in result.out


def test_a_lab_limit_decides_the_verdict(rig_run, tmp_path):
    (tmp_path / "ours.toml").write_text(
        "[requirements.PA-RX-08.limits.sensitivity]\n"
        'max = "90 mV"\nsource = "us"\nstanding = "chosen"'
    )
    assert rig_run("--limits", "ours.toml", "--", "-k", "sensitivity").status == 1


def test_a_level_that_the_bench_forbids_is_not_run(rig_run):
    result = rig_run("--set", "generator.max_vpp=2", "--", "-k", "hum or highest_level")
    assert (result.requirements("not run"), result.requirements("passed")) == (
        {"PA-EMI-03"},
        {"PA-RX-07"},
    )


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["pa_moniter"], "Did you mean 'pa_monitor'"),
        (["--bench", "gone.toml"], "gone.toml: cannot read the bench file"),
        (["pa_monitor", "--set", "generator.amplitude=5"], "above max_vpp"),
        (["--traffic", "gone.txt"], "gone.txt: cannot read the telegram log"),
        (["--limits", "gone.toml"], "gone.toml: cannot read the limits file"),
        (["--", "-k", "nothing"], "No test was selected"),
        (["--", "--no-such-flag"], "unrecognized arguments"),
    ],
)
def test_bad_input_exits_2_and_leaves_nothing(rig_run, arguments, complaint):
    result = rig_run(*arguments)
    assert result.status == 2
    assert complaint in result.err
    assert not result.folder.exists()


def test_an_earlier_run_is_not_overwritten(rig, tmp_path):
    (tmp_path / "record.json").write_text("earlier")
    assert rig("run", "--out", tmp_path).status == 2
    assert (tmp_path / "record.json").read_text() == "earlier"


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "rig", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"numpy", "pydantic", "pytest", "rich"}
