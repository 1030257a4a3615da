"""What the tables of all roles in a bench file share."""

from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, Field, model_validator

from rig.evidence.particulars import Calibration
from rig.support.tomlfile import KeyProblem, Table, quantity

Timeout = Annotated[float, quantity("s", 0.01, 600)]


def _visa_address(address: str | None) -> str | None:
    from pyvisa import rname

    # A name without "::" may be an alias that only the vendor's VISA knows.
    if address and ("::" in address or not address.replace("-", "_").isidentifier()):
        try:
            rname.parse_resource_name(address)
        except rname.InvalidResourceName:
            raise ValueError(
                f"'{address}' is not a VISA resource. Write it like "
                "TCPIP0::192.0.2.7::5025::SOCKET or USB0::0x0957::0x2607::MY00000000::INSTR."
            ) from None
    return address


class Role(Table):
    """A role with no address is a model."""

    ADDRESS_KEY: ClassVar[str]
    MODEL_KEYS: ClassVar[tuple[str, ...]] = ()
    CONNECTION_KEYS: ClassVar[tuple[str, ...]] = ()
    """Keys that describe the way to one particular instrument."""
    FILE_KEYS: ClassVar[tuple[str, ...]] = ()

    @property
    def location(self) -> str | None:
        address: str | None = getattr(self, self.ADDRESS_KEY)
        return address or None

    def granted_to_models(self, key: str) -> dict[str, object]:
        """What needs leave on hardware is allowed on a model, unless the bench says otherwise."""
        return {} if key in self.model_fields_set else {key: True}

    @model_validator(mode="after")
    def _model_keys_need_a_model(self) -> Self:
        for key in self.MODEL_KEYS:
            if self.location and key in self.model_fields_set:
                raise KeyProblem(
                    key, f"only a model takes this key. Remove it, or remove {self.ADDRESS_KEY}."
                )
        return self


class ScpiRole(Role):
    ADDRESS_KEY = "resource"
    MODEL_KEYS: ClassVar[tuple[str, ...]] = ("model",)
    CONNECTION_KEYS = ("visa_library", "channel", "calibration")

    resource: Annotated[str | None, AfterValidator(_visa_address)] = None
    visa_library: str = "@py"
    timeout: Timeout = 10.0
    channel: int = Field(default=1, ge=1, le=4)
    calibration: Calibration = Calibration()


class PortRole(Role):
    ADDRESS_KEY = "port"
    MODEL_KEYS: ClassVar[tuple[str, ...]] = ("fault",)

    port: str | None = None
    baud: Annotated[int, quantity("bit/s", 300, 12e6)] = 115_200
