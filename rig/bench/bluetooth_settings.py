"""The tables of a bench file that have to do with Bluetooth."""

from pathlib import Path
from typing import Annotated, ClassVar

from pydantic import AfterValidator, BeforeValidator, Field

from rig.bench.role_settings import PortRole
from rig.drivers.bluetooth.dongle_thread import is_dongle
from rig.models.bluetooth.baseband import PACKETS
from rig.models.bluetooth.bluecore_faults import FAULTS
from rig.models.bluetooth.radio import RadioTraits
from rig.protocols.bluetooth.address import parse_address
from rig.protocols.bluetooth.bcsp_link import MAX_WINDOW, LinkOptions
from rig.protocols.bluetooth.host import CHANNELS
from rig.protocols.bluetooth.primitives import DEFAULT_FRAME_SIZE, FRAME_SIZES
from rig.protocols.bluetooth.session import Terms
from rig.signals.stimfile import StimFile
from rig.signals.uart import character_bits
from rig.support.tomlfile import Table, one_of, quantity


def _pin(given: object) -> object:
    if not isinstance(given, str):
        raise ValueError('put the PIN in quotes, like "0000", so that it keeps its zeros.')
    return Terms(pin=given).pin


class SppRole(PortRole):
    """One end of a serial port connection."""

    CONNECTION_KEYS: ClassVar[tuple[str, ...]] = ("btsnoop", "bd_addr", "channel")
    FILE_KEYS: ClassVar[tuple[str, ...]] = ("btsnoop",)

    frame_size: int = Field(default=DEFAULT_FRAME_SIZE, ge=FRAME_SIZES[0], le=FRAME_SIZES[-1])
    pin: Annotated[str | None, BeforeValidator(_pin)] = None
    bd_addr: Annotated[str | None, AfterValidator(parse_address)] = None
    channel: int | None = Field(default=None, ge=CHANNELS[0], le=CHANNELS[-1])
    btsnoop: Path | None = None

    @property
    def terms(self) -> Terms:
        return Terms(self.frame_size, pin=self.pin)


class BcspRole(PortRole):
    """A BlueCore on a UART."""

    FILE_KEYS: ClassVar[tuple[str, ...]] = ("primitives",)

    parity: Annotated[str, one_of("parity", lambda: ["even", "none"])] = "even"
    window: int = Field(default=LinkOptions.window, ge=1, le=MAX_WINDOW)
    crc: bool = True
    primitives: Path | None = None

    @property
    def has_parity(self) -> bool:
        return self.parity == "even"

    @property
    def link_options(self) -> LinkOptions:
        octet_time = character_bits(parity=self.has_parity) / self.baud
        return LinkOptions(window=self.window, crc=self.crc, octet_time=octet_time)


class BlueCoreSettings(BcspRole):
    frame_size: int = Field(default=369, ge=FRAME_SIZES[0], le=FRAME_SIZES[-1])
    pin: Annotated[str | None, BeforeValidator(_pin)] = None
    fault: Annotated[str | None, one_of("fault", lambda: list(FAULTS))] = None


class SppPeerSettings(SppRole, BcspRole):
    MODEL_KEYS = ()
    FILE_KEYS = ("btsnoop", "primitives")

    via: Annotated[str | None, one_of("way", lambda: ["bluecore", "incoming", "outgoing"])] = None

    @property
    def way(self) -> str:
        if is_dongle(self.port):
            return "dongle"
        return self.via or ("incoming" if self.port else "bluecore")


class RadioSettings(Table):
    """The model of the air. A real loop does not use it."""

    FILE_KEYS: ClassVar[tuple[str, ...]] = ("emi",)

    bit_error_rate: Annotated[float, quantity("", 0, 0.5)] = 0.0
    packets: Annotated[str, one_of("kind of packet", lambda: list(PACKETS))] = "DH"
    supervision_timeout: Annotated[float, quantity("s", 0.1, 40.9)] = 20.0
    emi: Path | None = None
    out_of_range_at: Annotated[float, quantity("s", 0, 86_400)] = 0.0
    out_of_range_for: Annotated[float, quantity("s", 0, 86_400)] = 0.0

    @property
    def traits(self) -> RadioTraits:
        return RadioTraits(
            self.bit_error_rate,
            self.packets,
            self.supervision_timeout,
            StimFile.read(self.emi) if self.emi else None,
            (self.out_of_range_at, self.out_of_range_for),
        )
