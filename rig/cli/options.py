"""Options that several commands share, and how they are read."""

from typing import Annotated, Any

import typer

from rig.errors import InputError
from rig.support.units import parse_quantity

BenchOption = Annotated[
    str, typer.Option("--bench", metavar="FILE", help="Bench file, or the name of a shipped bench.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="ROLE.KEY=VALUE", help="Override a key of the bench file."),
]
SeedOption = Annotated[
    int, typer.Option("--seed", metavar="N", min=0, help="Seed of all random choices.")
]


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def flag(name: str, text: str) -> Any:
    return typer.Option(name, help=text)


def quantity(name: str, given: object, unit: str) -> float:
    try:
        return parse_quantity(given, unit)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
