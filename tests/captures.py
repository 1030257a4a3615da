"""Signals and capture files for the decoders' tests."""

import numpy as np

from rig.signals.capture import Capture, Edges, Trace
from rig.signals.decoding.setting import ChannelDecoder
from rig.signals.files.sr_writer import write_sr
from rig.signals.uart import uart_edges


def uart_line(frames, baud, gap_bits=33, parity=True):
    """Some runs of octets, with idle time before and after each."""
    parts = [Edges.steady(True, 0.0, 0.0)]
    for octets in frames:
        parts.append(uart_edges(octets, parts[-1].stop + gap_bits / baud, baud, parity=parity))
    return Edges.join([*parts, Edges.steady(True, 0.0, parts[-1].stop + 40 / baud)])


def with_edges(edges, extra):
    times = np.sort(np.concatenate([edges.times, extra]))
    return Edges(times, edges.initial, edges.start, edges.stop)


def inverted(edges):
    return Edges(edges.times, not edges.initial, edges.start, edges.stop)


def save_sr(path, rate, **channels):
    stop = max(signal.stop for signal in channels.values())
    logic = {
        n: Edges(s.times, s.initial, 0.0, stop) for n, s in channels.items() if isinstance(s, Edges)
    }
    analog = {name: signal for name, signal in channels.items() if isinstance(signal, Trace)}
    with path.open("wb") as file:
        write_sr(file, [Capture(rate, logic, analog)])
    return path


def read_channel(capture, name):
    blocks = [piece.signal for piece in capture.pieces([name])]
    if isinstance(blocks[0], Edges):
        return Edges.join(blocks)
    return Trace(np.concatenate([block.volts for block in blocks]), blocks[0].rate, blocks[0].start)


def decoded(setting, signal, cuts=()):
    """Frames of a signal that is fed in blocks, cut at these fractions of its length."""
    bounds = [signal.start + (signal.stop - signal.start) * cut for cut in sorted(cuts)]
    spans = zip([signal.start, *bounds], [*bounds, signal.stop], strict=True)
    decoder = ChannelDecoder(setting)
    return [
        frame for span in spans for frame in decoder.feed(signal.between(*span))
    ] + decoder.finish()
