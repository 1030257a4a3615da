"""EMI scripts that force the line to a level.

Each line is an event: a delay in milliseconds since the one before, then 0 or 1 to force that
level, or anything else to let go of the line.
"""

import math
import re
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from rig.errors import InputError
from rig.signals.capture import Trace
from rig.signals.disturbances import Disturbance
from rig.support.shipped import path_or_config
from rig.support.textfile import excerpt, read_text
from rig.support.units import parse_quantity

MAX_MEGABYTES = 1

# A comma before a digit is a decimal comma, unless it is the only thing that parts the columns.
_EVENT = re.compile(r"([-+]?[\d.,]*\d(?:e[-+]?\d+)?\.?)(?: ?ms)?[\s;,]+(\w+|[^\w\s;,])", re.I)


class Forced(NamedTuple):
    start: float
    stop: float
    level: bool


@dataclass(frozen=True)
class StimFile(Disturbance):
    forced: tuple[Forced, ...]
    name: str = "script"

    @classmethod
    def read(cls, file: str | Path) -> Self:
        """Read a script from a path, or a shipped one by name."""
        path = path_or_config(file, "emi", "EMI script")
        return cls(parse_script(read_text(path, "EMI script", MAX_MEGABYTES), str(path)), path.name)

    @property
    def end(self) -> float:
        times = [time for span in self.forced for time in span[:2] if math.isfinite(time)]
        return max(times, default=0.0)

    def between(self, start: float, stop: float, period: float = math.inf) -> list[Forced]:
        """The spans that touch this time, if the script begins again after each `period`."""
        if period == math.inf:
            first = bisect_right(self.forced, start, key=lambda span: span.stop)
            return list(self.forced[first : bisect_left(self.forced, (stop,))])
        return [
            Forced(begin + span.start, begin + min(span.stop, period), span.level)
            for turn in range(math.floor(start / period), math.floor(stop / period) + 1)
            for begin in [turn * period]
            for span in self.between(start - begin, stop - begin)
        ]

    def disturb(self, trace: Trace, signal_peak: float, random: np.random.Generator) -> None:
        for start, stop, level in self.forced:
            if start < trace.stop and stop > trace.start:
                trace.between(start, stop).volts[:] = signal_peak if level else -signal_peak

    def describe(self) -> str:
        return f"the EMI script {self.name}"


def parse_script(text: str, origin: str) -> tuple[Forced, ...]:
    events: list[tuple[float, str]] = []
    time = 0.0
    for number, line in enumerate(text.split("\n"), start=1):
        line = re.sub(r"(#|--|//).*", "", line).replace('"', "").strip().strip(";,").strip()
        is_title = not events and line[:1].isalpha()
        if not line or is_title:
            continue
        try:
            delay, event = _parse_event(line)
        except InputError as error:
            raise InputError(f"{origin}, line {number}: {error}") from None
        time += delay
        events.append((time, event))
    if not events:
        raise InputError(f"{origin}: it holds no event. Write lines like '14.0 0'.")
    stops = [time for time, _ in events[1:]] + [math.inf]
    return tuple(
        Forced(start, stop, event == "1")
        for (start, event), stop in zip(events, stops, strict=True)
        if event in ("0", "1") and stop > start
    )


def _parse_event(line: str) -> tuple[float, str]:
    match = _EVENT.fullmatch(line)
    if not match:
        raise InputError(
            f"'{excerpt(line)}' is not an event. Write a delay in milliseconds, then 0, 1 or x."
        )
    delay = parse_quantity(match[1], "")
    if delay < 0:
        raise InputError("the delay is negative. Events come in the order of time.")
    return delay / 1000, match[2]
