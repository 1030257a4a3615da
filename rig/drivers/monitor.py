"""The `monitor` role: reads what a PA monitor forwards to its serial port."""

import serial

from rig.drivers.observer import Observer
from rig.errors import RigError
from rig.protocols.profibus.fdl import Telegram
from rig.protocols.profibus.stream import Arrival, Reception, Reframer
from rig.support.clock import Clock

QUIET = 0.1
"""How long the port must be silent before we believe that nothing more is coming."""
_LONGEST_BACKLOG = 2.0


class Monitor:
    def __init__(self, port: serial.SerialBase, clock: Clock, observer: Observer) -> None:
        self._port = port
        self._clock = clock
        self._observer = observer
        self._reframer = Reframer()
        self._arrivals: list[Arrival] = []
        self._telegrams = 0
        self._last_heard = clock.now()

    def receive(self, count: int | None = None, timeout: float = 2.0) -> Reception:
        """All that has come since the last call.

        Waits for `count` telegrams and then for 0.1 s of silence, so that a repeat or a stray
        octet shows too. Returns what it has after `timeout`, which it waits out if `count` is None.
        """
        began = self._clock.now()
        while (now := self._clock.now()) < began + timeout:
            quiet = now - max(began, self._last_heard) >= QUIET
            if quiet and count is not None and self._telegrams >= count:
                break
            self._read()
        reception = Reception([*self._arrivals, *self._reframer.flush()])
        self._arrivals, self._telegrams = [], 0
        self._observer.received(reception)
        return reception

    def listen(self, seconds: float) -> None:
        """Read for this long, and on while data comes, and keep it for the next `receive`.

        Nobody reads during an upload, so what is still on its way then would get the wrong time.
        """
        until = self._clock.now() + seconds
        while (now := self._clock.now()) < until + _LONGEST_BACKLOG:
            if now >= until and now - self._last_heard >= QUIET:
                break
            self._read()

    def discard(self) -> None:
        """Throw away what an earlier test left on its way."""
        self.listen(QUIET)
        self._reframer, self._arrivals, self._telegrams = Reframer(), [], 0

    def _read(self) -> None:
        try:
            octets = self._port.read(max(self._port.in_waiting, 1))  # type: ignore[attr-defined]
        except OSError as error:
            raise RigError(
                f"Lost the monitor's port {self._port.port} ({error}). "
                "Check its power and its connection."
            ) from None
        if octets:
            self._last_heard = self._clock.now()
            arrivals = self._reframer.feed(octets, self._last_heard)
            self._arrivals += arrivals
            self._telegrams += sum(isinstance(arrival.content, Telegram) for arrival in arrivals)
