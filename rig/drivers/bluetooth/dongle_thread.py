"""Runs Bumble's event loop beside the tests, which are not asynchronous."""

import asyncio
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, wait
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from rig.errors import AbsentError, DeviceError, InputError, RigError
from rig.protocols.bluetooth.errors import NoConnectionError
from rig.protocols.bluetooth.procedure import REMOTE_PATIENCE
from rig.support.extras import missing_extra

PREFIX = "bumble:"

_LOCAL_PATIENCE = 10.0
Outcome = TypeVar("Outcome")
Waiter = Callable[[Future[Any], float], object]


def is_dongle(address: str | None) -> bool:
    return (address or "").lower().startswith(PREFIX)


def _block(future: Future[Any], timeout: float) -> None:
    wait([future], timeout)


class DongleThread:
    def __init__(self, role: str, address: str, log: Path | None, cleanup: ExitStack) -> None:
        try:
            from bumble.transport import open_transport

            from rig.drivers.bluetooth.dongle import Dongle
        except ImportError:
            raise missing_extra("bluetooth", f"{role}.port: {address}") from None
        self.role, self.address, self._unread = role, address, bytearray()
        file = _open_log(role, log, cleanup) if log else None
        self._start_loop(cleanup)
        try:
            transport = self._result(
                open_transport(address[len(PREFIX) :]), _LOCAL_PATIENCE, _block
            )
        except Exception as error:
            raise _cannot_open(role, address, error) from None
        cleanup.callback(self._quietly, transport.close)
        self.dongle = Dongle(transport, file)
        self.local(self.dongle.restart())
        cleanup.callback(self._quietly, self.dongle.disconnect)

    def local(
        self, job: Coroutine[Any, Any, Outcome], lasts: float = 0, waiter: Waiter = _block
    ) -> Outcome:
        """What only the dongle has a part in, so that a failure is the rig's."""
        try:
            return self._result(job, lasts + _LOCAL_PATIENCE, waiter)
        except (RigError, DeviceError):
            raise
        except Exception as error:
            raise RigError(
                f"The {self.role} at {self.address} failed ({_reason(error)}). "
                "Check that it is a controller for Bluetooth Classic, and plug it in again."
            ) from None

    def remote(self, job: Coroutine[Any, Any, Outcome], waiter: Waiter = _block) -> Outcome:
        try:
            return self._result(job, REMOTE_PATIENCE, waiter)
        except (RigError, DeviceError):
            raise
        except Exception as error:
            raise NoConnectionError(f"The connection failed ({_reason(error)}).") from None

    def restart(self) -> None:
        self._unread.clear()
        self.local(self.dongle.restart())

    @property
    def waiting(self) -> int:
        if self.dongle.has_overflowed:
            raise RigError(f"The {self.role} has received more than it can keep. Read sooner.")
        while self.dongle.frames and len(self._unread) < 1 << 20:
            self._unread += self.dongle.frames.popleft()
        return len(self._unread)

    def take(self, count: int) -> bytes:
        data = bytes(self._unread[: min(count, self.waiting)])
        del self._unread[: len(data)]
        return data

    def _result(self, job: Coroutine[Any, Any, Outcome], timeout: float, waiter: Waiter) -> Outcome:
        future = asyncio.run_coroutine_threadsafe(job, self._loop)
        try:
            waiter(future, timeout)
            return future.result(timeout=0)
        finally:
            future.cancel()

    def _quietly(self, job: Callable[[], Coroutine[Any, Any, None]]) -> None:
        with suppress(Exception):  # Closing must go on when the dongle is gone.
            self._result(job(), 2.0, _block)

    def _start_loop(self, cleanup: ExitStack) -> None:
        started: Future[tuple[asyncio.AbstractEventLoop, asyncio.Event]] = Future()

        async def live() -> None:
            started.set_result((asyncio.get_running_loop(), stop := asyncio.Event()))
            await stop.wait()

        thread = threading.Thread(target=lambda: asyncio.run(live()), name="bumble", daemon=True)
        thread.start()
        self._loop, stop = started.result()
        cleanup.callback(thread.join, _LOCAL_PATIENCE)
        cleanup.callback(self._loop.call_soon_threadsafe, stop.set)


def _open_log(role: str, path: Path, cleanup: ExitStack) -> BinaryIO:
    try:
        return cleanup.enter_context(path.open("wb"))
    except OSError as error:
        raise InputError(
            f"{role}.btsnoop: cannot write {path} ({error.strerror}). Name another file."
        ) from None


def _reason(error: Exception) -> str:
    names = {"TimeoutError": "no answer", "CancelledError": "the link was closed"}
    return str(error) or names.get(type(error).__name__, type(error).__name__)


def _cannot_open(role: str, address: str, error: Exception) -> RigError:
    reason = _reason(error)
    if isinstance(error, ConnectionRefusedError | FileNotFoundError) or "not found" in reason:
        return AbsentError(f"no {role} at {address} ({reason})")
    if isinstance(error, ValueError | AssertionError):
        return InputError(f"{role}.port: Bumble has no '{address}'. Write it like bumble:usb:0.")
    return RigError(
        f"Cannot open the {role} at {address} ({reason}). The operating system must let go of "
        "the dongle: on Linux stop bluetoothd, and on Windows give it the WinUSB driver."
    )
