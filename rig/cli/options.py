"""Options that several commands share."""

from typing import Annotated

import typer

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
