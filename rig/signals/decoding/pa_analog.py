"""Decodes PA frames from the voltage on the line.

The matched filter for a half-bit is its area. Correlation with preamble and start delimiter finds
each frame, a clock follows its transitions, and the difference of its halves decides each bit.
"""

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rig.protocols.profibus import framing
from rig.protocols.profibus.framing import Cause, Form
from rig.signals import manchester
from rig.signals.capture import Times, Trace
from rig.signals.decoding import pa_quality
from rig.signals.decoding.area import Area
from rig.signals.decoding.frame import Frame
from rig.signals.manchester import BIT, HALF_BIT

MIN_SAMPLE_RATE = 125e3

Floats = NDArray[np.float64]


def _signs(half_bits: bytes) -> Floats:
    return np.where(np.frombuffer(half_bits, dtype=np.uint8) == ord("1"), 1.0, -1.0)


_OPENING = _signs(manchester.PREAMBLE + manchester.START_DELIMITER)
_END = _signs(manchester.END_DELIMITER)
_WORKING_RATE = 2e6
_BATCH = 0.3
_LONGEST_BITS = 8 * (framing.LONGEST_FRAME + 4)
_LEAD = 80 * BIT + pa_quality.LONGEST_IDLE
_BASELINE = 16 * BIT
_STEPS = 4
"""Places in each half-bit at which an opening is looked for."""
_LIKELY, _CERTAIN = 0.6, 0.75
"""Shares of a stretch's energy that the opening explains. Data reaches 0.56."""
_STRIDE = 32
"""Half-bits between two corrections of the clock."""
_RATE_DOUBT, _EDGE_DOUBT, _WANDER = 0.003, 3.5e-6, 0.1e-6
_SILENCE = 0.3
_VIOLATION = 12.0
"""The log-likelihood from which a bit counts as having no transition, and not as noisy."""


class _Opening(NamedTuple):
    data_start: float
    size: float
    """The area of a high half-bit. Negative if the polarity is inverted."""
    certain: bool


