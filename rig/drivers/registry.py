"""Finds drivers: ours, and those that other packages add through entry points."""

import re
from collections.abc import Iterator, Sequence
from importlib.metadata import entry_points
from typing import Any, ClassVar, Protocol, TypeVar

from rig.drivers.scpi import ScpiSession
from rig.errors import RigError
from rig.support.textfile import excerpt


class Identified(Protocol):
    IDENTITY: ClassVar[str]
    """A regular expression for the start of the *IDN? reply, without regard to case or blanks."""
    PRODUCTS: ClassVar[str]
    """For people: which instruments it drives."""


Driver = TypeVar("Driver", bound=Identified)


def added_drivers(group: str) -> Iterator[tuple[str, Any]]:
    for entry in entry_points(group=f"fieldrig.{group}"):
        try:
            yield entry.name, entry.load()
        except Exception as error:
            package = entry.dist.name if entry.dist else entry.module
            raise RigError(
                f"The driver '{entry.name}' does not load ({error!r}). Mend or remove {package}."
            ) from None


def driver_for(scpi: ScpiSession, group: str, ours: Sequence[type[Driver]]) -> type[Driver]:
    """Added drivers come first, so that a lab can replace one of ours."""
    drivers: list[type[Driver]] = [*(driver for _, driver in added_drivers(group)), *ours]
    identity = ",".join(part.strip() for part in scpi.identity.split(","))
    for driver in drivers:
        if re.match(driver.IDENTITY, identity, re.I):
            return driver
    raise RigError(
        f"The {scpi.name} says it is '{excerpt(scpi.identity)}', for which the rig has no driver. "
        f"It drives {'; '.join(driver.PRODUCTS for driver in drivers)}. "
        f"Check {scpi.role}.resource."
    )
