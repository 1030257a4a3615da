"""Interference on a line. A waveform applies its disturbances in the order given.

Times count from the start of the waveform. Amplitudes are peak to peak unless named otherwise.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, fields
from numbers import Real

import numpy as np

from rig.errors import InputError
from rig.signals.capture import Trace
from rig.support.units import format_quantity


@dataclass(frozen=True)
class Disturbance(ABC):
    """Something that acts on the line from `start` to `stop`, by default throughout."""

    _: KW_ONLY
    start: float = 0.0
    stop: float = math.inf

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.type is float and not (isinstance(value, Real) and float(value) >= 0):
                raise InputError(
                    f"{type(self).__name__}: {field.name} is {value!r}. Give a number from 0 up."
                )
        if self.stop <= self.start:
            raise InputError(f"{type(self).__name__}: stop must be later than start.")

    @property
    def peak(self) -> float:
        """The most that this adds to the line's voltage, either way."""
        return 0.0

    @property
    def highest_frequency(self) -> float:
        return 0.0

    @property
    def end(self) -> float:
        """How long a waveform must last to hold all of this; 0 if it has no end of its own."""
        return self.stop if math.isfinite(self.stop) else 0.0

    def apply(self, trace: Trace, signal_peak: float, random: np.random.Generator) -> None:
        if 2 * self.highest_frequency >= trace.rate:
            raise InputError(
                f"A sample rate of {format_quantity(trace.rate, 'Hz')} cannot carry {self}. "
                f"Raise it above {format_quantity(2 * self.highest_frequency, 'Hz')}."
            )
        part = trace.between(self.start, self.stop)
        if len(part.volts):
            self.disturb(part, signal_peak, random)

    @abstractmethod
    def disturb(self, trace: Trace, signal_peak: float, random: np.random.Generator) -> None:
        """Change `trace.volts` in place."""

    @abstractmethod
    def describe(self) -> str: ...

    def __str__(self) -> str:
        since = f" from {format_quantity(self.start, 's')}" if self.start else ""
        until = f" to {format_quantity(self.stop, 's')}" if math.isfinite(self.stop) else ""
        return self.describe() + since + until


@dataclass(frozen=True)
class Ripple(Disturbance):
    """A sine wave."""

    amplitude: float
    frequency: float

    @property
    def peak(self) -> float:
        return self.amplitude / 2

    @property
    def highest_frequency(self) -> float:
        return self.frequency

    def disturb(self, trace: Trace, signal_peak: float, random: np.random.Generator) -> None:
        turns = self.frequency * (trace.times - self.start)
        phase = (2 * np.pi * (turns - np.floor(turns))).astype(np.float32)
        trace.volts[:] += self.peak * np.sin(phase)

    def describe(self) -> str:
        amplitude = format_quantity(self.amplitude, "Vpp")
        return (
            f"{amplitude} {type(self).__name__.lower()} at {format_quantity(self.frequency, 'Hz')}"
        )


@dataclass(frozen=True)
class Hum(Ripple):
    """Ripple from the mains."""

    frequency: float = 50.0


@dataclass(frozen=True)
class Noise(Disturbance):
    """Gaussian noise, white from `low` to `high` hertz, and clipped at five times its `rms`."""

    rms: float
    low: float = 1e3
    high: float = 100e3

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.high <= self.low:
            raise InputError("Noise: high must be above low.")

    @property
    def peak(self) -> float:
        return 5 * self.rms

    @property
    def highest_frequency(self) -> float:
        return self.high

    def disturb(self, trace: Trace, signal_peak: float, random: np.random.Generator) -> None:
        size = 1 << max(len(trace.volts) - 1, 4095).bit_length()
        first = max(round(self.low / trace.rate * size), 1)
        lines = max(round(self.high / trace.rate * size) - first, 1)
        spectrum = np.zeros(size // 2 + 1, dtype=np.complex64)
        drawn = random.standard_normal(2 * lines, dtype=np.float32)
        spectrum[first : first + lines] = drawn.view(np.complex64)
        noise = np.fft.irfft(spectrum)[: len(trace.volts)] * (self.rms * size / 2 / lines**0.5)
        trace.volts[:] += noise.clip(-self.peak, self.peak)

    def describe(self) -> str:
        return f"{format_quantity(self.rms, 'Vrms')} white noise"


@dataclass(frozen=True)
class Bursts(Disturbance):
    """Trains of spikes of `height` volts and random sign, like those of a switched load.

    Each train lasts `length`, and one begins every `period`. A spike is at least one sample wide.
    """

    height: float
    spike_rate: float = 5e3
    spike_width: float = 1e-6
    length: float = 15e-3
    period: float = 300e-3

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (0 < self.spike_width * self.spike_rate < 1 and 0 < self.length <= self.period):
            raise InputError(
                "Bursts: spikes must be narrower than their spacing, and length at most period."
            )

    @property
    def peak(self) -> float:
        return self.height

    @property
    def highest_frequency(self) -> float:
        return self.spike_rate

    def disturb(self, trace: Trace, signal_peak: float, random: np.random.Generator) -> None:
        first, last = ((time - self.start) // self.period for time in (trace.start, trace.stop))
        trains = self.start + self.period * np.arange(max(first, 0), last + 1)
        in_train = np.arange(math.ceil(round(self.length * self.spike_rate, 6))) / self.spike_rate
        spikes = np.rint(((trains[:, None] + in_train).ravel() - trace.start) * trace.rate)
        heights = random.choice([-self.height, self.height], len(spikes))
        width = max(round(self.spike_width * trace.rate), 1)
        samples = spikes.astype(np.int64)[:, None] + np.arange(width)
        inside = (samples >= 0) & (samples < len(trace.volts))
        trace.volts[samples[inside]] += np.broadcast_to(heights[:, None], samples.shape)[inside]

    def describe(self) -> str:
        return f"bursts of {format_quantity(self.height, 'V')}"


@dataclass(frozen=True)
class Dropout(Disturbance):
    """The line falls silent, as at a loose contact."""

    def disturb(self, trace: Trace, signal_peak: float, random: np.random.Generator) -> None:
        trace.volts[:] = 0

    def describe(self) -> str:
        return "a dropout"
