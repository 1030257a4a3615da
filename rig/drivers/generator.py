"""The `generator` role: plays waveforms of any length on an arbitrary waveform generator."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from rig.drivers.keysight33500 import Keysight33500
from rig.drivers.observer import Observer
from rig.drivers.scpi import ScpiSession
from rig.errors import InputError, RigError
from rig.signals.capture import Times, Trace
from rig.signals.waveform import Waveform
from rig.support.clock import Clock
from rig.support.textfile import excerpt
from rig.support.units import format_quantity

# A generator rests at its first point, so each upload starts and ends at 0 V. Where hum has the
# line elsewhere, a ramp this slow takes it there without looking like an edge.
_RAMP = 4e-3


class Dialect(Protocol):
    """What the role needs of one make of generator."""

    max_points: int

    def load(self, trace: Trace) -> None:
        """Upload with the output off, and arm for one burst."""

    def output_on(self) -> None: ...

    def trigger(self) -> None: ...

    def finish(self) -> None:
        """Return when the burst is over, and raise if anything went wrong."""

    def output_off(self) -> None: ...


def dialect_for(scpi: ScpiSession, channel: int, load: float) -> Dialect:
    if not Keysight33500.IDENTITY.match(scpi.identity):
        raise RigError(
            f"The {scpi.name} says it is '{excerpt(scpi.identity)}', for which the rig has no "
            "driver. It drives the Keysight 33500B series. Check generator.resource."
        )
    return Keysight33500(scpi, channel, load)


def _within(waveform: Waveform, max_vpp: float) -> bool:
    return waveform.vpp <= max_vpp or math.isclose(waveform.vpp, max_vpp)


def check_level(waveform: Waveform, max_vpp: float) -> None:
    if not _within(waveform, max_vpp):
        raise InputError(
            f"The waveform can reach {format_quantity(waveform.vpp, 'Vpp')}, and "
            f"generator.max_vpp allows {format_quantity(max_vpp, 'Vpp')}. Lower the "
            "amplitude or the disturbances, or raise max_vpp if the device can take it."
        )


@dataclass(frozen=True, eq=False)
class Playback:
    spans: Times
    """A row for each telegram: when it started and ended, by the `clock` fixture."""
    parts: int
    """How many uploads it took. Between two, the line is idle for as long as an upload lasts."""


class Generator:
    def __init__(
        self,
        dialect: Dialect,
        *,
        sample_rate: float,
        amplitude: float,
        max_vpp: float,
        clock: Clock,
        wait: Callable[[float], None],
        observer: Observer,
    ) -> None:
        """`wait` passes the time of a burst. The bench has it read the device's port."""
        self._dialect = dialect
        self._sample_rate = sample_rate
        self._amplitude = amplitude
        self._max_vpp = max_vpp
        self._clock = clock
        self._wait = wait
        self._observer = observer
        self._loaded: tuple[Waveform, Trace] | None = None

    @property
    def max_vpp(self) -> float:
        return self._max_vpp

    def allows(self, waveform: Waveform) -> bool:
        """Whether the waveform stays within the bench's `max_vpp`."""
        return _within(self._at_level(waveform), self._max_vpp)

    def play(self, waveform: Waveform, progress: Callable[[float], None] | None = None) -> Playback:
        """Play to the end and turn the output off. `progress` gets the fraction played so far."""
        waveform = self._checked(waveform)
        parts = list(waveform.split(self._capacity))
        self._loaded = None
        delays: list[float] = []
        for start, stop in parts:
            trace = self._upload(waveform, start, stop)
            if not delays:
                self._observer.played(waveform, trace)
            delays.append(self._burst(stop - start) - start)
            if progress:
                progress(stop / waveform.duration)
        part_of = np.searchsorted([stop for _, stop in parts], waveform.spans[:, 0])
        return Playback(waveform.spans + np.array(delays)[part_of, None], len(parts))

    def load(self, waveform: Waveform) -> None:
        """Upload now, so that `fire` starts at once. The waveform must fit the memory."""
        waveform = self._checked(waveform)
        if waveform.duration > self._capacity:
            raise InputError(
                f"The waveform lasts {format_quantity(waveform.duration, 's')}, and the generator "
                f"holds {format_quantity(self._capacity, 's')}. Send fewer telegrams, lower "
                "generator.sample_rate, or use play(), which splits it."
            )
        self._loaded = None
        self._loaded = waveform, self._upload(waveform, 0.0, waveform.duration)

    def fire(self) -> Playback:
        """Play what `load` uploaded, and turn the output off."""
        if self._loaded is None:
            raise InputError("There is nothing to fire. Call generator.load(waveform) first.")
        waveform, trace = self._loaded
        self._observer.played(waveform, trace)
        return Playback(waveform.spans + self._burst(waveform.duration), parts=1)

    @property
    def _capacity(self) -> float:
        return (self._dialect.max_points - 2 * self._ramp_points - 1) / self._sample_rate

    @property
    def _ramp_points(self) -> int:
        return round(_RAMP * self._sample_rate)

    def _at_level(self, waveform: Waveform) -> Waveform:
        if not isinstance(waveform, Waveform):
            raise InputError(
                "The generator plays a waveform. Make one with pa.waveform(telegrams)."
            )
        if waveform.amplitude is None and waveform.signal_vpp != self._amplitude:
            return replace(waveform, amplitude=self._amplitude)
        return waveform

    def _checked(self, waveform: Waveform) -> Waveform:
        waveform = self._at_level(waveform)
        check_level(waveform, self._max_vpp)
        return waveform

    def _upload(self, waveform: Waveform, start: float, stop: float) -> Trace:
        trace = waveform.render(self._sample_rate, start, stop)
        volts = trace.volts
        ramp = np.sin(np.linspace(0, np.pi / 2, self._ramp_points, dtype=np.float32)) ** 2
        volts = np.concatenate([volts[0] * ramp, volts, volts[-1] * ramp[::-1]])
        self._dialect.load(Trace(volts, self._sample_rate))
        return trace

    def _burst(self, seconds: float) -> float:
        """Play the upload once, and return when its part of the waveform began."""
        try:
            self._dialect.output_on()
            triggered = self._clock.now()
            self._dialect.trigger()
            self._wait(seconds + 2 * _RAMP)
            self._dialect.finish()
        except BaseException:
            with suppress(RigError):  # The first error is the one that tells what happened.
                self._dialect.output_off()
            raise
        self._dialect.output_off()
        return triggered + _RAMP
