"""Options that several commands share, and how their values are read."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from rig.errors import InputError
from rig.support.units import parse_quantity

Command = TypeVar("Command", bound=Callable[..., Any])

PATH = click.Path(path_type=Path, readable=False)
"""Unchecked, because our readers say more about a file than click does."""

bench_option = click.option(
    "--bench", default="virtual", metavar="FILE", help="Bench file. By default, 'virtual'."
)
set_option = click.option(
    "--set", "overrides", multiple=True, metavar="ROLE.KEY=VALUE", help="Override a bench key."
)
seed_option = click.option(
    "--seed", type=click.IntRange(0), default=0, metavar="N", help="Seed of all random choices."
)


def quantity_option(
    name: str, unit: str, text: str, default: str | None = None, *, positive: bool = False
) -> Callable[[Command], Command]:
    """An option such as 3.2us. With a unit such as "Vpp@Hz" it takes two, such as 16mV@39kHz."""

    def parse(_context: click.Context, _option: click.Parameter, given: str | None) -> object:
        if given is None:
            return None
        parts, units = given.split("@"), unit.split("@")
        try:
            if len(parts) != len(units):
                raise InputError(f"cannot read '{given}'. Give it as {unit.upper()}.")
            values = list(map(parse_quantity, parts, units))
            if positive and min(values) <= 0:
                raise InputError("give a value above 0.")
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        return values if len(values) > 1 else values[0]

    metavar = {"s": "TIME", "s@s": "TIME@TIME", "%": "PERCENT"}.get(unit, unit.upper())
    return click.option(
        name, default=default, callback=parse, metavar=metavar, help=text, show_default=True
    )
