"""The `analyzer` role: captures the device's pins with a logic analyzer."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Protocol

from rig.drivers.observer import Observer
from rig.errors import InputError
from rig.signals.capture import Capture
from rig.support.units import format_quantity

MAX_SAMPLES = 10**9


@dataclass(frozen=True)
class AnalyzerAddress:
    """What a back end is made from."""

    device: str
    channels: Sequence[str]
    timeout: float
    config: str = ""
    start_delay: float | None = None


class Sampler(Protocol):
    """What the role needs of one kind of logic analyzer."""

    identity: str

    def sampling(
        self, channels: Sequence[str], rate: float, count: int
    ) -> AbstractContextManager[Capture]:
        """Sampling runs when the block starts. The capture is filled when the block ends."""


class Analyzer:
    def __init__(
        self,
        sampler: Sampler,
        *,
        sample_rate: float,
        pins: Mapping[str, str],
        margin: float,
        observer: Observer,
    ) -> None:
        self._sampler = sampler
        self._sample_rate = sample_rate
        self._pins = pins
        self._margin = margin
        self._observer = observer

    @property
    def pins(self) -> list[str]:
        """The names of the pins that the bench has wired."""
        return list(self._pins)

    @contextmanager
    def capture(self, seconds: float) -> Iterator[Capture]:
        """Sample every pin for `seconds` and the bench's margin. Read the capture after the block.

        Upload before and only fire inside, because an upload can outlast the capture.
        """
        longest = MAX_SAMPLES / self._sample_rate - self._margin
        if not 0 < seconds <= longest:
            raise InputError(
                f"Cannot capture for {seconds} s. At this sample rate a capture lasts up to "
                f"{format_quantity(longest, 's')}."
            )
        count = round((seconds + self._margin) * self._sample_rate)
        capture = Capture(self._sample_rate)
        with self._sampler.sampling(list(self._pins.values()), self._sample_rate, count) as raw:
            yield capture
        capture.logic.update({pin: raw[channel] for pin, channel in self._pins.items()})
        self._observer.captured(capture)
