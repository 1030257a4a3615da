"""One name for an instrument, however a bench file spells its address."""

import os
import re
from contextlib import suppress

from rig.bench.can_settings import CanSettings
from rig.bench.dp_settings import DpSlaveSettings
from rig.bench.role_settings import PortRole, Role, ScpiRole
from rig.drivers.serial_port import port_of_adapter
from rig.errors import RigError

_LOOPBACK = ("localhost", "127.0.0.1", "::1")


def instrument_key(role: Role) -> str | None:
    """None where there is nothing that two runs could share."""
    if not (address := role.location):
        return None
    if isinstance(role, ScpiRole):
        return _visa_key(address)
    if isinstance(role, PortRole | DpSlaveSettings):
        return _port_key(address)
    if isinstance(role, CanSettings) and role.interface in ("slcan", "serial"):
        return _port_key(address)
    if isinstance(role, CanSettings):
        return None if role.interface == "virtual" else f"{role.interface}:{address.lower()}"
    # Without conn=, a driver takes the first device that it finds.
    driver, _, options = address.lower().partition(":")
    connection = re.search(r"conn=([^:]*)", options)
    return None if driver == "demo" else f"{driver}:{connection[1] if connection else ''}"


def _visa_key(address: str) -> str:
    kind, *parts = address.lower().split("::")
    if kind.startswith("tcpip") and parts:
        # One box answers on several ports. On this machine, each port is another program.
        return _endpoint(parts[0], "".join(parts[1:2])) if parts[0] in _LOOPBACK else parts[0]
    if kind.startswith("usb") and len(parts) > 2:
        return f"usb:{parts[2]}"
    return "::".join([kind.rstrip("0"), *(part for part in parts if part != "instr")])


def _port_key(address: str) -> str | None:
    if address.lower().startswith("loop://"):
        return None
    if url := re.match(r"\w+://([^/?]+):(\d+)", address.lower()):
        return _endpoint(url[1], url[2])
    if address.lower().startswith("usb:"):
        with suppress(RigError):
            address = port_of_adapter("", address[4:].strip())
    return os.path.realpath(address) if address.startswith("/") else address.lower()


def _endpoint(host: str, port: str) -> str:
    return f"{_LOOPBACK[0] if host in _LOOPBACK else host}:{port}"
