"""Draws the waveform of some frames, with their fields."""

import re
from collections.abc import Sequence
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from rig.analysis.listing import FORMS, title
from rig.protocols.profibus import framing
from rig.protocols.profibus.framing import Kind, hex_octets
from rig.protocols.profibus.meaning import header_of
from rig.signals import ssi
from rig.signals.capture import Edges, Trace
from rig.signals.decoding.frame import Bus, Frame
from rig.signals.decoding.setting import Setting
from rig.signals.decoding.slicer import Slicer
from rig.signals.files.base import CaptureFile
from rig.support.plot_style import INK, MARK, drawing
from rig.support.units import scale_for

_WIDTH, _ROW_HEIGHT = 13.0, 1.9
_CHARACTERS_ACROSS = 190
_MAX_POINTS = 20_000
_SHADES = ["#e8f0fa", "#f6f6f0"]


class _Field(NamedTuple):
    start: float
    end: float
    name: str
    octets: bytes = b""


def write_plot(capture: CaptureFile, frames: Sequence[tuple[Frame, Setting]], path: Path) -> None:
    with drawing(path, _WIDTH, 0.4 + _ROW_HEIGHT * len(frames)) as figure:
        figure.suptitle(capture.path.name)
        rows = figure.subplots(len(frames), squeeze=False)[:, 0]
        for axes, (frame, setting), signal in zip(
            rows, frames, _signals(capture, frames), strict=True
        ):
            _draw(axes, frame, setting, signal)


def _signals(capture: CaptureFile, frames: Sequence[tuple[Frame, Setting]]) -> list[Edges | Trace]:
    spans = [(f.time - 3 / s.baud, f.end + 3 / s.baud, s.channel) for f, s in frames]
    parts: list[list[Edges | Trace]] = [[] for _ in spans]
    for channel, signal, _ in capture.pieces({channel for _, _, channel in spans}):
        if signal.start > max(stop for _, stop, _ in spans):
            break
        for (start, stop, wanted), found in zip(spans, parts, strict=True):
            start, stop = max(start, signal.start), min(stop, signal.stop)
            if channel == wanted and start < stop:
                found.append(signal.between(start, stop))
    return [_joined(found) for found in parts]


def _joined(parts: list[Edges | Trace]) -> Edges | Trace:
    if traces := [part for part in parts if isinstance(part, Trace)]:
        return Trace(
            np.concatenate([trace.volts for trace in traces]), traces[0].rate, traces[0].start
        )
    return Edges.join([part for part in parts if isinstance(part, Edges)])


