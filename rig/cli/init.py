"""rig init"""

from pathlib import Path

import click

from rig.cli.options import PATH
from rig.errors import InputError
from rig.support.output import replacing

_FILES = {
    "bench.toml": "bench",
    "limits.toml": "limits",
    "tests/test_monitor.py": "test_monitor",
    "pytest.ini": "pytest",
    ".github/workflows/fieldrig.yml": "github",
}


@click.command()
@click.argument("folder", type=PATH, default=".", metavar="[DIR]")
def init(folder: Path) -> None:
    """Start a project: a bench file, limits, a test and a CI job."""
    from rig.support.shipped import configs

    if taken := [name for name in _FILES if (folder / name).exists()]:
        raise InputError(
            f"{folder}: it already has {', '.join(taken)}, so nothing was written. "
            "Run `rig init` on an empty folder, and copy over what you need."
        )
    templates = configs("templates")
    for name, template in _FILES.items():
        with replacing(folder / name) as file:
            file.write(templates[template].read_bytes())
        click.echo(f"Wrote {folder / name}")
    click.echo("Run `pytest`. Then name your instruments in bench.toml: `rig doctor` checks them.")
