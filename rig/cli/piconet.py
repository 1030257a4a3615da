"""rig piconet"""

import json
from collections.abc import Sequence
from pathlib import Path

import click

from rig.cli.options import json_option, plot_option, seed_option, set_key_option
from rig.errors import ExitStatus


@click.command(short_help="Schedule a Bluetooth piconet.")
@click.argument("file")
@set_key_option
@seed_option
@plot_option("Draw the slot chart")
@json_option
def piconet(
    file: str, overrides: Sequence[str], seed: int, plot: Path | None, as_json: bool
) -> ExitStatus:
    """Schedule a piconet, given as a file or by the name of a shipped one, such as 'a-parallel'.

    It exits with 1 if its variables are not schedulable.
    """
    from rig.piconet.description import load_piconet
    from rig.piconet.report import examine

    described, source = load_piconet(file, overrides)
    found = examine(described, source, seed)
    lines = [found.headline, *filter(None, [described.about]), *found.chart.lines(), *found.lines]
    click.echo(json.dumps(found.entry) if as_json else "\n".join(lines))
    if plot:
        found.chart.draw(plot, found.headline)
        click.echo(f"Wrote {plot}.", err=as_json)
    return ExitStatus.PASSED if found.holds else ExitStatus.FAILED
