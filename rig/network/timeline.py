"""Who sent what, and when: the end of a run, in characters and as a picture."""

from enum import Enum
from pathlib import Path
from typing import NamedTuple

from rig.network.medium import HISTORY, Transmission
from rig.network.network import Network
from rig.protocols.profibus.fdl import Kind, telegram_in
from rig.protocols.profibus.inter_domain import is_idf
from rig.protocols.profibus.meaning import REQUEST
from rig.support.plot_style import INK, MARK, drawing
from rig.support.units import format_quantity, scale_for

_COLUMNS = 84
_USUAL_TELEGRAMS = 30


class Mark(Enum):
    """A later one covers an earlier one."""

    TOKEN = "t", "token", "#9aa0a6"
    REQUEST = ">", "request", INK
    REPLY = "<", "reply", "#2e8b57"
    IDF = "=", "inter-domain frame", "#d98a00"
    DAMAGED = "X", "damaged", MARK
    EMI = "~", "EMI", "#e9a8a3"

    def __init__(self, character: str, label: str, colour: str) -> None:
        self.character, self.label, self.colour = character, label, colour


class Bar(NamedTuple):
    start: float
    end: float
    mark: Mark


class Timeline:
    def __init__(self, network: Network, span: float | None = None) -> None:
        """The last `span` seconds, as far as the segments remember them."""
        histories = [medium.history for medium in network.media.values()]
        self.title, self.stop = network.topology.name, network.now()
        remembered = max((h[0].start for h in histories if len(h) == HISTORY), default=0.0)
        self.start = max(self.stop - (span or _usual_span(network)), remembered)
        self.lanes: dict[str, list[Bar]] = {}
        for name, medium in network.media.items():
            for sent in sorted(medium.during(self.start, self.stop), key=lambda t: t.sender.rank):
                self._add(f"{name}: {sent.sender.name}", sent.start, sent.end, _mark(sent))
            for spans in medium.emi_between(self.start, self.stop):
                for forced in spans:
                    self._add(f"{name}: EMI", forced.start, forced.stop, Mark.EMI)
        used = {bar.mark for bars in self.lanes.values() for bar in bars}
        self._marks = [mark for mark in Mark if mark in used]

    def lines(self) -> list[str]:
        width, column = max(map(len, self.lanes), default=0), (self.stop - self.start) / _COLUMNS
        legend = ", ".join(f"{mark.character} {mark.label}" for mark in self._marks) or "silence"
        rows = ["", f"The last {format_quantity(self.stop - self.start, 's', 3)}: {legend}"]
        for label, bars in self.lanes.items():
            cells = ["."] * _COLUMNS
            for start, end, mark in sorted(bars, key=lambda bar: self._marks.index(bar.mark)):
                first = min(round((start - self.start) / column), _COLUMNS - 1)
                last = max(round((end - self.start) / column), first + 1)
                cells[first:last] = mark.character * (last - first)
            rows.append(f"{label:{width}}  {''.join(cells)}")
        return rows

    def draw(self, path: Path) -> None:
        from matplotlib.patches import Patch

        divisor, unit = scale_for(self.stop, "s")
        with drawing(path, 13, 1.4 + 0.28 * len(self.lanes)) as figure:
            axes = figure.add_subplot(title=f"{self.title} (simulated)", xlabel=f"Time ({unit})")
            for row, bars in enumerate(self.lanes.values()):
                spans = [(bar.start / divisor, (bar.end - bar.start) / divisor) for bar in bars]
                axes.broken_barh(spans, (row - 0.35, 0.7), facecolors=[b.mark.colour for b in bars])
            axes.set_yticks(range(len(self.lanes)), list(self.lanes))
            axes.set(xlim=(self.start / divisor, self.stop / divisor), axisbelow=True)
            axes.ticklabel_format(axis="x", useOffset=False)
            axes.invert_yaxis()
            axes.grid()
            keys = [Patch(color=mark.colour, label=mark.label) for mark in self._marks]
            figure.legend(handles=keys, loc="outside lower center", ncols=len(Mark), frameon=False)

    def _add(self, lane: str, start: float, end: float, mark: Mark) -> None:
        bar = Bar(max(start, self.start), min(end, self.stop), mark)
        self.lanes.setdefault(lane, []).append(bar)


def _usual_span(network: Network) -> float:
    """A little more than the slowest slave's cycle."""
    cycles = [slave.cycle.mean for slave in network.slaves.values() if slave.cycle.count]
    slowest = max(medium.line.duration(_USUAL_TELEGRAMS * 6) for medium in network.media.values())
    return 1.5 * max(cycles) if cycles else slowest


def _mark(sent: Transmission) -> Mark:
    telegram = telegram_in(sent.message.octets)
    if telegram is None or (sent.reading and sent.telegram is None):
        return Mark.DAMAGED
    if telegram.kind is Kind.TOKEN:
        return Mark.TOKEN
    return Mark.IDF if is_idf(telegram) else Mark.REQUEST if telegram.fc & REQUEST else Mark.REPLY
