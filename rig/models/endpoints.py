"""Where a model can be reached: from a driver in this process, or through `rig serve`."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from rig.models.can.wire import Controller
from rig.models.simulation import Link, Wire
from rig.signals.capture import Edges
from rig.support.tables import Sheet


class Instrument(NamedTuple):
    """Takes any number of SCPI connections."""

    connect: Callable[[], Link]


class Port(NamedTuple):
    """A serial port."""

    link: Link
    keys: Mapping[str, object] = {}
    """What a bench file must say of it besides its address."""
    insight: Callable[[], list[Sheet]] = list
    """What the model knows of itself and no instrument could see. It is shown, and never judged."""


class Pins(NamedTuple):
    """What an analyzer can be clipped to, by name."""

    wires: Mapping[str, Wire[Edges]]


class Node(NamedTuple):
    """A place on a CAN bus."""

    controller: Controller


Endpoint = Instrument | Port | Pins | Node
