"""rig run"""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from rig.cli.options import BenchOption, SeedOption, SetOption
from rig.errors import ExitStatus, InputError, suggestion

_PYTEST_ARGUMENTS = "fieldrig.pytest_arguments"


class KeepsPytestArguments(TyperCommand):
    """Sets aside what follows "--", which the parser would otherwise take for more suites."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        end = args.index("--") if "--" in args else len(args)
        ctx.meta[_PYTEST_ARGUMENTS] = args[end + 1 :]
        return super().parse_args(ctx, args[:end])


def run(
    context: typer.Context,
    targets: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SUITE or PATH]... [-- PYTEST ARGS]",
            help="Shipped suites or your own tests. By default, the suites of the bench's loops.",
        ),
    ] = None,
    bench: BenchOption = "virtual",
    overrides: SetOption = None,
    limits: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A limits file of your own.")
    ] = None,
    traffic: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A telegram log to replay.")
    ] = None,
    seed: SeedOption = 0,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Run folder. By default a new one in reports/."),
    ] = None,
    certify: Annotated[bool, typer.Option("--certify", help="Refuse any model.")] = False,
) -> None:
    """Run test suites on a bench and write the reports."""
    import pytest

    given: dict[str, Sequence[object]] = {
        "--bench": [bench],
        "--set": overrides or [],
        "--limits": limits or [],
        "--traffic": [traffic] if traffic else [],
        "--rig-seed": [seed],
        "--rig-out": [out] if out else [],
    }
    status = pytest.main(
        [
            *_selection(targets or _suites_for(bench, overrides or [])),
            *(f"{flag}={value}" for flag, values in given.items() for value in values),
            *["--certify"] * certify,
            # Our summary tells what failed; the report keeps the tracebacks.
            *["-p", "fieldrig", "--tb=no", "-rN"],
            *context.meta[_PYTEST_ARGUMENTS],
        ]
    )
    if status == pytest.ExitCode.NO_TESTS_COLLECTED:
        raise InputError("No test was selected. Check the paths, and any -k or -m after --.")
    if status == pytest.ExitCode.USAGE_ERROR:
        raise typer.Exit(ExitStatus.BAD_INPUT)
    raise typer.Exit(ExitStatus.RIG_ERROR if status > ExitStatus.FAILED else int(status))


def _suites_for(bench: str, overrides: list[str]) -> list[str]:
    from rig.bench.bench import loops_on
    from rig.bench.settings import load_bench

    return [loop.SUITE for loop in loops_on(*load_bench(bench, overrides))]


def _selection(targets: list[str]) -> list[str]:
    from rig.support.shipped import suites, suites_folder

    shipped = suites()
    for target in targets:
        if target not in shipped and not Path(target.partition("::")[0]).exists():
            raise InputError(
                f"'{target}' is neither a suite nor a path. {suggestion(target, shipped)}"
            )
    paths = [str(shipped.get(target, target)) for target in targets]
    if not all(target in shipped for target in targets):
        return paths
    # Shipped suites give the same verdict whatever pytest settings lie around them.
    root = suites_folder()
    return [*paths, "-c", str(root / "pytest.ini"), f"--confcutdir={root}"]
