"""A PC's Bluetooth serial port: the operating system makes the connection, and shows only data."""

from collections import deque
from contextlib import suppress

from rig.errors import DeviceError
from rig.models.bluetooth.radio import Radio
from rig.models.bluetooth.runner import Runner
from rig.models.bluetooth.stack import StackModel, StackTraits
from rig.models.simulation import Alarm, Link
from rig.protocols.bluetooth.host import Host
from rig.protocols.bluetooth.primitives import Primitive
from rig.protocols.bluetooth.procedure import Procedure, Wait, pause
from rig.protocols.bluetooth.session import MAX_UNREAD, Terms


class SppPortModel:
    """It accepts calls, or makes them to `calls`. While the port is closed it is out of range."""

    def __init__(self, radio: Radio, address: str, terms: Terms, calls: str | None = None) -> None:
        self._simulation, self._terms = radio.simulation, terms
        self.link = Link()
        self.link.on_data, self.link.on_reader = self._on_data, self._on_reader
        self._stack = StackModel(radio, address, StackTraits(), self._on_primitive)
        self._host = Host(self._stack.handle)
        self._from_stack: deque[Primitive] = deque()
        self._alarm = Alarm(self._simulation, self._work)
        self._early = b""
        self._runner = Runner(self._simulation, self._carry)
        self._runner.start(self._serve(calls))

    def _serve(self, calls: str | None) -> Procedure[None]:
        yield from self._host.start()
        if calls is None:
            yield from self._host.listen(self._terms)
        while calls:
            with suppress(DeviceError):
                yield from self._host.connect(calls, None, self._terms)
                yield Wait(lambda: not self._host.session.is_open, float("inf"))
            yield pause(1.0)

    def _on_reader(self, is_there: bool) -> None:
        self._stack.antenna.in_range = is_there

    def _on_data(self, data: bytes) -> None:
        self._early = (self._early + data)[:MAX_UNREAD]
        self._carry()

    def _on_primitive(self, primitive: Primitive) -> None:
        """Not at once, because the host may be in the middle of the request that this answers."""
        self._from_stack.append(primitive)
        self._alarm.set(self._simulation.now())

    def _work(self) -> None:
        while self._from_stack:
            with suppress(DeviceError):
                self._host.handle(self._from_stack.popleft())
        self._runner.check()

    def _carry(self) -> None:
        session = self._host.session
        if session.is_open and self._early and len(session.unsent) < MAX_UNREAD:
            session.write(self._early)
            self._early = b""
        if session.received:
            self.link.to_host += session.take(len(session.received))