def _draw(axes: Axes, frame: Frame, setting: Setting, signal: Edges | Trace) -> None:
    divisor, unit = scale_for(signal.stop - signal.start, "s")

    def x(time: float) -> float:
        return (time - frame.time) / divisor

    if isinstance(signal, Trace):
        step = max(len(signal.volts) // _MAX_POINTS, 1)
        times = (signal.times[::step] - frame.time) / divisor
        axes.plot(times, signal.volts[::step], color=INK, linewidth=0.7)
        axes.set_ylabel(f"{setting.channel} (V)")
        axes.ticklabel_format(useOffset=False)
    else:
        times = (
            np.concatenate([[signal.start], signal.times, [signal.stop]]) - frame.time
        ) / divisor
        levels = np.append((signal.initial + np.arange(len(times) - 1)) % 2, signal.final)
        axes.step(times, levels, where="post", color=INK, linewidth=0.7)
        axes.set(yticks=[0, 1], ylabel=setting.channel)
    low, high = axes.get_ylim()
    axes.set(xlim=(x(signal.start), x(signal.stop)), ylim=(low, high + 0.55 * (high - low)))
    if isinstance(signal, Trace):
        axes.set_yticks([tick for tick in axes.get_yticks() if low <= tick <= high])

    for index, field in enumerate(_fields(frame, setting, signal)):
        axes.axvspan(x(field.start), x(field.end), color=_SHADES[index % 2], linewidth=0, zorder=0)
        room = int(_CHARACTERS_ACROSS * (field.end - field.start) / (signal.stop - signal.start))
        octets = hex_octets(field.octets)
        octets = (
            octets if len(octets) <= max(room, 2) else octets[: max(room - 3, 0) // 3 * 3] + "..."
        )
        if room >= 2:
            label = f"{field.name if len(field.name) <= room else ''}\n{octets}"
            place = x((field.start + field.end) / 2), 0.97
            axes.text(
                *place, label, ha="center", va="top", size=8, transform=axes.get_xaxis_transform()
            )
    axes.set_title(
        f"{frame.time:.7f} s   {title(frame, setting)}", color=MARK if frame.error else "black"
    )
    axes.set_xlabel(f"Time from the start of the frame ({unit})")


def _fields(frame: Frame, setting: Setting, signal: Edges | Trace) -> list[_Field]:
    octets = frame.octets
    fields = []
    if frame.quality:
        octet_time = 8 / frame.quality.bit_rate
        first = frame.time + (frame.preamble_bits + 8) / frame.quality.bit_rate
        bounds = [first + octet_time * index for index in range(len(octets) + 1)]
        fields += [
            _Field(frame.time, first - octet_time, "preamble"),
            _Field(first - octet_time, first, "start"),
        ]
        names = _fdl_names(frame, setting.bus)
    elif setting.bus is Bus.SSI:
        octet_time = 8 / setting.baud
        first = frame.end - octet_time * (len(octets) + ssi.CRC)
        bounds = [first + octet_time * index for index in range(len(octets) + 1)]
        header = first - octet_time * (len(ssi.DELIMITER) + ssi.HEADER)
        fields += [_Field(frame.time, header, "preamble"), _Field(header, first, "header")]
        names = _fdl_names(frame, setting.bus)
    else:
        edges = (
            Slicer(setting.levels).feed(signal)
            if setting.levels and isinstance(signal, Trace)
            else signal
        )
        assert isinstance(edges, Edges)
        characters = setting.uart().feed(
            edges.between(frame.time - 0.4 / setting.baud, frame.end), last=True
        )
        octets, bounds = characters.values, [*characters.starts.tolist(), frame.end]
        names = (
            _bcsp_names(frame, octets)
            if setting.bus is Bus.BCSP
            else _fdl_names(frame, setting.bus)
        )

    names = (names + ["?"] * len(octets))[: len(octets)]
    runs = [(name, len(list(run))) for name, run in groupby(names)]
    places = pairwise(np.cumsum([0, *(length for _, length in runs)]).tolist())
    fields += [
        _Field(bounds[a], bounds[b], name, octets[a:b])
        for (name, _), (a, b) in zip(runs, places, strict=True)
    ]
    if frame.quality and frame.error in (None, framing.Cause.CRC, framing.Cause.LENGTH):
        fields.append(_Field(frame.end - octet_time, frame.end, "end"))
    elif setting.bus is Bus.SSI:
        fields.append(_Field(bounds[-1], frame.end, "CRC"))
    return fields


def _fdl_names(frame: Frame, bus: Bus) -> list[str]:
    """The field to which each octet belongs."""
    if framing.frame_length(frame.octets or b"\0", FORMS[bus]) != len(frame.octets):
        return []
    body = framing.body_of(frame.octets, FORMS[bus])
    header = header_of(body)
    names = ["SD", "LE", "LEr", "SD"] if header.kind is Kind.VARIABLE else ["SD"]
    names = [*names, "DA", "SA", "FC"][: len(body)]
    saps = ["DSAP"] * (header.dsap is not None) + ["SSAP"] * (header.ssap is not None)
    extensions = header.data_start - len(names)
    names += saps if len(saps) == extensions else ["ext."] * extensions
    return (
        names
        + ["data"] * (len(body) - len(names))
        + (["CRC"] * 2 if bus is Bus.PA else ["FCS", "ED"])
    )


def _bcsp_names(frame: Frame, on_line: bytes) -> list[str]:
    crc = ["CRC"] * 2 if frame.octets[0] & 0x40 else []
    names = ["header"] * 4 + ["payload"] * (len(frame.octets) - 4 - len(crc)) + crc
    unescaped = iter(names)
    return [
        name
        for unit in re.findall(rb"(?s)\xdb[\xdc\xdd]|.", on_line)
        for name in [" " if unit == b"\xc0" else next(unescaped, "?")] * len(unit)
    ]
