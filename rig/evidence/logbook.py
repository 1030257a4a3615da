"""What happens during one test, written down as it happens."""

import hashlib
from collections.abc import Sequence
from datetime import datetime
from io import BytesIO

from rig.evidence import exhibits
from rig.evidence.record import Attachment, File, Step, Table
from rig.protocols.profibus.damage import Damaged
from rig.protocols.profibus.fdl import Telegram
from rig.protocols.profibus.stream import Reception
from rig.signals.capture import Capture, Edges, Trace
from rig.signals.files.sr_writer import write_sr
from rig.signals.waveform import Waveform
from rig.support.tables import Sheet
from rig.support.units import counted, format_quantity


def now() -> datetime:
    return datetime.now().astimezone()


class Logbook:
    """The drivers' observer, so that a test gets its evidence without asking for it."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.files: dict[str, bytes] = {}
        self._unanswered: list[Telegram | Damaged] = []
        self._stimulus_shown = False

    def step(self, title: str, *attachments: Attachment) -> None:
        self.steps.append(Step(title=title, time=now(), attachments=list(attachments)))

    def file(self, title: str, content: bytes, suffix: str, media_type: str) -> File:
        path = f"files/{hashlib.sha256(content).hexdigest()[:16]}{suffix}"
        self.files[path] = content
        return File(title=title, path=path, media_type=media_type)

    def played(self, waveform: Waveform, first_part: Trace) -> None:
        self._unanswered += waveform.telegrams
        # A sweep would bury the report in plots that look alike.
        plots = [] if self._stimulus_shown else [exhibits.stimulus_plot(waveform, first_part)]
        self._stimulus_shown = True
        self.step(f"Play {waveform}", *plots)

    def received(self, reception: Reception, shortfall: str) -> None:
        table = exhibits.exchange(self._unanswered, reception)
        self._unanswered = []
        stray = sum(len(item) for item in reception if isinstance(item, bytes))
        whole = counted(sum(isinstance(item, Telegram) for item in reception), "telegram")
        also = f" and {counted(stray, 'stray octet')}" * bool(stray) + f" ({shortfall})" * bool(
            shortfall
        )
        self.step(f"Receive {whole}{also}", table)

    def did(self, what: str) -> None:
        self.step(what)

    def tabulated(self, what: str, sheets: Sequence[Sheet]) -> None:
        self.step(what, *(Table(**sheet._asdict()) for sheet in sheets))

    def captured(self, capture: Capture) -> None:
        session = BytesIO()
        write_sr(session, [capture])
        signals: dict[str, Edges | Trace] = {**capture.logic, **capture.analog}
        duration = format_quantity(max(s.stop - s.start for s in signals.values()), "s")
        rate = format_quantity(capture.sample_rate, "Hz")
        self.step(
            f"Capture {', '.join(signals)} for {duration} at {rate}",
            exhibits.capture_plot(capture),
            self.file("capture.sr", session.getvalue(), ".sr", "application/zip"),
        )
