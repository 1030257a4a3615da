"""rig faults"""

import json
import sys
from collections.abc import Sequence

import click

from rig.errors import ExitStatus, InputError, suggestion

_COUNT = click.IntRange(1)


@click.command(short_help="Show which tests catch which injected fault.")
@click.argument("suites", nargs=-1, metavar="[SUITE]...")
@click.option("--seeds", type=_COUNT, default=1, metavar="N", help="For the healthy models.")
@click.option("--jobs", type=_COUNT, metavar="N", help="Processes. By default one for each core.")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list of the faults.")
def faults(suites: Sequence[str], seeds: int, jobs: int | None, as_json: bool) -> ExitStatus:
    """Run each suite against each named fault of its models, and against healthy models.

    It exits with 1 if a fault gets through, no fault fails a requirement, or a healthy model fails.
    """
    from rig.bench.bench import LOOPS
    from rig.proof.matrix import Matrix, plan
    from rig.proof.trials import run_trials

    known = {loop.SUITE: loop for loop in LOOPS}
    for suite in suites:
        if suite not in known:
            raise InputError(f"There is no suite '{suite}'. {suggestion(suite, known)}")
    loops = [loop for suite, loop in known.items() if suite in suites or not suites]
    trials = plan(loops, seeds)
    label = f"Running a suite {len(trials)} times"
    with click.progressbar(run_trials(trials, jobs), len(trials), label, file=sys.stderr) as done:
        matrix = Matrix(loops, dict(zip(trials, done, strict=True)))
    click.echo(json.dumps(matrix.rows(), indent=1) if as_json else "\n".join(matrix.lines()))
    holes = list(matrix.holes())
    click.secho("\n".join(holes) or matrix.conclusion(), fg="red" if holes else None, err=as_json)
    return ExitStatus.FAILED if holes else ExitStatus.PASSED
