import json
import shutil
from xml.etree import ElementTree

import junitparser
import pytest

from rig.evidence import allure_html

MARKUP = "<b>$x$ & 測定\\</b>"
SOURCE = f"""
import pytest
from rig import *

@pytest.mark.requirement("PA-RX-04")
def test_lossy(generator, monitor, analyzer, measure):
    '''Shows <script>alert(1)</script>'''
    sent = [Telegram(3, 1, 0x49)]
    generator.load(pa.waveform(sent))
    with analyzer.capture(0.01):
        generator.fire()
    measure.plot({MARKUP!r}, [(1, 2), (2, float("nan"))], x=({MARKUP!r}, "s"), y=("y", ""))
    measure("telegrams lost", compare(sent, monitor.receive(1)).lost)

def test_crash():
    raise KeyError("a\\x00\\x1b[31m")

def test_crash_with_control_characters():
    raise ValueError("a\\x00\\x1b[31m")

@pytest.mark.parametrize("n", [1, 2])
def test_cases(n):
    pytest.skip("no")
"""


@pytest.fixture
def run(rig, tmp_path, monkeypatch):
    monkeypatch.setattr(allure_html, "find_allure", lambda: None)
    name = f"test_{tmp_path.name}.py"
    (tmp_path / name).write_text(SOURCE, encoding="utf-8")
    result = rig(
        "run", name, "--out", "run", "--set", "monitor.fault=drop-lsb", "--set", f"name={MARKUP}"
    )
    result.folder = tmp_path / "run"
    return result


def allure_results(folder):
    files = (folder / "allure-results").glob("*-result.json")
    results = [json.loads(file.read_text(encoding="utf-8")) for file in files]
    return {result["fullName"].partition("::")[2]: result for result in results}


def test_junit_is_read_by_another_parser(run):
    (suite,) = junitparser.JUnitXml.fromfile(str(run.folder / "junit.xml"))
    assert (suite.tests, suite.failures, suite.errors, suite.skipped) == (5, 1, 2, 2)
    assert suite.name.endswith("(simulated)")
    assert {p.name: p.value for p in suite.properties()}["Bench"] == MARKUP
    failure = next(iter(suite)).result[0]
    assert "sent     10 03 01 49" in failure.text
    assert "arrived  10 02 00 48" in failure.text


def test_allure_results_hold_the_evidence(run):
    results = allure_results(run.folder)
    assert len({result["historyId"] for result in results.values()}) == 5
    assert results["test_crash"]["status"] == "broken"

    lossy = results["test_lossy"]
    assert (lossy["name"], lossy["status"]) == ("PA-RX-04 Tolerates jitter", "failed")
    assert lossy["steps"][-1]["name"] == "Measure telegrams lost: 1 (limit: at most 0)"
    assert "<script>" not in lossy["descriptionHtml"]
    attached = {
        item["name"]: (run.folder / "allure-results" / item["source"]).read_bytes()
        for step in lossy["steps"]
        for item in step.get("attachments", [])
    }
    assert attached["capture.sr"].startswith(b"PK")
    assert b"<mark>03</mark>" in attached["Sent and arrived"]
    assert b"Line (mV)" in attached["Stimulus"]
    assert MARKUP in ElementTree.fromstring(attached[MARKUP]).itertext()

    environment = (run.folder / "allure-results/environment.properties").read_text(encoding="utf-8")
    assert "Monitor=MODEL: SIM 1" in environment


def test_without_allure_the_run_says_how_to_get_it(run):
    assert run.status == 1
    assert f"npm install --global allure@{allure_html.VERSION}" in run.out


def test_reports_come_from_the_record_alone(run, rig):
    junit = (run.folder / "junit.xml").read_bytes()
    (run.folder / "junit.xml").unlink()
    shutil.rmtree(run.folder / "allure-results")
    assert rig("report", run.folder).status == 0
    assert (run.folder / "junit.xml").read_bytes() == junit
    assert len(allure_results(run.folder)) == 5


@pytest.mark.parametrize("content", ["{", "[]", '{"format": 2}'])
def test_a_spoilt_record_is_bad_input(rig, tmp_path, content):
    (tmp_path / "record.json").write_text(content)
    result = rig("report", tmp_path)
    assert result.status == 2
    assert "record.json: not a run record" in result.err