class PaAnalogDecoder:
    def __init__(self) -> None:
        self._held: list[Trace] = []
        self._before: Trace | None = None
        self._spare = np.empty(0, dtype=np.float32)
        self._decoded_until = -np.inf

    def feed(self, trace: Trace, *, last: bool = False) -> list[Frame]:
        frames = []
        if self._before and not trace.follows(self._before):
            frames, self._spare = self._decode(last=True), self._spare[:0]
        self._before = trace
        self._held.append(self._thinned(trace))
        if last or self._held[-1].stop - self._held[0].start >= _BATCH:
            frames += self._decode(last=last)
        return frames

    def _thinned(self, trace: Trace) -> Trace:
        factor = int(trace.rate // _WORKING_RATE)
        if factor < 2:
            return trace
        volts = np.concatenate([self._spare, trace.volts])
        start = trace.start + ((factor - 1) / 2 - len(self._spare)) / trace.rate
        whole = len(volts) - len(volts) % factor
        self._spare = volts[whole:]
        means = volts[:whole].reshape(-1, factor).mean(axis=1, dtype=np.float64)
        return Trace(means.astype(np.float32), trace.rate / factor, start)

    def _decode(self, *, last: bool) -> list[Frame]:
        held, self._held = self._held, []
        if not held or held[0].rate < MIN_SAMPLE_RATE or held[-1].stop - held[0].start < 16 * BIT:
            return []
        trace = Trace(np.concatenate([part.volts for part in held]), held[0].rate, held[0].start)
        horizon = trace.stop if last else trace.stop - _LONGEST_BITS * BIT * 1.05 - _LEAD
        raw = Area.under(trace)
        line = raw.without_baseline(_BASELINE)
        openings = list(_openings(line, trace.start - 8 * BIT, trace.stop))

        frames = []
        certain = [*(opening.data_start for opening in openings if opening.certain), np.inf]
        for opening in openings:
            if self._decoded_until < opening.data_start - 8 * BIT and opening.data_start < horizon:
                limit = certain[bisect_right(certain, opening.data_start)] - 12 * BIT
                frame = self._frame(raw, line, opening, limit)
                if opening.certain or not frame.error:
                    frames.append(frame)
                    self._decoded_until = frame.end
        if not last:
            first = max(round((horizon - _LEAD - trace.start) * trace.rate), 0)
            self._held = [Trace(trace.volts[first:], trace.rate, trace.start + first / trace.rate)]
        return frames

    def _frame(self, raw: Area, line: Area, opening: _Opening, limit: float) -> Frame:
        bounds, halves, closed = _follow(line, opening, limit)
        data = halves[: len(halves) - len(_END) * closed]
        first, second = data[0::2], data[1::2]
        octets = np.packbits((first > second)[: len(first) // 8 * 8]).tobytes()
        signs = np.where(first > second, 1.0, -1.0).repeat(2) * np.resize([1, -1], len(data))

        # In noise, a bit's halves may have one sign by chance, and the CRC can judge that better.
        variance = np.var(np.abs(halves)) if len(halves) else 0.0
        flatness = np.abs(first + second) - np.abs(first - second)
        violated = flatness > _VIOLATION * variance
        if not closed:
            error: Cause | None = Cause.NO_END_DELIMITER
        elif violated.any():
            error = Cause.CODE_VIOLATION
        else:
            error = Cause.LENGTH if len(first) % 8 else framing.check(octets, Form.PA)

        signs[violated.repeat(2)] = np.sign(data[violated.repeat(2)])
        signs = np.concatenate([_OPENING[16:], signs, _END[: len(_END) * closed]])
        bounds = np.concatenate([opening.data_start + HALF_BIT * np.arange(-16, 0), bounds])
        half_bit = (bounds[-1] - bounds[16]) / len(halves) if closed else HALF_BIT
        preamble_bits = _preamble_bits(line, opening, half_bit)
        start = bounds[16] - 2 * half_bit * (8 + preamble_bits)
        idle = max(self._decoded_until, raw.start), start
        quality = pa_quality.measure(
            raw, bounds, signs * np.sign(opening.size), idle, limit - 4 * BIT
        )
        return Frame(float(start), float(bounds[-1]), octets, error, quality, preamble_bits)


def _openings(line: Area, start: float, stop: float) -> Iterator[_Opening]:
    step = HALF_BIT / _STEPS
    areas = line.until(start + step * np.arange((stop - start) // step))
    halves = areas[_STEPS:] - areas[:-_STEPS]
    count = len(halves) - _STEPS * (len(_OPENING) - 1)
    match, energy = np.zeros(count), np.zeros(count)
    for lane in range(_STEPS):
        match[lane::_STEPS] = np.correlate(halves[lane::_STEPS], _OPENING, "valid")
        energy[lane::_STEPS] = np.correlate(halves[lane::_STEPS] ** 2, _OPENING**2, "valid")
    strength = np.abs(match)
    share = match**2 / (len(_OPENING) * energy + 1e-30)

    likely = np.flatnonzero(share[1:-1] > _LIKELY) + 1
    for run in (
        np.split(likely, np.flatnonzero(np.diff(likely) > _STEPS) + 1) if len(likely) else []
    ):
        peak = run[strength[run].argmax()]
        before, top, after = strength[peak - 1 : peak + 2]
        # The correlation has a triangular top.
        offset = np.clip((after - before) / (2 * (top - min(before, after)) + 1e-30), -1, 1)
        seen = halves[peak::_STEPS][16:32] * np.sign(match[peak])
        if seen @ _OPENING[16:] > np.abs(seen[0::2] - seen[1::2]).sum():
            yield _Opening(
                data_start=float(start + (peak + offset) * step + len(_OPENING) * HALF_BIT),
                size=float(np.sign(match[peak]) * (seen @ _OPENING[16:]) / 16),
                certain=bool(share[peak] > _CERTAIN),
            )


class _Clock:
    """A Kalman filter on phase and rate: quick to pull in, and then steady against jitter."""

    def __init__(self, line: Area, opening: _Opening) -> None:
        self._state = np.array([opening.data_start, HALF_BIT])
        self._doubt = np.diag([HALF_BIT / 4, HALF_BIT * _RATE_DOUBT]) ** 2
        areas = line.until(self.quarters(-32, 32)) / opening.size
        # Jitter takes area from every half-bit, but not from the middle of a long pulse.
        inside_long = (_OPENING[:-1] + _OPENING[1:]) / 2
        self._height = _around_bounds(areas) @ inside_long / (inside_long @ inside_long)
        self.correct(areas[:33], _OPENING[:16], -32)
        self.correct(line.until(self.quarters(-16, 16)) / opening.size, _OPENING[16:], -16)

    def quarters(self, first: int, count: int) -> Times:
        """The bounds and middles of some half-bits, which count from the start of the data."""
        times: Times = self._state[0] + self._state[1] * (first + np.arange(2 * count + 1) / 2)
        return times

    def correct(self, areas: Floats, signs: Floats, first: int) -> None:
        # The area around a transition is zero if the clock is right.
        steps = (signs[:-1] - signs[1:]) / 2
        edges = max(float(steps @ steps), 1.0)
        late = _around_bounds(areas) @ steps / (2 * edges * self._height) * HALF_BIT
        place = np.array([1.0, first + len(signs) / 2])
        spread = self._doubt @ place
        gain = spread / (place @ spread + _EDGE_DOUBT**2 / edges)
        self._state += gain * min(max(late, -HALF_BIT / 2), HALF_BIT / 2)
        self._doubt -= gain[:, None] * spread
        self._doubt[0, 0] += _WANDER**2


def _around_bounds(areas: Floats) -> Floats:
    return areas[3::2] - areas[1:-2:2]


def _follow(line: Area, opening: _Opening, limit: float) -> tuple[Times, Floats, bool]:
    """The bounds and areas of a frame's half-bits, and whether an end delimiter closes them."""
    clock = _Clock(line, opening)
    bounds, halves = np.empty(2 * _LONGEST_BITS + 64), np.empty(2 * _LONGEST_BITS + 64)
    count = 0
    while True:
        # Short strides at first, while the rate is still in doubt.
        times = clock.quarters(count, _STRIDE if count >= _STRIDE else _STRIDE // 2)
        areas = line.until(times) / opening.size
        new = areas[2::2] - areas[:-2:2]
        first, count = count, count + len(new)
        bounds[first : count + 1], halves[first:count] = times[::2], new

        recent = max(first - len(_END), 0)
        if found := _ending(halves[recent:count]):
            end, closed = recent + found[0], found[1]
            return bounds[: end + 1], halves[:end], closed
        if times[-1] > limit + 12 * BIT or count >= 2 * _LONGEST_BITS:
            end = int(bounds[:count].searchsorted(limit - 4 * BIT)) // 2 * 2
            return bounds[: end + 1], halves[:end], False
        clock.correct(areas, np.sign(new), first)


def _ending(halves: Floats) -> tuple[int, bool] | None:
    """After how many of these half-bits the frame ends, and whether with its delimiter."""
    as_data = np.correlate(np.abs(halves[0::2] - halves[1::2]), np.ones(8), "valid")
    as_end = np.correlate(halves, _END, "valid")[::2]
    delimiters = np.flatnonzero((as_end > as_data) & (as_end > len(_END) / 2))
    silences = np.flatnonzero(np.correlate(np.abs(halves), np.ones(8), "valid")[::2] < 8 * _SILENCE)
    if len(delimiters) and (not len(silences) or delimiters[0] < silences[0]):
        best: int = delimiters[(as_end - as_data)[delimiters].argmax()].item()
        return 2 * best + len(_END), True
    if len(silences):
        end = 2 * int(silences[0])
        while end + 2 <= len(halves) and abs(halves[end] - halves[end + 1]) > 1:
            end += 2
        return end, False
    return None


def _preamble_bits(line: Area, opening: _Opening, half_bit: float) -> int:
    count = 8 * manchester.MAX_PREAMBLE
    bounds = opening.data_start - half_bit * (16 + np.arange(2 * count + 1))
    backwards = -np.diff(line.until(bounds)) / opening.size
    evidence = (backwards[0::2] - backwards[1::2]) * np.resize([1, -1], count) - 1
    # The gap before a preamble is four bits long, and nothing before that is part of it.
    sums = np.cumsum(np.append(0, evidence))
    lost = np.flatnonzero(np.maximum.accumulate(sums) - sums > 2.5)
    return int(sums[: lost[0] if len(lost) else None].argmax())
