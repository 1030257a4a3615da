"""rig init"""

import json
import re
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
@click.option("--firmware", metavar="FILE", help="Where your build leaves its image, from DIR.")
def init(folder: Path, firmware: str | None) -> None:
    """Start a project: a bench file, limits, a test and a CI job."""
    from rig.support.shipped import configs

    if taken := [name for name in _FILES if (folder / name).exists()]:
        raise InputError(
            f"{folder}: it already has {', '.join(taken)}, so nothing was written. "
            "Run `rig init` on an empty folder, and copy over what you need."
        )
    texts = {name: path.read_text(encoding="utf-8") for name, path in configs("templates").items()}
    if firmware:
        setting = f"firmware = {json.dumps(Path(firmware).as_posix(), ensure_ascii=False)}"
        texts["bench"] = re.sub(r"# firmware = .*", lambda _: setting, texts["bench"])
        texts["github"] = texts["github_firmware"]
    for name, template in _FILES.items():
        with replacing(folder / name) as file:
            file.write(texts[template].encode())
        click.echo(f"Wrote {folder / name}")
    click.echo(
        "Build the firmware, and run `rig run pa_monitor tests --bench bench.toml`."
        if firmware
        else "Run `pytest`. Then name your instruments in bench.toml: `rig doctor` checks them."
    )
