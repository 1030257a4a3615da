"""What a test can ask of either end of a serial port connection, whatever is behind it."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import NoReturn

from rig.drivers.bluetooth.pump import Pump
from rig.drivers.observer import Observer
from rig.errors import InputError, UnsupportedError
from rig.protocols.bluetooth.address import parse_address
from rig.protocols.bluetooth.host import check_channel, inquiry_units
from rig.protocols.bluetooth.session import Terms
from rig.support.units import counted


class Station(ABC):
    """What a back end leaves out, a test cannot do on that bench, so that test is not run."""

    def __init__(self, role: str, terms: Terms, pump: Pump, observer: Observer) -> None:
        self._role, self._terms, self._pump, self._observer = role, terms, pump, observer

    @property
    @abstractmethod
    def address(self) -> str: ...

    @property
    def frame_size(self) -> int:
        """What the two sides have agreed on."""
        self._cannot("tell the frame size")

    @property
    def is_connected(self) -> bool:
        self._cannot("tell whether it is connected")

    def inquire(self, seconds: float = 5.12) -> list[str]:
        """The addresses of the discoverable devices in range."""
        inquiry_units(seconds)
        found = self._inquire(seconds)
        self._did(f"finds {', '.join(found) or 'nobody'} in an inquiry of {seconds:g} s")
        return found

    def find_channel(self, address: str) -> int | None:
        """The RFCOMM channel in a device's serial port record, or None if it has none."""
        channel = self._find_channel(address := parse_address(address))
        self._did(f"finds {f'channel {channel}' if channel else 'no serial port'} at {address}")
        return channel

    def listen(self, *, frame_size: int | None = None, pin: str | None = None) -> int | None:
        """Become discoverable and accept calls, with `pin` if given. Returns its channel."""
        channel = self._listen(terms := self._terms_with(frame_size, pin))
        self._did(f"listens{_described(terms)}")
        return channel

    def connect(
        self,
        address: str,
        channel: int | None = None,
        *,
        frame_size: int | None = None,
        pin: str | None = None,
    ) -> None:
        """Call a device as master. With no `channel`, its service record tells which."""
        address, terms = parse_address(address), self._terms_with(frame_size, pin)
        check_channel(channel)
        self._did(f"calls {address}{f', channel {channel}' * bool(channel)}{_described(terms)}")
        self._connect(address, channel, terms)

    def disconnect(self) -> None:
        self._did("disconnects")
        self._disconnect()

    def vanish(self) -> None:
        """Restart without a word, which to the other side is like going out of range."""
        self._did("leaves the air without a word")
        self._vanish()

    def hold(self, is_holding: bool = True) -> None:
        """Stop giving credits to the other side, or go on."""
        self._cannot("hold back credits")

    def write(self, data: bytes) -> None:
        """Returns at once. The data moves while the test waits in a call of either station."""
        if not isinstance(data, bytes | bytearray | memoryview):
            raise InputError(f"{self._role}.write takes bytes, not {type(data).__name__}.")
        self._write(bytes(data))

    def read(self, count: int, timeout: float = 3.0) -> bytes:
        """`count` octets, or as many as came before `timeout` of silence."""
        data = bytearray()

        def take() -> bool:
            data.extend(more := self._take(count - len(data)))
            return bool(more)

        while len(data) < count and self._pump.wait_until(take, timeout):
            pass
        self._did(f"reads {len(data)} of up to {counted(count, 'octet')}")
        return bytes(data)

    def wait_for(self, *, connected: bool, timeout: float = 5.0) -> bool:
        """Whether the connection has come up, or has ended, in time."""
        return self._pump.wait_until(lambda: self.is_connected == connected, timeout)

    def wait(self, seconds: float) -> None:
        """Unlike clock.sleep, this keeps answering the modules."""
        self._pump.wait_until(lambda: False, seconds)

    def _inquire(self, seconds: float) -> list[str]:
        self._cannot("inquire")

    def _find_channel(self, address: str) -> int | None:
        self._cannot("search for services")

    def _vanish(self) -> None:
        self._cannot("drop a link without a word")

    @abstractmethod
    def _listen(self, terms: Terms) -> int | None: ...

    @abstractmethod
    def _connect(self, address: str, channel: int | None, terms: Terms) -> None: ...

    @abstractmethod
    def _disconnect(self) -> None: ...

    @abstractmethod
    def _write(self, data: bytes) -> None: ...

    @abstractmethod
    def _take(self, count: int) -> bytes: ...

    def _terms_with(self, frame_size: int | None, pin: str | None) -> Terms:
        terms = self._terms if frame_size is None else replace(self._terms, frame_size=frame_size)
        return terms if pin is None else replace(terms, pin=pin)

    def _did(self, what: str) -> None:
        self._observer.did(f"{self._role} {what}")

    def _cannot(self, what: str) -> NoReturn:
        raise UnsupportedError(f"needs a {self._role} that can {what}")


def _described(terms: Terms) -> str:
    return f", with frames of up to {terms.frame_size} octets{' and a PIN' * bool(terms.pin)}"
