"""The table of a DP slave in a bench file."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from rig.bench.role_settings import Role
from rig.errors import InputError
from rig.models.dp.faults import FAULTS
from rig.protocols.gsd.reader import read_gsd
from rig.protocols.gsd.station import Station, set_up
from rig.support.tomlfile import KeyProblem, one_of, quantity

_PA_RATE = 31_250
_EASIEST_RATES = (19_200, 9600, 93_750, 45_450)


def _listed(given: Any) -> Any:
    return given if isinstance(given, list) else [given] * bool(given)


class DpSlaveSettings(Role):
    ADDRESS_KEY = "port"
    MODEL_KEYS = ("fault", "echo")
    FILE_KEYS = ("gsd",)

    port: str | None = None
    baud: Annotated[int | None, quantity("bit/s", 9600, 12e6)] = None
    gsd: Path = Path("transmitter")
    address: int = Field(default=3, ge=0, le=126)
    master_address: int = Field(default=1, ge=0, le=125)
    modules: Annotated[list[str | int], BeforeValidator(_listed)] = Field(default=[])
    parameters: dict[str, str | int] = Field(default={})
    allow_outputs: bool = False
    timeout: Annotated[float, quantity("s", 1e-3, 10)] = 0.1
    retries: int = Field(default=1, ge=0, le=7)
    fault: Annotated[str | None, one_of("fault", lambda: list(FAULTS))] = None
    echo: bool = False

    @model_validator(mode="after")
    def _two_addresses(self) -> Self:
        if self.address == self.master_address:
            raise KeyProblem("address", "the master has it too. Set master_address to another.")
        return self

    def station(self) -> Station:
        return set_up(read_gsd(self.gsd), self.modules, self.parameters)

    def baud_for(self, station: Station) -> int:
        rates = station.gsd.max_tsdr
        if self.baud is None:
            return next(
                (rate for rate in _EASIEST_RATES if rate in rates), min(rates, default=19_200)
            )
        # A PA slave is reached through a coupler, at the coupler's rate.
        if rates and self.baud not in rates and _PA_RATE not in rates:
            listed = ", ".join(map(str, rates))
            raise InputError(
                f"{station.gsd.path.name} has no baud rate {self.baud}. It has {listed}."
            )
        return self.baud
