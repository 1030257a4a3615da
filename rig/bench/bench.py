"""Decides for each loop between hardware and models, and lends it to one test at a time."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from rig.bench.bluecore_loop import BlueCoreLoop
from rig.bench.can_loop import CanLoop
from rig.bench.certification import require_papers
from rig.bench.connectors import ModelConnector, RealConnector
from rig.bench.custody import Custody
from rig.bench.dp_loop import DpLoop
from rig.bench.loop import Loop
from rig.bench.pa_loop import PaLoop
from rig.bench.settings import BenchSettings
from rig.drivers.observer import Observer
from rig.errors import AbsentError, InputError, MissingSoftwareError, RigError
from rig.evidence.logbook import now
from rig.evidence.record import Backing, BenchRecord, RoleRecord
from rig.models.simulation import Simulation
from rig.protocols.scpi import MODEL_SERIAL
from rig.support.abort import GUARD
from rig.support.clock import Clock, WallClock
from rig.support.transcript import Transcript

LOOPS: tuple[type[Loop], ...] = (PaLoop, BlueCoreLoop, CanLoop, DpLoop)


def loops_on(settings: BenchSettings, file: Path) -> list[type[Loop]]:
    loops = [loop for loop in LOOPS if any(map(settings.mentions, loop.ROLES))]
    if not loops:
        roles = ", ".join(f"[{role}]" for loop in LOOPS for role in loop.REQUIRED)
        raise InputError(f"{file}: this bench has no role. Add a table for each, such as {roles}.")
    return loops


def connect_by_address(loop: Loop, role: str) -> str:
    settings = loop.settings.role(role)
    if settings.location is None:
        raise AbsentError(f"the bench gives no {role}.{settings.ADDRESS_KEY}")
    return loop.connect(role)


def loop_of_models(
    kind: type[Loop],
    settings: BenchSettings,
    simulation: Simulation,
    seed: int,
    transcript: Transcript,
    cleanup: ExitStack,
) -> Loop:
    endpoints = kind.models(settings, simulation, seed)
    loop = kind(settings, ModelConnector(simulation, endpoints, transcript, cleanup))
    for role in kind.ROLES:
        loop.connect(role)
    return loop


@dataclass(frozen=True)
class Lease:
    """One test's drivers, by role, and the clock that they run by."""

    clock: Clock
    drivers: dict[str, object]


