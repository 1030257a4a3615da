"""Finds bus, channel, baud rate and polarity: tries what the pulses allow, and counts frames."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from rig.errors import InputError
from rig.protocols.bluetooth.bcsp import Flaw
from rig.protocols.profibus.framing import END_OCTET, Cause, Kind
from rig.signals.capture import Edges, Trace
from rig.signals.decoding import bcsp, dp
from rig.signals.decoding.frame import Bus, Frame
from rig.signals.decoding.pa_analog import MIN_SAMPLE_RATE
from rig.signals.decoding.setting import ChannelDecoder, Setting
from rig.signals.decoding.slicer import Slicer, levels_of
from rig.signals.decoding.ssi import SsiDecoder
from rig.signals.files.base import CaptureFile, Channel
from rig.signals.manchester import BIT_RATE
from rig.support.units import counted, format_quantity

_WINDOW = 10_000
"""Edges that are judged together. The longest DP frame has fewer than 2,600."""
_ENOUGH_FRAMES = 100
_BAUD_RATES = sorted({*dp.BAUD_RATES, *bcsp.BAUD_RATES, BIT_RATE})
_LONG_KINDS = (Kind.NO_DATA, Kind.VARIABLE, Kind.FIXED)


@dataclass(frozen=True)
class Wishes:
    """What the user has already decided."""

    bus: Bus | None = None
    channels: Sequence[str] = ()
    baud: float | None = None
    inverted: bool | None = None


@dataclass
class Finding:
    setting: Setting
    analog: bool
    whole: list[float] = field(default_factory=list)
    """When each whole frame began."""
    frames: int = 0
    likely: int = 0
    """Frames that are whole, or damaged but recognisable."""
    checked: int = 0
    """Whole frames with a checksum. Other buses can look like a token or an E5 by chance."""

    def add(self, frames: list[Frame]) -> None:
        self.frames += len(frames)
        for frame in frames:
            if frame.error is None:
                self.whole.append(frame.time)
                self.checked += len(frame.octets) > 3 or self.setting.bus in (Bus.PA, Bus.SSI)
            self.likely += frame.error is None or self._is_recognisable(frame)

    def _is_recognisable(self, damaged: Frame) -> bool:
        if self.setting.bus is Bus.BCSP:
            return damaged.error == Flaw.CRC
        if self.setting.bus is Bus.DP:
            ends_well = (
                damaged.error in (Cause.FCS, Cause.LENGTH) or damaged.octets[-1] == END_OCTET
            )
            return len(damaged.octets) > 3 and damaged.octets[0] in _LONG_KINDS and ends_well
        return bool(damaged.octets)

    @property
    def certain(self) -> bool:
        nearly_all_whole = len(self.whole) > max(2, 0.6 * self.frames)
        return nearly_all_whole or self.checked > min(self.frames / 20, _ENOUGH_FRAMES)

    @property
    def plausible(self) -> bool:
        return self.certain or self.likely > 0.6 * self.frames


@dataclass(frozen=True)
class Detection:
    chosen: list[Setting]
    others: list[Setting]
    """Traffic on the other channels, as far as the search had read."""


def detect(capture: CaptureFile, wishes: Wishes, progress: Callable[[float], None]) -> Detection:
    if wishes.bus is Bus.PA and wishes.baud not in (None, BIT_RATE):
        raise InputError("--baud: PA runs at 31.25 kbit/s only. Leave this option out.")
    channels = [capture.channel(name) for name in wishes.channels] or capture.channels
    surveys = {channel.name: _Survey(channel, wishes) for channel in channels}
    horizon = math.inf
    for name, signal, done in capture.pieces(surveys):
        if signal.start > horizon:
            break
        surveys[name].feed(signal, horizon)
        # A channel that was asked for by name is searched to the end, if need be.
        settled = [survey.settled_at for survey in surveys.values()]
        horizon = max(settled) if wishes.channels else min(settled)
        progress(done)

    def rank(finding: Finding) -> tuple[bool, bool, int, bool, int]:
        whole = sum(time <= horizon for time in finding.whole)
        is_profibus = finding.setting.bus is not Bus.BCSP
        return finding.certain, is_profibus, whole, finding.analog, finding.likely

    insisted = wishes.bus is not None and wishes.baud is not None
    best = [
        max(found, key=rank)
        for survey in surveys.values()
        if (found := [f for f in survey.finish() if f.plausible or (insisted and f.frames)])
    ]
    if not best:
        raise _no_traffic(capture, list(surveys.values()), wishes)
    best.sort(key=rank, reverse=True)
    bus = best[0].setting.bus
    # A UART has a line for each direction.
    together = [
        f
        for f in best[1:]
        if f.setting.bus is bus and (wishes.channels or (bus is Bus.BCSP and f.certain))
    ]
    others = [f.setting for f in best[1:] if f.certain and f not in together]
    return Detection([finding.setting for finding in [best[0], *together]], others)


class _Survey:
    """Tries every reading of one channel."""

    def __init__(self, channel: Channel, wishes: Wishes) -> None:
        self.name = channel.name
        self.edge_count = 0
        self.settled_at = math.inf
        """When the channel had shown enough frames to judge it."""
        self._analog = channel.kind == "analog"
        self._wishes = wishes
        self._findings: dict[Setting, Finding] = {}
        self._window: list[Edges] = []
        self._slicer: Slicer | None = None
        self._pa_setting = Setting(Bus.PA, channel.name, BIT_RATE, wishes.inverted)
        may_be_pa = wishes.bus in (None, Bus.PA) and wishes.baud in (None, BIT_RATE)
        self._pa = ChannelDecoder(self._pa_setting) if may_be_pa else None

    def feed(self, signal: Edges | Trace, horizon: float) -> None:
        if signal.start > self.settled_at and self._wishes.channels:
            return
        if isinstance(signal, Trace):
            self._feed_pa(signal)
        edges = self._sliced(signal) if isinstance(signal, Trace) else signal
        for part in _parts(edges) if edges else ():
            if part.start > min(horizon, self.settled_at):
                break
            if not self._analog:
                self._feed_pa(part)
            self.edge_count += len(part.times)
            self._window = [Edges.join([*self._window, part])]
            if len(self._window[0].times) >= _WINDOW:
                self._try_serial_lines()

    def finish(self) -> list[Finding]:
        if self._pa:
            self._note(self._pa_setting, self._pa.finish())
        self._try_serial_lines()
        return list(self._findings.values())

    def _feed_pa(self, signal: Edges | Trace) -> None:
        if self._pa:
            self._note(self._pa_setting, self._pa.feed(signal))

    def _sliced(self, trace: Trace) -> Edges | None:
        low, high = levels_of(trace.volts)
        known = self._slicer.levels if self._slicer else (0.0, 0.0)
        if high - low > 1.5 * (known[1] - known[0]):
            # What came before was only the noise of the idle line.
            self._slicer, self._window = Slicer((low, high)), []
        return self._slicer.feed(trace) if self._slicer else None

    def _try_serial_lines(self) -> None:
        wishes, window, self._window = self._wishes, self._window, []
        if not window or len(window[0].times) < 4 or wishes.bus is Bus.PA:
            return
        framings = [(Bus.DP, True), (Bus.BCSP, True), (Bus.BCSP, False)]
        levels = self._slicer.levels if self._slicer else None
        polarities = [False, True] if wishes.inverted is None else [wishes.inverted]
        for inverted in polarities if wishes.bus in (None, Bus.SSI) else ():
            frames = (radio := SsiDecoder(inverted=inverted)).feed(window[0], last=True)
            baud = wishes.baud or float(f"{radio.baud or 0:.2g}")
            self._note(Setting(Bus.SSI, self.name, baud, inverted, levels=levels), frames)
        for (bus, parity), baud, inverted in product(
            [framing for framing in framings if wishes.bus in (None, framing[0])],
            [wishes.baud] if wishes.baud else _likely_baud_rates(window[0]),
            polarities,
        ):
            decoder = ChannelDecoder(setting := Setting(bus, self.name, baud, inverted, parity))
            self._note(replace(setting, levels=levels), decoder.feed(window[0]) + decoder.finish())

    def _note(self, setting: Setting, frames: list[Frame]) -> None:
        if frames:
            finding = self._findings.setdefault(setting, Finding(setting, self._analog))
            finding.add(frames)
            if len(finding.whole) >= _ENOUGH_FRAMES and finding.certain:
                self.settled_at = min(self.settled_at, finding.whole[_ENOUGH_FRAMES - 1])


def _parts(edges: Edges) -> Iterator[Edges]:
    start = edges.start
    for first in range(0, max(len(edges.times), 1), _WINDOW):
        times = edges.times[first : first + _WINDOW]
        stop = float(times[-1]) if first + _WINDOW < len(edges.times) else edges.stop
        yield Edges(times, edges.initial ^ bool(first % 2), start, stop)
        start = stop


def _likely_baud_rates(edges: Edges) -> list[float]:
    """The usual rates that fit the pulses, or else the rate that the pulses suggest."""
    widths = np.sort(np.diff(edges.times))

    def fits(baud: float) -> bool:
        runts, single, in_character = widths.searchsorted(np.array([0.55, 1.45, 10.5]) / baud)
        # A clock has nothing but single bits.
        return bool(
            runts < 0.4 * len(widths) and 0.1 * in_character < single - runts < 0.98 * len(widths)
        )

    rates: list[float] = [baud for baud in _BAUD_RATES if fits(baud)]
    bit = float(widths[len(widths) // 5])
    if bit > 0:
        for longest in (1.5, 2.5, 5.5):
            short = widths[(widths > 0.55 * bit) & (widths < longest * bit)]
            bit = float(short.sum() / np.rint(short / bit).sum())
        if fits(1 / bit) and all(abs(baud * bit - 1) > 0.02 for baud in rates):
            rates.append(float(f"{1 / bit:.3g}"))
    return rates


def _no_traffic(capture: CaptureFile, surveys: list[_Survey], wishes: Wishes) -> InputError:
    what = wishes.bus.upper() if wishes.bus else "PA, DP or BCSP"
    active = [survey.name for survey in surveys if survey.edge_count]
    if not active:
        where = (
            f"channel {surveys[0].name}" if len(surveys) == 1 else f"any of {len(surveys)} channels"
        )
        return capture.error(
            f"no {what} traffic: the level never changes on {where}. "
            "Check the probe and its ground, and that the bus was running."
        )
    names = ", ".join(active[:8]) + ", ..." * (len(active) > 8)
    at = f" at {format_quantity(wishes.baud, 'bit/s')}" if wishes.baud else ""
    rate = f" (it is {format_quantity(capture.sample_rate, 'Hz')})" if capture.sample_rate else ""
    return capture.error(
        f"no {what} traffic{at} on {counted(len(active), 'active channel')} ({names}). Check the "
        f"probe, and that the sample rate{rate} is at least 3.3 times the baud rate, or for PA "
        f"{format_quantity(2 * MIN_SAMPLE_RATE, 'Hz')}. With both --bus and --baud, all that is "
        "there is listed, however damaged."
    )
