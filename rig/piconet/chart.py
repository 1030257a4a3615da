"""The slot chart: who sends and who listens in each slot."""

from collections.abc import Sequence
from enum import Enum
from pathlib import Path
from typing import Self

from rig.piconet import edf
from rig.piconet.description import Piconet
from rig.piconet.schedule import Role, Schedule
from rig.support.plot_style import INK, MARK, drawing

_MOST_SLOTS, _PRINTED_SLOTS = 84, 28


class Cell(Enum):
    POLL = "P", "poll", INK
    DATA = "D", "data", "#2e8b57"
    EMPTY = "e", "empty reply", "#9aa0a6"
    BROADCAST = "B", "broadcast", "#d98a00"
    RING = "R", "data in a ring", "#7b4fa3"
    LATE = "L", "past its deadline", MARK
    LISTENS = "-", "listens", "#e8f0fa"

    def __init__(self, character: str, label: str, colour: str) -> None:
        self.character, self.label, self.colour = character, label, colour


class Chart:
    def __init__(self, lanes: dict[str, dict[int, Cell]], slots: int) -> None:
        self._lanes, self._slots = lanes, slots
        used = {cell for cells in lanes.values() for cell in cells.values()}
        self._legend = [cell for cell in Cell if cell in used]

    @classmethod
    def of_schedule(cls, schedule: Schedule, piconet: Piconet) -> Self:
        lanes: dict[str, dict[int, Cell]] = {
            name: {} for name in [piconet.master, *piconet.addresses]
        }
        bare = {Role.POLL: Cell.POLL, Role.REPLY: Cell.EMPTY, Role.BROADCAST: Cell.BROADCAST}
        for packet in schedule.packets:
            loaded = Cell.RING if packet.role is Role.RING else Cell.DATA
            lanes[packet.sender][packet.slot] = loaded if packet.carries else bare[packet.role]
            for name in packet.receivers:
                lanes[name][packet.slot] = Cell.LISTENS
        return cls(lanes, schedule.cycle_slots)

    @classmethod
    def of_tasks(cls, tasks: Sequence[edf.Task]) -> Self:
        lanes: dict[str, dict[int, Cell]] = {task.name: {} for task in tasks}
        for task, released, start in edf.turns(tasks, _MOST_SLOTS):
            cell = Cell.RING if task.in_ring else Cell.DATA
            cell = Cell.BROADCAST if task.name == edf.BROADCAST else cell
            cell = Cell.LATE if start + task.cost > released + task.period else cell
            lanes[task.name] |= enumerate([Cell.POLL] * task.poll + [cell] * task.slots, start)
        return cls(lanes, _MOST_SLOTS)

    def lines(self) -> list[str]:
        slots, width = (
            range(min(self._slots, _PRINTED_SLOTS)),
            max(map(len, [*self._lanes, "Slot"])),
        )
        rows = {"Slot": [str(slot) for slot in slots]}.items()
        lanes = [
            (name, [cells[slot].character if slot in cells else "." for slot in slots])
            for name, cells in self._lanes.items()
        ]
        more = " ..." * (self._slots > len(slots))
        return [
            "",
            *(
                f"{name:{width}}{''.join(f'{c:>3}' for c in row)}{more}"
                for name, row in [*rows, *lanes]
            ),
            ", ".join(f"{cell.character} {cell.label}" for cell in self._legend),
        ]

    def draw(self, path: Path, title: str) -> None:
        from matplotlib.patches import Patch
        from matplotlib.ticker import MaxNLocator

        slots = min(self._slots, _MOST_SLOTS)
        with drawing(path, min(max(0.5 * slots, 8), 13), 1.5 + 0.35 * len(self._lanes)) as figure:
            axes = figure.add_subplot(title=title, xlabel="Slot of 625 µs")
            for row, cells in enumerate(self._lanes.values()):
                spans = [(slot - 0.45, 0.9) for slot in cells]
                colours = [cell.colour for cell in cells.values()]
                axes.broken_barh(spans, (row - 0.4, 0.8), facecolors=colours)
            axes.set_yticks(range(len(self._lanes)), list(self._lanes))
            axes.set(xlim=(-0.5, slots - 0.5), ylim=(len(self._lanes) - 0.5, -0.5))
            axes.xaxis.set_major_locator(MaxNLocator(22, integer=True))
            keys = [Patch(color=cell.colour, label=cell.label) for cell in self._legend]
            figure.legend(handles=keys, loc="outside lower center", ncols=len(Cell), frameon=False)
