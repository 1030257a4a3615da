"""Decides for each loop between hardware and models, and lends it to one test at a time."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import TracebackType
from typing import Self

from rig.bench.loop import Loop
from rig.bench.pa_loop import PaLoop
from rig.bench.settings import BenchSettings
from rig.drivers.observer import Observer
from rig.errors import AbsentError, InputError, MissingSoftwareError, RigError
from rig.evidence.record import Backing, BenchRecord, RoleRecord
from rig.models.simulation import Simulation
from rig.support.clock import Clock, WallClock

LOOPS: tuple[type[Loop], ...] = (PaLoop,)


def loops_on(settings: BenchSettings, file: Path) -> list[type[Loop]]:
    loops = [loop for loop in LOOPS if any(map(settings.mentions, loop.roles()))]
    if not loops:
        roles = ", ".join(f"[{role}]" for loop in LOOPS for role in loop.REQUIRED)
        raise InputError(f"{file}: this bench has no role. Add a table for each, such as {roles}.")
    return loops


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
        self._connected: dict[type[Loop], Loop] = {}
        self._connections = ExitStack()

    @classmethod
    def survey(
        cls,
        settings: BenchSettings,
        file: Path,
        *,
        certify: bool = False,
        only: Collection[str] | None = None,
    ) -> Self:
        """Look for the hardware that the bench file names. `only` narrows that to some roles."""
        record = BenchRecord(
            name=settings.name,
            file=str(file),
            roles=[],
            fallbacks=[],
            settings=settings.model_dump(mode="json", exclude_unset=True),
        )
        bench = cls(settings, record)
        try:
            for loop in loops_on(settings, file):
                bench._survey_loop(loop(settings), certify=certify, only=only)
        except BaseException:
            bench.disconnect()
            raise
        return bench

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self.disconnect()

    def disconnect(self) -> None:
        """Close all hardware. The next test that needs it connects again."""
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
        entries = [entry for entry in self.record.roles if entry.role in roles]
        loops = [loop for loop in LOOPS if any(entry.loop == loop.NAME for entry in entries)]
        simulated = {entry.backing is Backing.MODEL for entry in entries} or {self.record.simulated}
        if len(simulated) > 1:
            raise RigError(
                f"Of {', '.join(roles)}, some are hardware and some are models, which cannot "
                "share a clock. Split the test, or connect the missing hardware."
            )
        simulation = Simulation() if simulated.pop() else None
        clock = simulation or WallClock()
        drivers: dict[str, object] = {}
        with ExitStack() as cleanup:
            for kind in loops:
                if simulation:
                    loop = kind(self.settings)
                    loop.simulate(simulation, seed, cleanup)
                else:
                    loop = self._hardware(kind)
                drivers |= loop.drivers(clock, observer)
            yield Lease(clock, drivers)

    def _hardware(self, kind: type[Loop]) -> Loop:
        if kind not in self._connected:
            loop = kind(self.settings)
            with ExitStack() as connections:
                for role in kind.roles():
                    if not self.why_missing(role) and (address := self.settings.role(role).address):
                        loop.connect(role, address, connections)
                self._keep(loop, connections)
        return self._connected[kind]

    def _keep(self, loop: Loop, connections: ExitStack) -> None:
        self._connected[type(loop)] = loop
        self._connections.enter_context(connections.pop_all())

    def _survey_loop(self, loop: Loop, *, certify: bool, only: Collection[str] | None) -> None:
        roles = [role for role in loop.roles() if only is None or role in only]
        required = [role for role in roles if role in loop.REQUIRED]
        if not roles:
            return
        with ExitStack() as connections:
            found, absent = self._probe(loop, required, connections)
            if not absent:
                more, absent = self._probe(
                    loop, [r for r in roles if r not in required], connections
                )
                self._keep(loop, connections)
                self._note(loop, Backing.HARDWARE, found | more)
                self._note(loop, Backing.ABSENT, absent)
                return
        reason = "; ".join(absent.values())
        names_hardware = any(self.settings.role(role).address for role in roles)
        if certify or (names_hardware and self.settings.fallback == "never"):
            rule = "--certify refuses models" if certify else 'the bench says fallback = "never"'
            raise RigError(
                f"The {loop.NAME} loop cannot run on hardware: {reason}.\n"
                f"It does not run on models, because {rule}. "
                "Connect the hardware, and give its address in the bench file."
            )
        if names_hardware:
            self.record.fallbacks.append(f"the whole {loop.NAME} loop runs on models: {reason}.")
        self._note(loop, Backing.MODEL, {role: loop.describe_model(role) for role in loop.roles()})

    def _probe(
        self, loop: Loop, roles: list[str], connections: ExitStack
    ) -> tuple[dict[str, str], dict[str, str]]:
        """What answers for each role, and why nothing does for the others."""
        found, absent, unknown = {}, {}, []
        for role in roles:
            settings = self.settings.role(role)
            try:
                if settings.address is None:
                    raise AbsentError(f"the bench gives no {role}.{settings.ADDRESS_KEY}")
                found[role] = loop.connect(role, settings.address, connections)
            except AbsentError as error:
                absent[role] = str(error)
            except MissingSoftwareError as error:
                unknown.append(error)
        # Hardware that we cannot look for may well be there. That is moot only if the loop is
        # on models anyway.
        if unknown and not absent.keys() & loop.REQUIRED:
            raise unknown[0]
        return found, absent

    def _note(self, loop: Loop, backing: Backing, descriptions: dict[str, str]) -> None:
        self.record.roles += [
            RoleRecord(role=role, loop=loop.NAME, backing=backing, description=description)
            for role, description in descriptions.items()
        ]
