"""Which tests catch which fault, and where that leaves a hole."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from textwrap import fill

from rig.bench.loop import Loop
from rig.evidence.record import Outcome
from rig.proof.trials import Result, Trial
from rig.support.units import counted


def plan(loops: Sequence[type[Loop]], seeds: int) -> list[Trial]:
    faulty = [Trial(loop.SUITE, fault=fault) for loop in loops for fault in loop.FAULTS]
    return faulty + [Trial(loop.SUITE, seed) for loop in loops for seed in range(seeds)]


def _with(outcome: Outcome, results: Iterable[Result]) -> list[Result]:
    return [result for result in results if result.outcome is outcome]


def _requirements(results: Iterable[Result]) -> list[str]:
    return sorted({result.requirement or result.test for result in results})


@dataclass(frozen=True)
class Matrix:
    """Only a failure catches a fault. A broken test would blame the rig for it."""

    loops: Sequence[type[Loop]]
    results: Mapping[Trial, Sequence[Result]]

    def rows(self) -> list[dict[str, object]]:
        return [
            {
                "fault": trial.fault,
                "suite": trial.suite,
                "set": trial.overrides[0],
                "description": description,
                "caught_by": [result.test for result in _with(Outcome.FAILED, results)],
                "requirements": _requirements(_with(Outcome.FAILED, results)),
            }
            for loop in self.loops
            for trial, description, results in self._faults(loop)
        ]

    def lines(self) -> Iterator[str]:
        for loop in self.loops:
            yield f"{loop.SUITE}, with --set {loop.DEVICE}.fault=NAME"
            width = max(map(len, loop.FAULTS))
            for trial, description, results in self._faults(loop):
                failed = " ".join(_requirements(_with(Outcome.FAILED, results))) or "nothing"
                yield f"  {trial.fault:{width}}  {description}"
                indent = " " * (width + 4)
                yield fill(
                    failed,
                    100,
                    initial_indent=f"{indent}fails ",
                    subsequent_indent=f"{indent}      ",
                    break_on_hyphens=False,
                )
            yield ""

    def holes(self) -> Iterator[str]:
        for trial, results in self.results.items():
            what = f"{trial.suite} with {trial.fault}"
            if trial.fault is None:
                if wrong := _requirements(r for r in results if r.outcome is not Outcome.PASSED):
                    yield f"A healthy model does not pass {' '.join(wrong)} on seed {trial.seed}."
            elif broken := _requirements(_with(Outcome.BROKEN, results)):
                yield f"{what}: {' '.join(broken)} blamed the rig."
            elif not _with(Outcome.FAILED, results):
                yield f"{what}: no test fails."
        failed = _requirements(_with(Outcome.FAILED, self._all(faulty=True)))
        for requirement in _requirements(self._all(faulty=False)):
            if requirement not in failed:
                yield f"No fault fails {requirement}."

    def conclusion(self) -> str:
        """For a matrix without holes."""
        faults = sum(trial.fault is not None for trial in self.results)
        seeds = len({trial.seed for trial in self.results if trial.fault is None})
        requirements = len(_requirements(self._all(faulty=False)))
        return (
            f"All {faults} faults are caught, each of the {requirements} requirements is failed by "
            f"one, and the healthy models pass on {counted(seeds, 'seed')}."
        )

    def _faults(self, loop: type[Loop]) -> Iterator[tuple[Trial, str, Sequence[Result]]]:
        for name, fault in loop.FAULTS.items():
            yield (trial := Trial(loop.SUITE, fault=name)), fault.description, self.results[trial]

    def _all(self, *, faulty: bool) -> Iterator[Result]:
        for trial, results in self.results.items():
            if (trial.fault is not None) == faulty:
                yield from results