class Bench:
    """Hardware stays connected from test to test. Each test gets models of its own."""

    def __init__(self, settings: BenchSettings, record: BenchRecord) -> None:
        """A bench on which `survey` has already decided, in this process or another."""
        self.settings = settings
        self.record = record
        self.transcript = Transcript()
        self.custody = Custody(settings)
        self._connected: dict[type[Loop], Loop] = {}
        self._connections = ExitStack()

    @classmethod
    def unsurveyed(cls, settings: BenchSettings, file: Path) -> Self:
        record = BenchRecord(
            name=settings.name, file=str(file), roles=[], fallbacks=[], settings=settings.given()
        )
        return cls(settings, record)

    @classmethod
    def survey(
        cls,
        settings: BenchSettings,
        file: Path,
        *,
        certify: bool = False,
        only: Collection[str] | None = None,
    ) -> Self:
        bench = cls.unsurveyed(settings, file)
        with ExitStack() as on_error:
            on_error.enter_context(bench)
            bench.look(certify=certify, only=only)
            on_error.pop_all()
        return bench

    def look(self, *, certify: bool, only: Collection[str] | None, wait: bool = False) -> None:
        """For the hardware that the bench file names. `only` narrows that to some roles."""
        file = Path(self.record.file)
        wanted = {
            kind: roles
            for kind in loops_on(self.settings, file)
            if (roles := [role for role in kind.ROLES if only is None or role in only])
        }
        if not wanted:
            needed = (role for loop in LOOPS for role in loop.REQUIRED if role in (only or ()))
            tables = ", ".join(f"[{role}]" for role in needed)
            raise InputError(f"{file}: this bench lacks what was asked for. Add {tables}.")
        self.custody.take([role for roles in wanted.values() for role in roles], wait=wait)
        with GUARD.exposed():
            for kind, roles in wanted.items():
                self._survey_loop(kind, roles, certify=certify)
        if certify:
            require_papers(self.settings, self.record, now())
        self.custody.settle()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def disconnect(self) -> None:
        """Turn the outputs off and close all hardware. A later test connects again."""
        if self._connected:
            self.custody.make_safe()
        self._connected.clear()
        self._connections.close()

    def close(self) -> None:
        """The locks go last."""
        with GUARD.shielded(), self.custody:
            self.custody.make_safe(for_good=True)
            self._connected.clear()
            self._connections.close()

    def why_missing(self, role: str) -> str | None:
        """Why this bench has nothing for a role, or None if it has."""
        found = next((entry for entry in self.record.roles if entry.role == role), None)
        if found is None:
            return f"the bench '{self.record.name}' has no {role}"
        return found.description if found.backing is Backing.ABSENT else None

    @contextmanager
    def lend(self, roles: Collection[str], seed: int, observer: Observer) -> Iterator[Lease]:
        """The loops that have one of `roles`, ready for a test."""
        names = {entry.loop for entry in self.record.roles if entry.role in roles}
        connected = {entry.loop for entry in self.record.roles if entry.connected}
        if names & connected and names - connected:
            raise RigError(
                f"Of {', '.join(roles)}, some are hardware and some are models, which cannot "
                "share a clock. Split the test, or connect the missing hardware."
            )
        simulation = None if names <= connected and connected else Simulation()
        self.transcript.restart(clock := simulation or WallClock())
        drivers: dict[str, object] = {}
        with ExitStack() as cleanup:
            for kind in LOOPS:
                if kind.NAME in names and simulation:
                    loop = loop_of_models(
                        kind, self.settings, simulation, seed, self.transcript, cleanup
                    )
                elif kind.NAME in names:
                    loop = self._reconnected(kind)
                else:
                    continue
                drivers |= loop.drivers(observer)
                cleanup.callback(loop.after_test)
            yield Lease(clock, drivers)

    def _reconnected(self, kind: type[Loop]) -> Loop:
        if kind not in self._connected:
            with ExitStack() as connections:
                loop = kind(
                    self.settings, RealConnector(self.transcript, connections, self.custody)
                )
                for role in kind.ROLES:
                    if not self.why_missing(role):
                        loop.connect(role)
                self._keep(loop, connections)
        return self._connected[kind]

    def _keep(self, loop: Loop, connections: ExitStack) -> None:
        self._connected[type(loop)] = loop
        self._connections.enter_context(connections.pop_all())

    def _survey_loop(self, kind: type[Loop], roles: list[str], *, certify: bool) -> None:
        settings = self.settings
        with ExitStack() as connections:
            loop = kind(settings, RealConnector(self.transcript, connections, self.custody))
            found, absent = _probe(loop, roles)
            if not absent.keys() & kind.REQUIRED:
                served = settings.served or any(MODEL_SERIAL in text for text in found.values())
                if served and certify:
                    raise RigError(
                        f"The {kind.NAME} loop is made of the models of `rig serve`, and --certify "
                        "refuses models. Give a bench file that names real instruments."
                    )
                self._keep(loop, connections)
                self._note(
                    kind, Backing.MODEL if served else Backing.HARDWARE, found, connected=True
                )
                self._note(kind, Backing.ABSENT, absent)
                self.custody.let_go(absent)
                return
            self.custody.make_safe(found)
        self.custody.let_go(roles)
        reason = "; ".join(why for role, why in absent.items() if role in kind.REQUIRED)
        names_hardware = any(settings.role(role).location for role in roles)
        if certify or (names_hardware and settings.fallback == "never"):
            rule = "--certify refuses models" if certify else 'the bench says fallback = "never"'
            raise RigError(
                f"The {kind.NAME} loop cannot run on hardware: {reason}.\n"
                f"It does not run on models, because {rule}. "
                "Connect the hardware, and give its address in the bench file."
            )
        if names_hardware:
            self.record.fallbacks.append(f"the whole {kind.NAME} loop runs on models: {reason}.")
        kind.prepare_models(settings)
        self._note(
            kind, Backing.MODEL, {role: kind.describe_model(settings, role) for role in kind.ROLES}
        )

    def _note(
        self,
        kind: type[Loop],
        backing: Backing,
        descriptions: dict[str, str],
        *,
        connected: bool = False,
    ) -> None:
        for role, text in descriptions.items():
            entry = RoleRecord(
                role=role, loop=kind.NAME, backing=backing, description=text, connected=connected
            )
            if backing is Backing.HARDWARE:
                entry.calibration = getattr(self.settings.role(role), "calibration", None)
            self.record.roles.append(entry)


def _probe(loop: Loop, roles: list[str]) -> tuple[dict[str, str], dict[str, str]]:
    """What answers for each role, and why nothing does for the others."""
    found: dict[str, str] = {}
    absent: dict[str, str] = {}
    unknown = []
    for role in roles:
        if role not in loop.REQUIRED and absent.keys() & loop.REQUIRED:
            continue
        try:
            found[role] = connect_by_address(loop, role)
        except AbsentError as error:
            absent[role] = str(error)
        except MissingSoftwareError as error:
            unknown.append(error)
    # Hardware that we cannot look for may well be there. That is moot only if the loop is on
    # models anyway.
    if unknown and not absent.keys() & loop.REQUIRED:
        raise unknown[0]
    return found, absent
