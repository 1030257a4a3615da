"""rig report"""

from pathlib import Path
from typing import Annotated

import typer


def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")]) -> None:
    """Render a run's reports again from its record.json."""
    from rig.evidence.run_folder import RunFolder
    from rig.evidence.summary import summary

    run = RunFolder(folder.parent if folder.name == "record.json" else folder)
    record = run.read_record()
    for text, colour in summary(record):
        typer.secho(text, fg=colour)
    typer.echo("\n".join(run.render(record)))
