"""Keeps the runs of one machine off each other's instruments.

The operating system frees the lock of a process that dies. A note beside each lock says who holds
it, and a note beside a free lock shows that its holder had no time to make the bench safe.
"""

import getpass
import hashlib
import os
import sys
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from rig.errors import RigError
from rig.support.textfile import excerpt

_SETTLED = "\nin use"


def lock_folder() -> Path:
    """One for all users, and one that outlasts a restart."""
    shared = os.environ.get("PROGRAMDATA", "C:/") if sys.platform == "win32" else "/var/tmp"
    return Path(os.environ.get("RIG_LOCK_DIR") or Path(shared, "fieldrig-locks"))


def user_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container may run under a number that has no name.
        return "unknown"


class Lock:
    def __init__(self, key: str) -> None:
        path = lock_folder() / hashlib.sha256(key.encode()).hexdigest()[:24]
        self._lock = FileLock(path.with_suffix(".lock"), mode=0o666, thread_local=False)
        self._note = path.with_suffix(".txt")

    @property
    def has_note(self) -> bool:
        return self._note.exists()

    @property
    def holder(self) -> str:
        return excerpt(self._read().removesuffix(_SETTLED), 300) or "another run"

    @property
    def is_settled(self) -> bool:
        """Until then its holder is only looking, and lets go if the hardware is absent."""
        return self._read().endswith(_SETTLED)

    def try_to_take(self) -> bool:
        folder = self._note.parent
        try:
            if not folder.is_dir():
                folder.mkdir(parents=True, exist_ok=True)
                folder.chmod(0o777)
            self._lock.acquire(blocking=False)
        except Timeout:
            return False
        except OSError as error:
            raise RigError(
                f"Cannot keep locks in {folder}: {error.strerror}. Let all users of the bench "
                "write there, or give all of them another folder in RIG_LOCK_DIR."
            ) from None
        return True

    def sign(self, *, is_settled: bool) -> None:
        command = " ".join([Path(sys.argv[0]).name, *sys.argv[1:]])
        since = f"{datetime.now():%Y-%m-%d %H:%M:%S}"
        text = f"{user_name()}, process {os.getpid()}, since {since}: {command}"
        with suppress(OSError):  # The lock holds without it.
            self._note.unlink(missing_ok=True)
            with self._note.open("x", encoding="utf-8", errors="replace") as file:
                file.write(text + _SETTLED * is_settled)

    def release(self, *, keep_note: bool = False) -> None:
        if not keep_note:
            with suppress(OSError):
                self._note.unlink()
        self._lock.release(force=True)

    def _read(self) -> str:
        try:
            return self._note.read_text(encoding="utf-8", errors="replace")
        except OSError:
            return ""
