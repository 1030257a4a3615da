"""What --certify demands of a bench's papers, and what a record needs to repeat a run."""

import platform
from collections.abc import Iterator
from datetime import datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from rig.bench.settings import BenchSettings
from rig.errors import RigError
from rig.evidence.record import BenchRecord
from rig.support.shipped import path_or_config

_LIBRARIES = (
    *("pytest", "numpy", "scipy", "simpy", "pyvisa", "pyvisa-py", "pyserial", "python-can"),
    *("bumble", "numba", "pysigrok"),
)
_SHIPPED_IN = {"firmware": "firmware", "gsd": "gsd", "network": "networks", "emi": "emi"}
_OUTPUT_KEYS = ("btsnoop",)


def require_papers(settings: BenchSettings, bench: BenchRecord, now: datetime) -> None:
    """Only of the instruments that answered: one that is away being calibrated does no harm."""
    problems = [
        f"The {role.role}'s calibration was due on {role.calibration.due}. Have it calibrated, "
        f"and correct {role.role}.calibration."
        for role in bench.roles
        if role.calibration and role.calibration.has_expired(now)
    ]
    problems += [
        f"The item under test is not identified. Add item.{key}."
        for key in ("name", "serial_number")
        if not getattr(settings.item, key)
    ]
    if problems:
        raise RigError("\n".join([f"{bench.file}: --certify refuses this bench.", *problems]))


def files_named(settings: BenchSettings) -> Iterator[tuple[str, Path]]:
    for name, table in settings:
        for key in getattr(table, "FILE_KEYS", ()):
            is_input = settings.mentions(name) and key not in _OUTPUT_KEYS
            if is_input and (path := getattr(table, key)):
                folder = None if name == "item" else _SHIPPED_IN.get(key)
                yield f"{name}.{key}", path_or_config(path, folder, key) if folder else path


def versions() -> dict[str, str]:
    found = {"Python": platform.python_version(), "system": platform.platform()}
    for library in _LIBRARIES:
        try:
            found[library] = version(library)
        except PackageNotFoundError:
            continue
    return found
