"""Sequences of requests and answers, written straight down and yet free of I/O.

A procedure is a generator. It yields what it waits for, and whoever runs it, a driver or a
model, resumes it when that holds or the time is up.
"""

from collections import deque
from collections.abc import Callable, Generator
from typing import NamedTuple, TypeVar

from rig.protocols.bluetooth.errors import ProtocolError
from rig.protocols.bluetooth.primitives import PHANDLE, Primitive

LOCAL_PATIENCE = 3.0
"""For an answer that the module has at hand."""
REMOTE_PATIENCE = 30.0
"""For one from across the link. A dead link takes 20 s to show."""
_KEPT = 64


class Wait(NamedTuple):
    condition: Callable[[], bool]
    timeout: float


Outcome = TypeVar("Outcome")
Procedure = Generator[Wait, None, Outcome]


def pause(seconds: float) -> Wait:
    return Wait(lambda: False, seconds)


class Mailbox:
    """Sends requests to BlueStack, and keeps its latest primitives for whoever awaits one."""

    def __init__(self, send: Callable[[Primitive], None]) -> None:
        self._send = send
        self.inbox: deque[Primitive] = deque(maxlen=_KEPT)

    def tell(self, name: str, **fields: object) -> None:
        self._send(Primitive(name, phandle=PHANDLE, **fields))

    def ask(self, request: str, answer: str, **fields: object) -> Procedure[Primitive]:
        self.inbox.clear()
        self.tell(request, **fields)
        if (found := (yield from self.expect(answer, LOCAL_PATIENCE))) is None:
            raise ProtocolError(f"did not answer {request} within {LOCAL_PATIENCE:g} s")
        if status := found.fields.get("status"):
            raise ProtocolError(f"answered {request} with the status {status:#x}")
        return found

    def expect(
        self, name: str, timeout: float, hopeless: Callable[[], bool] = lambda: False
    ) -> Procedure[Primitive | None]:
        def find() -> Primitive | None:
            return next((primitive for primitive in self.inbox if primitive.name == name), None)

        yield Wait(lambda: find() is not None or hopeless(), timeout)
        if (found := find()) is not None:
            self.inbox.remove(found)
        return found
