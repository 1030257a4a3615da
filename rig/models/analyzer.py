"""A logic analyzer clipped to the pins of other models."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager

from rig.models.simulation import Simulation, Wire
from rig.signals.capture import Capture, Edges


class Clip:
    """Keeps what a wire carries until it is taken."""

    def __init__(self, wire: Wire[Edges]) -> None:
        self._catch_up = wire.catch_up
        self._catch_up()
        self.blocks = [wire.latest or Edges.steady(False, 0.0, 0.0)]

    def take(self, start: float, stop: float) -> Edges:
        self._catch_up()
        edges = Edges.join(self.blocks)
        self.blocks[:] = [edges.between(stop, max(edges.stop, stop))]
        return edges.between(start, stop)


@contextmanager
def clipped(wires: Iterable[Wire[Edges]]) -> Iterator[list[Clip]]:
    clips = []
    with ExitStack() as cleanup:
        for wire in wires:
            clips.append(clip := Clip(wire))
            wire.listeners.append(clip.blocks.append)
            cleanup.callback(wire.listeners.remove, clip.blocks.append)
        yield clips


class AnalyzerModel:
    identity = "logic analyzer model"

    def __init__(self, simulation: Simulation, channels: Mapping[str, Wire[Edges]]) -> None:
        self._simulation = simulation
        self._channels = channels

    @contextmanager
    def sampling(self, channels: Sequence[str], rate: float, count: int) -> Iterator[Capture]:
        start = self._simulation.now()
        stop = start + count / rate
        capture = Capture(rate)
        with clipped(self._channels[channel] for channel in channels) as clips:
            yield capture
            self._simulation.sleep(stop - self._simulation.now())
        for channel, clip in zip(channels, clips, strict=True):
            capture.logic[channel] = clip.take(start, stop).shifted(-start).sampled(rate)
