"""What a simulation counts. Times are in seconds."""

from dataclasses import dataclass, field, fields

from rig.support.spread import Spread


@dataclass
class Figures:
    def clear(self) -> None:
        vars(self).update(vars(type(self)()))

    def entry(self) -> dict[str, object]:
        values = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return {key: v.entry() if isinstance(v, Spread) else v for key, v in values.items()}


@dataclass
class SegmentFigures(Figures):
    telegrams: int = 0
    errors: int = 0
    busy: float = 0.0
    dropped: int = 0
    """Telegrams for it that a repeater or a bridge had no room for."""


@dataclass
class StationFigures(Figures):
    sent: int = 0
    errors: int = 0
    """Its telegrams that were damaged on some segment."""
    retries: int = 0
    """By a master, or to a slave."""
    unanswered: int = 0
    """Requests that got no reply, retries included."""
    repeats: int = 0
    """Requests that were sent again while a bridge was fetching the reply."""
    cycle: Spread = field(default_factory=Spread)


@dataclass
class MasterFigures(StationFigures):
    rotation: Spread = field(default_factory=Spread)
    lost_tokens: int = 0
    """How often it found its ring silent, and made a new token."""


@dataclass
class SlaveFigures(StationFigures):
    exchanges: int = 0
    start_ups: int = 0
    response: Spread = field(default_factory=Spread)
    """From its turn in the master's cycle until the master has its inputs."""
