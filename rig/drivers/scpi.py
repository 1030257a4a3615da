"""A SCPI conversation over pyvisa, in which every failure becomes a RigError that says where."""

import errno
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
import pyvisa
from numpy.typing import NDArray
from pyvisa.constants import StatusCode
from pyvisa.highlevel import VisaLibraryBase
from pyvisa.resources import MessageBasedResource

from rig.errors import AbsentError, MissingSoftwareError, RigError
from rig.protocols.scpi import error_code
from rig.support.textfile import excerpt

_MAX_QUEUED_ERRORS = 32
_UNREACHABLE = (errno.ECONNREFUSED, errno.EHOSTUNREACH, errno.ENETUNREACH, errno.ENOENT)
# pyvisa-py reports these cases with a bare Exception or ValueError, so only the text tells.
_ABSENT_TEXTS = ("could not connect", "no device found")
_MISSING_SOFTWARE_TEXTS = ("please install", "no backend", "does not seem to be properly installed")


class ScpiSession:
    def __init__(self, role: str, resource: MessageBasedResource) -> None:
        self.name = f"{role} at {resource.resource_name}"
        self._resource = resource
        self.identity = ""

    @classmethod
    def open(
        cls, role: str, address: str, library: str | VisaLibraryBase, timeout: float
    ) -> "ScpiSession":
        """Connect and ask `*IDN?` at once: a closed port shows only at the first write."""
        try:
            manager = pyvisa.ResourceManager(library)
        except (OSError, ValueError) as error:
            raise MissingSoftwareError(
                f"{role}: cannot load the VISA library '{library}' ({_summary(error)}). "
                f'Install it, or set {role}.visa_library = "@py".'
            ) from None
        try:
            resource = manager.open_resource(address, open_timeout=round(timeout * 1000))
        except Exception as error:
            raise _opening_error(f"{role} at {address}", error) from None
        if not isinstance(resource, MessageBasedResource):
            resource.close()
            raise RigError(f"{role} at {address} takes no commands. Check {role}.resource.")
        resource.read_termination = resource.write_termination = "\n"
        resource.encoding = "latin-1"
        resource.timeout = timeout * 1000
        _send_without_delay(resource)
        session = cls(role, resource)
        try:
            session.identity = resource.query("*IDN?").strip()
        except (pyvisa.Error, OSError) as error:
            session.close()
            raise _opening_error(f"{role} at {address}", error) from None
        return session

    def write(self, *commands: str) -> None:
        for command in commands:
            with self._reporting(command):
                self._resource.write(command)

    def write_block(self, command: str, codes: NDArray[np.int16]) -> None:
        """Send `codes` after `command`, as a definite-length block of little-endian int16."""
        # One copy of the megabytes, where pyvisa's write_binary_values would make three.
        size = str(codes.nbytes)
        parts: list[bytes | memoryview] = [
            f"{command}#{len(size)}{size}".encode(),
            codes.astype("<i2", copy=False).data,
            b"\n",
        ]
        with self._reporting(command):
            self._resource.write_raw(b"".join(parts))

    def query(self, command: str) -> str:
        with self._reporting(command):
            return self._resource.query(command).strip()

    def query_number(self, command: str) -> float:
        reply = self.query(command)
        try:
            return float(reply)
        except ValueError:
            raise RigError(
                f"The {self.name} answered {command} with '{excerpt(reply)}', which is no number."
            ) from None

    def check_errors(self, doing: str) -> None:
        """Drain the error queue, and raise what was in it."""
        errors: list[str] = []
        while (
            len(errors) < _MAX_QUEUED_ERRORS and error_code(reply := self.query("SYST:ERR?")) != 0
        ):
            errors.append(excerpt(reply, 100))
        if errors:
            raise RigError(
                f"The {self.name} reported, while {doing}: {'; '.join(dict.fromkeys(errors))}"
            )

    def close(self) -> None:
        with suppress(pyvisa.Error, OSError):
            self._resource.close()

    @contextmanager
    def _reporting(self, command: str) -> Iterator[None]:
        try:
            yield
        except (pyvisa.Error, OSError) as error:
            raise RigError(
                f"The {self.name} failed at {command.rstrip(',')} ({_summary(error)}). "
                "Check its cable and that no other program is using it."
            ) from None


def _send_without_delay(resource: MessageBasedResource) -> None:
    """Nagle's algorithm costs 42 ms a command, and pyvisa-py has no working switch for it."""
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    connection = getattr(session, "interface", None)
    if isinstance(connection, socket.socket):
        with suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _summary(error: Exception) -> str:
    if isinstance(error, pyvisa.VisaIOError):
        return error.description.rstrip(".")
    return excerpt(getattr(error, "strerror", None) or str(error), 160).rstrip(".")


def _opening_error(name: str, error: Exception) -> RigError:
    text = str(error).lower()
    if any(sign in text for sign in _MISSING_SOFTWARE_TEXTS):
        return MissingSoftwareError(
            f"Cannot look for the {name} ({_summary(error)}). Install what is missing (libusb, "
            "for USB), or name your vendor's VISA in the role's visa_library."
        )
    if (
        isinstance(error, ConnectionRefusedError | socket.gaierror)
        or getattr(error, "errno", None) in _UNREACHABLE
        or getattr(error, "error_code", None) == StatusCode.error_resource_not_found
        or any(sign in text for sign in _ABSENT_TEXTS)
    ):
        return AbsentError(f"no {name} ({_summary(error)})")
    return RigError(
        f"The {name} does not answer *IDN? ({_summary(error)}). Check that this is its SCPI "
        "address, that you may use it, and that no other program holds it."
    )
