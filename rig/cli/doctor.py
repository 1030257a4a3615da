"""rig doctor"""

from collections.abc import Sequence

import click

from rig.cli.options import bench_option, set_option
from rig.errors import ExitStatus

_COLOURS = {ExitStatus.PASSED: "green", ExitStatus.FAILED: "red", ExitStatus.RIG_ERROR: "red"}


@click.command(short_help="Check a bench: what answers, and whether it is wired right.")
@bench_option
@set_option
def doctor(bench: str, overrides: Sequence[str]) -> int:
    """Show what answers for each role, or why not, and check the wiring with a known telegram.

    It contacts only what the bench file names, and leaves the outputs off.
    """
    from rig.bench.bench import loops_on
    from rig.bench.doctor import examine
    from rig.bench.settings import load_bench
    from rig.evidence.wording import printable

    settings, file = load_bench(bench, overrides)
    statuses = []
    for loop in loops_on(settings, file):
        click.echo(printable(f"The {loop.NAME} loop of the bench '{settings.name}'"))
        for subject, state, text in examine(loop, settings):
            statuses.append(state.exit_status)
            label = click.style(f"{state.label:6}", fg=_COLOURS[state.exit_status])
            click.echo(f"  {subject:10} {label}  {printable(text)}")
    problems = sum(map(bool, statuses))
    click.echo(f"{problems} to mend." if problems else "All is well.")
    return max(statuses)
