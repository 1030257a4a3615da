"""How drivers tell the record what they did, without knowing that there is one."""

from collections.abc import Sequence
from typing import Protocol

from rig.protocols.profibus.stream import Reception
from rig.signals.capture import Capture, Trace
from rig.signals.waveform import Waveform
from rig.support.tables import Sheet


class Observer(Protocol):
    def played(self, waveform: Waveform, first_part: Trace) -> None:
        """`first_part` holds the very samples of the first upload."""

    def received(self, reception: Reception, shortfall: str) -> None:
        """`shortfall` says what was awaited, if the wait timed out."""

    def did(self, what: str) -> None: ...

    def tabulated(self, what: str, sheets: Sequence[Sheet]) -> None: ...

    def captured(self, capture: Capture) -> None: ...


class NoObserver:
    def played(self, waveform: Waveform, first_part: Trace) -> None:
        pass

    def received(self, reception: Reception, shortfall: str) -> None:
        pass

    def did(self, what: str) -> None:
        pass

    def tabulated(self, what: str, sheets: Sequence[Sheet]) -> None:
        pass

    def captured(self, capture: Capture) -> None:
        pass
