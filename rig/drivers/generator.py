"""The `generator` role: plays waveforms of any length on an arbitrary waveform generator."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from rig.drivers.generators import GeneratorDialect
from rig.drivers.observer import Observer
from rig.errors import InputError, RigError
from rig.signals.capture import Times, Trace
from rig.signals.disturbances import Ripple
from rig.signals.waveform import MIN_SAMPLE_RATE, Waveform
from rig.support.clock import Clock
from rig.support.units import format_quantity

# A generator rests at its first point, so each upload starts and ends at 0 V. Where hum has the
# line elsewhere, the slow ramp takes it there without looking like an edge.
_SLOW_RAMP, _QUICK_RAMP = 4e-3, 1e-4


@dataclass(frozen=True)
class Levels:
    amplitude: float
    """Of a waveform that names none."""
    max_vpp: float
    gain: float
    """From the generator's output to the device's terminals."""

    def applied(self, waveform: Waveform) -> Waveform:
        if not isinstance(waveform, Waveform):
            raise InputError(
                "The generator plays a waveform. Make one with pa.waveform(telegrams)."
            )
        if waveform.amplitude is None and waveform.signal_vpp != self.amplitude:
            return replace(waveform, amplitude=self.amplitude)
        return waveform

    def swing(self, waveform: Waveform) -> float:
        """At the generator or at the terminals, whichever is wider."""
        return self.applied(waveform).vpp / min(self.gain, 1)

    def allow(self, waveform: Waveform) -> bool:
        return self.swing(waveform) <= self.max_vpp * (1 + 1e-9)

    def checked(self, waveform: Waveform) -> Waveform:
        if not self.allow(waveform):
            raise InputError(
                f"The waveform can reach {format_quantity(self.swing(waveform), 'Vpp')}, and "
                f"generator.max_vpp allows {format_quantity(self.max_vpp, 'Vpp')}. Lower the "
                "amplitude or the disturbances, or raise max_vpp if the device can take it."
            )
        return self.applied(waveform)

    def check_samples(self, trace: Trace) -> None:
        """A disturbance of a user's own may not keep to the peak that it states."""
        peak = np.maximum(trace.volts.max(), -trace.volts.min()) / min(self.gain, 1)
        if not 2 * peak <= self.max_vpp * (1 + 1e-4):
            raise InputError(
                f"The waveform reaches {format_quantity(float(peak), 'V')}, and generator.max_vpp "
                f"allows ±{format_quantity(self.max_vpp / 2, 'V')}. Lower the disturbances."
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
        dialect: GeneratorDialect,
        *,
        sample_rate: float,
        levels: Levels,
        clock: Clock,
        wait: Callable[[float], None],
        observer: Observer,
    ) -> None:
        """`wait` passes the time of a burst. The bench has it read the device's port."""
        self._dialect = dialect
        self._sample_rate = sample_rate
        self._levels = levels
        self._clock = clock
        self._wait = wait
        self._observer = observer
        self._loaded: tuple[Waveform, Trace] | None = None

    @property
    def max_vpp(self) -> float:
        return self._levels.max_vpp

    @property
    def amplitude(self) -> float:
        return self._levels.amplitude

    def allows(self, waveform: Waveform) -> bool:
        """Whether the waveform stays within the bench's `max_vpp`."""
        return self._levels.allow(waveform)

    def play(self, waveform: Waveform, progress: Callable[[float], None] | None = None) -> Playback:
        """Play to the end and turn the output off. `progress` gets the fraction played so far."""
        waveform = self._levels.checked(waveform)
        rate = self._rate_to_hold(waveform.shortest_part, waveform, "Its longest telegram")
        parts = list(waveform.split(self._room(rate, waveform)))
        self._loaded = None
        delays: list[float] = []
        for start, stop in parts:
            trace = self._upload(waveform, rate, start, stop)
            if not delays:
                self._observer.played(waveform, trace)
            delays.append(self._burst(stop - start, waveform) - start)
            if progress:
                progress(stop / waveform.duration)
        part_of = np.searchsorted([stop for _, stop in parts], waveform.spans[:, 0])
        return Playback(waveform.spans + np.array(delays)[part_of, None], len(parts))

    def load(self, waveform: Waveform) -> None:
        """Upload now, so that `fire` starts at once. The waveform must fit the memory."""
        waveform = self._levels.checked(waveform)
        rate = self._rate_to_hold(
            waveform.duration, waveform, "Unless play() splits it, the waveform"
        )
        self._loaded = None
        self._loaded = waveform, self._upload(waveform, rate, 0.0, waveform.duration)

    def fire(self) -> Playback:
        """Play what `load` uploaded, and turn the output off."""
        if self._loaded is None:
            raise InputError("There is nothing to fire. Call generator.load(waveform) first.")
        waveform, trace = self._loaded
        self._observer.played(waveform, trace)
        return Playback(waveform.spans + self._burst(waveform.duration, waveform), parts=1)

    def _room(self, rate: float, waveform: Waveform) -> float:
        return (self._dialect.max_points - 3) / rate - 2 * _ramp(waveform)

    def _rate_to_hold(self, seconds: float, waveform: Waveform, what: str) -> float:
        """The bench's sample rate, or the highest below it at which the memory lasts so long."""
        highest = (self._dialect.max_points - 4) / (seconds + 2 * _ramp(waveform))
        rate = min(self._sample_rate, 1e3 * math.floor(highest / 1e3))
        if rate < MIN_SAMPLE_RATE:
            room = format_quantity(self._room(MIN_SAMPLE_RATE, waveform), "s")
            raise InputError(
                f"{what} needs {format_quantity(seconds, 's')} of memory, and even at the lowest "
                f"sample rate the generator holds {room}. Send less, or use one with more memory."
            )
        return rate

    def _upload(self, waveform: Waveform, rate: float, start: float, stop: float) -> Trace:
        trace = waveform.render(rate, start, stop)
        self._levels.check_samples(trace)
        ramp = (
            np.sin(np.linspace(0, np.pi / 2, round(_ramp(waveform) * rate), dtype=np.float32)) ** 2
        )
        volts = np.concatenate([trace.volts[0] * ramp, trace.volts, trace.volts[-1] * ramp[::-1]])
        if self._levels.gain != 1:
            volts /= np.float32(self._levels.gain)
        self._dialect.output_off()
        self._dialect.load(Trace(volts, rate))
        return trace

    def _burst(self, seconds: float, waveform: Waveform) -> float:
        """Play the upload once, and return when its part of the waveform began."""
        try:
            self._dialect.output_on()
            triggered = self._clock.now()
            self._dialect.trigger()
            self._wait(seconds + 2 * _ramp(waveform))
            self._dialect.finish()
        except BaseException:
            with suppress(RigError):  # The first error is the one that tells what happened.
                self._dialect.output_off()
            raise
        self._dialect.output_off()
        return triggered + _ramp(waveform)


def _ramp(waveform: Waveform) -> float:
    has_sine = any(isinstance(disturbance, Ripple) for disturbance in waveform.disturbances)
    return _SLOW_RAMP if has_sine else _QUICK_RAMP
