"""Looks at every role of a bench, and goes on where a run would stop or fall back."""

from collections.abc import Iterator
from contextlib import ExitStack
from enum import Enum
from typing import NamedTuple

from rig.bench.bench import connect_by_address, loop_of_models
from rig.bench.connectors import RealConnector
from rig.bench.custody import Custody
from rig.bench.loop import Loop
from rig.bench.settings import BenchSettings
from rig.drivers.observer import NoObserver
from rig.errors import AbsentError, ExitStatus, RigError
from rig.models.simulation import Simulation
from rig.support.transcript import Transcript


class State(Enum):
    OK = "ok", ExitStatus.PASSED
    MODEL = "model", ExitStatus.PASSED
    UNUSED = "unused", ExitStatus.PASSED
    WRONG = "WRONG", ExitStatus.FAILED
    ABSENT = "ABSENT", ExitStatus.RIG_ERROR
    ERROR = "ERROR", ExitStatus.RIG_ERROR

    def __init__(self, label: str, exit_status: ExitStatus) -> None:
        self.label, self.exit_status = label, exit_status


class Finding(NamedTuple):
    subject: str
    state: State
    text: str


def examine(kind: type[Loop], settings: BenchSettings) -> Iterator[Finding]:
    with Custody(settings) as custody, ExitStack() as cleanup:
        if any(settings.role(role).location for role in kind.ROLES):
            custody.take(kind.ROLES)
            custody.settle()
            loop, answered = kind(settings, RealConnector(Transcript(), cleanup, custody)), set()
            for role in kind.ROLES:
                yield (finding := _role(loop, role))
                answered |= {role} if finding.state is State.OK else set()
            if missing := [role for role in kind.REQUIRED if role not in answered]:
                yield Finding(
                    "wiring", State.UNUSED, f"not checked without {' and '.join(missing)}"
                )
                return
        else:
            loop = loop_of_models(kind, settings, Simulation(), 0, Transcript(), cleanup)
            for role in kind.ROLES:
                yield Finding(role, State.MODEL, kind.describe_model(settings, role))
        cleanup.callback(loop.after_test)
        try:
            for subject, holds, text in kind.check_wiring(settings, loop.drivers(NoObserver())):
                yield Finding(subject, State.OK if holds else State.WRONG, text)
        except RigError as error:
            yield Finding("wiring", State.ERROR, str(error))
    for role, warning in custody.left_on.items():
        yield Finding(role, State.ERROR, warning)


def _role(loop: Loop, role: str) -> Finding:
    settings = loop.settings.role(role)
    if settings.location is None and role not in loop.REQUIRED:
        return Finding(
            role, State.UNUSED, "not on this bench, so the tests that need it are not run"
        )
    try:
        return Finding(role, State.OK, connect_by_address(loop, role))
    except AbsentError as error:
        remedy = f"Check that it is plugged in and on, and check {role}.{settings.ADDRESS_KEY}."
        return Finding(role, State.ABSENT, f"{error}. {remedy}")
    except RigError as error:
        return Finding(role, State.ERROR, str(error))
