"""A logic analyzer clipped to the pins of other models."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager

from rig.models.simulation import Simulation, Wire
from rig.signals.capture import Capture, Edges


class AnalyzerModel:
    def __init__(self, simulation: Simulation, channels: Mapping[str, Wire[Edges]]) -> None:
        self._simulation = simulation
        self._channels = channels

    @contextmanager
    def sampling(self, channels: Sequence[str], rate: float, count: int) -> Iterator[Capture]:
        start = self._simulation.now()
        stop = start + count / rate
        capture = Capture(rate)
        blocks: dict[str, list[Edges]] = {}
        with ExitStack() as clips:
            for channel in channels:
                wire = self._channels[channel]
                blocks[channel] = [wire.latest or Edges.steady(False, start, start)]
                wire.listeners.append(blocks[channel].append)
                clips.callback(wire.listeners.remove, blocks[channel].append)
            yield capture
            self._simulation.sleep(stop - self._simulation.now())
        for channel, seen in blocks.items():
            edges = Edges.join(seen).between(start, stop).shifted(-start)
            capture.logic[channel] = edges.sampled(rate)
