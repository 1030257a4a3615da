"""The whole matrix takes minutes, so CI runs it after these tests."""

import json

import pytest

from rig.bench.dp_loop import DpLoop
from rig.evidence.record import Outcome
from rig.proof.matrix import Matrix, plan
from rig.proof.trials import Result


def test_json_names_the_tests_that_catch_each_fault_and_a_hole_exits_1(rig, monkeypatch):
    two = {name: DpLoop.FAULTS[name] for name in ("no-lock", "rare-silence")}
    monkeypatch.setattr(DpLoop, "FAULTS", two)
    result = rig("faults", "dp_slave", "--json", "--jobs", 1)
    caught = {row["fault"]: row["caught_by"] for row in json.loads(result.out)}
    assert {fault: [test.partition("::")[2] for test in caught[fault]] for fault in caught} == {
        "no-lock": ["test_lock"],
        "rare-silence": ["test_answers_every_request"],
    }
    assert (result.status, "No fault fails DP-FDL-01." in result.err) == (1, True)


@pytest.mark.parametrize(
    ("faulty", "healthy", "holes"),
    [
        ("failed", "passed", []),
        ("passed", "passed", ["dp_slave with eager: no test fails.", "No fault fails R."]),
        ("broken", "passed", ["dp_slave with eager: R blamed the rig.", "No fault fails R."]),
        ("failed", "not run", ["A healthy model does not pass R on seed 0."]),
    ],
)
def test_each_kind_of_hole_is_named(monkeypatch, faulty, healthy, holes):
    monkeypatch.setattr(DpLoop, "FAULTS", {"eager": DpLoop.FAULTS["eager"]})
    results = [[Result("test", "R", Outcome(outcome))] for outcome in (faulty, healthy)]
    matrix = Matrix([DpLoop], dict(zip(plan([DpLoop], seeds=1), results, strict=True)))
    assert list(matrix.holes()) == holes
    assert ("fails R" in "\n".join(matrix.lines())) == (faulty == "failed")


def test_a_misspelt_suite_is_refused(rig):
    assert "Did you mean 'dp_slave'" in rig("faults", "dp_salve").err
