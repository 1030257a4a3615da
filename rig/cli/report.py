"""rig report"""

from pathlib import Path

import click

from rig.cli.options import PATH


@click.command()
@click.argument("folder", type=PATH, metavar="DIR")
def report(folder: Path) -> None:
    """Render a run's reports again from its record.json."""
    from rig.evidence.run_folder import RunFolder
    from rig.evidence.summary import summary

    run = RunFolder(folder.parent if folder.name == "record.json" else folder)
    record = run.read_record()
    for text, colour in summary(record):
        click.secho(text, fg=colour)
    click.echo("\n".join(run.render(record)))
