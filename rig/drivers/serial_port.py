"""Opens serial ports, and tells one that is absent from one that is busy or forbidden."""

import errno
import socket

import serial

from rig.errors import AbsentError, InputError, RigError
from rig.support.textfile import excerpt

READ_TIMEOUT = 0.01
"""Set once, at opening: a change costs 150 ms on an RFC 2217 port and can fail on a pty."""

_NOTHING_THERE = {
    errno.ENOENT,
    errno.ENODEV,
    errno.ENXIO,
    errno.ECONNREFUSED,
    errno.EHOSTDOWN,
    errno.EHOSTUNREACH,
    errno.ENETUNREACH,
}


def open_port(role: str, address: str, baud: int) -> serial.SerialBase:
    """Open a device name or a pyserial URL."""
    try:
        return serial.serial_for_url(address, baudrate=baud, timeout=READ_TIMEOUT, exclusive=True)
    except ValueError as error:
        raise InputError(
            f"{role}.port: '{address}' is not a serial port ({error}). "
            "Give a name such as COM3 or /dev/rfcomm0, or a pyserial URL."
        ) from None
    except OSError as error:
        cause = error.__context__ if isinstance(error.__context__, OSError) else error
        reason = excerpt(cause.strerror or str(cause), 120)
        if _is_absent(cause):
            raise AbsentError(f"no {role} at {address} ({reason})") from None
        raise RigError(
            f"Cannot open the {role} at {address} ({reason}). Close any program that holds the "
            "port, and check that you may use it (on Linux, the group dialout)."
        ) from None


def _is_absent(cause: OSError) -> bool:
    return (
        cause.errno in _NOTHING_THERE
        or isinstance(cause, ConnectionRefusedError | TimeoutError | socket.gaierror)
        # On Windows, pyserial keeps only the text of the cause.
        or "FileNotFoundError" in str(cause)
    )
