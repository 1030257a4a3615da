"""A run's hold on its instruments: nobody else uses them, and it leaves their outputs off."""

import sys
from collections.abc import Collection, Iterable
from contextlib import ExitStack
from typing import Self

from rig.bench import outputs
from rig.bench.addresses import instrument_key
from rig.bench.locks import Lock
from rig.bench.outputs import OUTPUT_ROLES, LiveOutput
from rig.bench.settings import BenchSettings
from rig.errors import AbsentError, MissingSoftwareError, RigError
from rig.support.abort import GUARD
from rig.support.clock import WallClock

_RETRY_AFTER = 0.2
_LONGEST_LOOK = 30.0
"""How long we wait for a run that is still looking for its hardware."""


class BusyError(RigError):
    """Another run holds an instrument."""


class Custody:
    def __init__(self, settings: BenchSettings) -> None:
        self._settings = settings
        self._locks: dict[str, Lock] = {}
        self._keys: dict[str, str] = {}
        self._live: dict[str, LiveOutput] = {}
        self._outputs: set[str] = set()
        """Those that may be on."""
        self._answered: set[str] = set()
        self.left_on: dict[str, str] = {}
        self._guarding = ExitStack()
        self._guarding.enter_context(GUARD.at_once(self.make_safe))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def take(self, roles: Collection[str], *, wait: bool = False) -> None:
        """All or none, so that two runs that wait cannot block each other."""
        keys = {role: key for role in roles if (key := instrument_key(self._settings.role(role)))}
        locks = {key: Lock(key) for key in sorted(set(keys.values()))}
        clock, told = WallClock(), ""
        began = clock.now()
        with GUARD.shielded():
            while busy := _take_all(locks):
                role = next(role for role, key in keys.items() if key == busy)
                lock, address = locks[busy], self._settings.role(role).location
                text = f"The {role} at {address} is held by {lock.holder}"
                if not wait and (lock.is_settled or clock.now() - began > _LONGEST_LOOK):
                    raise BusyError(f"{text}\nWait for that to end, or give --wait.")
                if wait and lock.is_settled and text != told:
                    print(f"{(told := text)}\nWaiting for it.", file=sys.stderr, flush=True)
                with GUARD.exposed():
                    clock.sleep(_RETRY_AFTER)
            self._keys, self._locks = keys, locks
            outputs.prepare(self._settings, due := set(OUTPUT_ROLES) & keys.keys())
            self._outputs = due
            self._mend_after_a_dead_run()
            for lock in locks.values():
                lock.sign(is_settled=False)

    def settle(self) -> None:
        for lock in self._locks.values():
            lock.sign(is_settled=True)

    def watch(self, role: str, output: LiveOutput) -> None:
        self._live[role] = output
        self.answer_for([role])

    def answer_for(self, roles: Collection[str]) -> None:
        """These exist, so it is no excuse if they cannot be found."""
        self._outputs.update(roles)
        self._answered.update(roles)

    def make_safe(self, roles: Iterable[str] = OUTPUT_ROLES, *, for_good: bool = False) -> None:
        """It closes their sessions, so that nothing can turn them on again.

        Unless that is `for_good`, it is done once more at the end, for a worker that was quicker.
        """
        due = self._outputs.intersection(roles)
        with GUARD.shielded():
            problems = outputs.turn_off(self._settings, due, self._live)
        for role in due:
            problem = problems.get(role)
            is_nowhere = isinstance(problem, AbsentError | MissingSoftwareError)
            if problem is None or (is_nowhere and role not in self._answered):
                self.left_on.pop(role, None)
            else:
                self.left_on[role] = f"The {role} MAY STILL BE ON. {problem}"
        if for_good:
            self._outputs -= due

    def let_go(self, roles: Collection[str]) -> None:
        """Of roles that this run turns out not to use, and has made safe."""
        self._outputs -= set(roles) - self.left_on.keys()
        for role in set(roles) - self.left_on.keys():
            if (key := self._keys.pop(role, None)) and key not in self._keys.values():
                self._locks.pop(key).release()

    def close(self) -> None:
        """Where an output may be on, its note stays, and the next run tries again."""
        with GUARD.shielded():
            self.make_safe(for_good=True)
            self._guarding.close()
            unsafe = {self._keys.get(role) for role in self.left_on}
            while self._locks:
                key, lock = self._locks.popitem()
                lock.release(keep_note=key in unsafe)

    def _mend_after_a_dead_run(self) -> None:
        """Also where this run does not use the outputs, as long as no other does."""
        with ExitStack() as borrowed:
            abandoned = {}
            for role in OUTPUT_ROLES:
                if key := instrument_key(self._settings.role(role)):
                    lock = self._locks.get(key) or Lock(key)
                    if lock.has_note and (key in self._locks or lock.try_to_take()):
                        abandoned[role] = lock
            if not abandoned:
                return
            holder = next(iter(abandoned.values())).holder
            print(f"A run did not end in good order ({holder}).", file=sys.stderr)
            problems = outputs.turn_off(self._settings, abandoned, {})
            for role, lock in abandoned.items():
                print(problems.get(role, f"The {role} is off now."), file=sys.stderr, flush=True)
                if lock not in self._locks.values():
                    borrowed.callback(lock.release, keep_note=role in problems)


def _take_all(locks: dict[str, Lock]) -> str | None:
    """The key of one that is held, or None if all are now ours."""
    with ExitStack() as taken:
        for key, lock in locks.items():
            if not lock.try_to_take():
                return key
            taken.callback(lock.release, keep_note=True)
        taken.pop_all()
    return None
