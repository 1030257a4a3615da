"""A dongle as the far end of a test, and as the serial port of a monitor."""

from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import serial

from rig.drivers.bluetooth.dongle_thread import DongleThread
from rig.drivers.bluetooth.pump import Pump
from rig.drivers.bluetooth.station import Station
from rig.drivers.observer import Observer
from rig.errors import AbsentError
from rig.protocols.bluetooth.errors import NoConnectionError
from rig.protocols.bluetooth.session import Terms
from rig.support.clock import WallClock

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class DongleStation(Station):
    def __init__(self, terms: Terms, pump: Pump, observer: Observer, thread: DongleThread) -> None:
        super().__init__(thread.role, terms, pump, observer)
        self._thread, self._dongle = thread, thread.dongle
        thread.local(self._dongle.disconnect())
        thread.restart()

    @property
    def address(self) -> str:
        return self._dongle.address

    @property
    def frame_size(self) -> int:
        return self._dongle.frame_size

    @property
    def is_connected(self) -> bool:
        return self._dongle.is_connected

    def _inquire(self, seconds: float) -> list[str]:
        return self._thread.local(self._dongle.inquire(seconds), seconds, self._pump_until)

    def _find_channel(self, address: str) -> int | None:
        return self._thread.remote(self._dongle.find_channel(address), self._pump_until)

    def _listen(self, terms: Terms) -> int:
        return self._thread.local(self._dongle.listen(terms))

    def _connect(self, address: str, channel: int | None, terms: Terms) -> None:
        self._thread.remote(self._dongle.connect(address, channel, terms), self._pump_until)

    def _disconnect(self) -> None:
        self._thread.remote(self._dongle.disconnect(), self._pump_until)

    def _vanish(self) -> None:
        self._thread.restart()

    def _write(self, data: bytes) -> None:
        self._thread.local(self._dongle.write(data))

    def _take(self, count: int) -> bytes:
        return self._thread.take(count)

    def _pump_until(self, future: Future[Any], timeout: float) -> None:
        self._pump.wait_until(future.done, timeout)


class DonglePort(serial.SerialBase):
    """While open, it accepts a call or has called `remote`. While closed, it is off the air."""

    def __init__(
        self,
        thread: DongleThread,
        terms: Terms,
        remote: str | None,
        channel: int | None,
        timeout: float,
    ) -> None:
        self._thread, self._terms, self._remote, self._channel = thread, terms, remote, channel
        self._pump = Pump(WallClock())
        super().__init__(port=thread.address, timeout=timeout)

    def open(self) -> None:
        dongle = self._thread.dongle
        if self._remote is None:
            self._thread.local(dongle.listen(self._terms))
        else:
            try:
                self._thread.remote(dongle.connect(self._remote, self._channel, self._terms))
            except NoConnectionError as error:
                raise serial.SerialException(str(error)) from None
        self.is_open = True

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._thread.restart()

    def pair(self, pin: str) -> None:
        """For the next opening."""
        self._terms = replace(self._terms, pin=pin)

    def hang_up(self) -> None:
        """Close, and leave it to the dongle's own closing to say goodbye."""
        self.is_open = False

    @property
    def in_waiting(self) -> int:
        return self._thread.waiting

    def read(self, size: int = 1, /) -> bytes:
        if not self.is_open:
            raise serial.PortNotOpenError
        self._pump.wait_until(lambda: self.in_waiting >= size, self.timeout or 0)
        if self._remote and not self._thread.dongle.is_connected and not self.in_waiting:
            raise serial.SerialException("the connection has ended")
        return self._thread.take(size)

    def write(self, data: "ReadableBuffer", /) -> int:
        self._thread.local(self._thread.dongle.write(octets := bytes(data)))
        return len(octets)

    def _reconfigure_port(self) -> None:
        pass


def open_dongle_port(
    thread: DongleThread,
    terms: Terms,
    remote: str | None,
    channel: int | None,
    timeout: float,
    cleanup: ExitStack,
) -> DonglePort:
    try:
        port = DonglePort(thread, terms, remote, channel, timeout)
    except serial.SerialException as error:
        raise AbsentError(f"no {thread.role} in reach of {thread.address} ({error})") from None
    cleanup.callback(port.hang_up)
    return port
