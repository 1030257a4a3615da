"""Turns the generator's and the supply's outputs off, whatever state their sessions are in."""

import codecs
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from threading import Thread
from typing import NamedTuple

import pyvisa

from rig.bench.role_settings import ScpiRole
from rig.bench.settings import BenchSettings
from rig.drivers import generators, supply, visa
from rig.drivers.registry import added_drivers, driver_for
from rig.drivers.scpi import ScpiSession
from rig.errors import RigError
from rig.support.clock import WallClock
from rig.support.transcript import Transcript

OUTPUT_ROLES = ("generator", "supply")

_PATIENCE = 2.0
"""For each reply."""
_LONGEST = 4 * _PATIENCE


class LiveOutput(NamedTuple):
    session: ScpiSession
    turn_off: Callable[[], None]


def prepare(settings: BenchSettings, roles: Iterable[str]) -> None:
    """Load all that `turn_off` needs. In a signal's handler, its threads would otherwise wait for
    an import that the signal has interrupted."""
    codecs.lookup("idna")
    for role in roles:
        given: ScpiRole = getattr(settings, role)
        with suppress(OSError, ValueError, RigError):  # Connecting reports these.
            pyvisa.ResourceManager(given.visa_library)
            list(added_drivers("generators" if role == "generator" else "supplies"))


def turn_off(
    settings: BenchSettings, roles: Iterable[str], live: dict[str, LiveOutput]
) -> dict[str, RigError]:
    """Each in a thread of its own, so that none waits for another. Returns what went wrong."""
    problems = {role: RigError(f"The {role} did not answer in time.") for role in roles}

    def work(role: str, output: LiveOutput | None) -> None:
        try:
            _turn_off(settings, role, output)
            del problems[role]
        except RigError as error:
            problems[role] = error

    threads = [
        Thread(target=work, args=(role, live.pop(role, None)), daemon=True) for role in problems
    ]
    clock = WallClock()
    deadline = clock.now() + _LONGEST
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(max(deadline - clock.now(), 0))
    return dict(problems)


def _turn_off(settings: BenchSettings, role: str, output: LiveOutput | None) -> None:
    """The open session may be in the middle of an upload, so only a new one can prove it."""
    if output:
        with closing(output.session), suppress(RigError):
            output.turn_off()
    given: ScpiRole = getattr(settings, role)
    patience = min(given.timeout, _PATIENCE)
    resource = visa.open_resource(role, given.resource or "", given.visa_library, patience)
    with closing(ScpiSession(role, resource, WallClock(), Transcript())) as scpi:
        if role == "generator":
            make = driver_for(scpi, "generators", generators.DIALECTS)
            is_on = make(scpi, given.channel, settings.generator.load).is_on()
        else:
            power = driver_for(scpi, "supplies", supply.DIALECTS)(scpi, given.channel)
            power.switch(on=False)
            is_on = power.is_on()
        if is_on:
            raise RigError(f"The {scpi.name} says that its output is still on.")
