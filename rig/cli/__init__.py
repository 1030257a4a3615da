"""The `rig` command. A subcommand imports what it needs when it runs, to keep --help quick."""

import io
import sys
from typing import Annotated

import typer

import rig
from rig.cli import decode, emit, install, report, run
from rig.errors import RigError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 passed, 1 the device failed, 2 bad usage or input, "
    "3 the rig could not do its job.",
)
app.command(cls=run.KeepsPytestArguments)(run.run)
app.command()(emit.emit)
app.command()(decode.decode)
app.command()(install.install)
app.command()(report.report)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"fieldrig {rig.__version__}")
        raise typer.Exit


@app.callback()
def _rig(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """A hardware-in-the-loop test rig for PROFIBUS devices. Models stand in for absent hardware."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A Windows code page lacks most characters, which is no reason to stop a run.
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="rig")
    except RigError as error:
        typer.echo(f"ERROR: {error}", err=True)
        sys.exit(error.exit_status)
