"""rig safe"""

from collections.abc import Sequence

import click

from rig.cli.options import bench_option, set_option
from rig.errors import ExitStatus, RigError


@click.command(short_help="Turn a bench's outputs off.")
@bench_option
@set_option
@click.option("--force", is_flag=True, help="Even while a run holds the instruments.")
def safe(bench: str, overrides: Sequence[str], force: bool) -> ExitStatus:
    """Turn the generator's and the supply's outputs off, and read that back.

    It exits with 3 unless each of them has said that it is off.
    """
    from rig.bench.custody import BusyError, Custody
    from rig.bench.outputs import OUTPUT_ROLES
    from rig.bench.settings import load_bench
    from rig.evidence.wording import printable

    settings, _ = load_bench(bench, overrides)
    if not (roles := [role for role in OUTPUT_ROLES if settings.role(role).location]):
        click.echo(f"The bench '{settings.name}' names no generator or supply. Give --bench FILE.")
        return ExitStatus.PASSED
    with Custody(settings) as custody:
        try:
            custody.take([] if force else roles)
        except BusyError as error:
            held = str(error).partition("\n")[0]
            raise RigError(f"{held}\nEnd that run, which turns it off, or give --force.") from None
        custody.answer_for(roles)
    for role in roles:
        problem = custody.left_on.get(role)
        click.secho(printable(problem or f"The {role} is off."), fg="red" if problem else None)
    return ExitStatus.RIG_ERROR if custody.left_on else ExitStatus.PASSED
