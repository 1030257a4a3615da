"""Ends a run in good order on a signal, or when another thread asks for it."""

import _thread
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]


class Aborted(KeyboardInterrupt):
    """pytest and `except Exception` both let a KeyboardInterrupt through."""


class Guard:
    """An abort first runs the `at_once` actions, wherever the program is.

    `Aborted` is then raised, but only where the program is exposed. Elsewhere it waits until then.
    """

    def __init__(self) -> None:
        self.reason = ""
        self._at_once: list[Callable[[], object]] = []
        self._is_installed = self._is_exposed = self._is_pending = self._is_handling = False

    @contextmanager
    def installed(self) -> Iterator[None]:
        if self._is_installed or threading.current_thread() is not threading.main_thread():
            yield
            return
        with ExitStack() as cleanup:
            for number in _SIGNALS:
                # Under nohup, the end of the terminal is meant to be no reason to stop.
                if number.name != "SIGHUP" or signal.getsignal(number) is not signal.SIG_IGN:
                    before = signal.signal(number, self._on_signal)
                    cleanup.callback(signal.signal, number, before or signal.SIG_DFL)
            self._is_installed = True
            try:
                yield
            finally:
                self.reason, self._is_installed, self._is_pending = "", False, False

    @contextmanager
    def at_once(self, action: Callable[[], object]) -> Iterator[None]:
        self._at_once.insert(0, action)
        try:
            yield
        finally:
            self._at_once.remove(action)

    @contextmanager
    def exposed(self, is_exposed: bool = True) -> Iterator[None]:
        before, self._is_exposed = self._is_exposed, is_exposed
        try:
            self._raise_if_due()
            yield
        finally:
            self._is_exposed = before
        self._raise_if_due()

    def shielded(self) -> AbstractContextManager[None]:
        return self.exposed(False)

    def forgive(self) -> None:
        """Drop a signal that came when there was nothing left to stop."""
        self._is_pending = False

    def abort(self, reason: str) -> None:
        """From any thread. `reason` completes "The run was aborted ..."."""
        self.reason = self.reason or reason
        if not self._is_installed:
            return
        if hasattr(signal, "pthread_kill"):  # Unlike the other way, it ends a blocking call.
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
        else:
            _thread.interrupt_main()

    def _on_signal(self, number: int, _frame: object) -> None:
        self.reason = self.reason or f"by {signal.Signals(number).name}"
        if self._is_handling:
            return
        self._is_handling = True
        try:
            for action in list(self._at_once):
                action()
        finally:
            self._is_handling, self._is_pending = False, True
        self._raise_if_due()

    def _raise_if_due(self) -> None:
        if self._is_pending and self._is_exposed:
            self._is_pending = False
            raise Aborted(f"Aborted {self.reason}.")


GUARD = Guard()
"""There is one, as a process has one handler for each signal."""
