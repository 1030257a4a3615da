"""Finds the adapter's reports in its stream, whatever mode it was left in.

Nothing is escaped, and nothing says whether a report has a timestamp. So each start is tried in
the layout that fitted last and then in the other, and the length, the identifier's range and the
checksum decide.
"""

import re
from collections import deque
from dataclasses import replace

from rig.protocols.c2bt2 import commands
from rig.protocols.c2bt2.dialect import Checksum, Dialect, Firmware
from rig.protocols.c2bt2.reports import START, Report, Status
from rig.protocols.can_frame import LAST_EXTENDED_ID, LAST_STANDARD_ID

_NEXT_START = re.compile(rb"\xaa|[Aa](?:[Aa](?: |\Z)|\Z)")
_LINE = re.compile(rb"([0-9A-Fa-f ]{0,70})(\r\n?|\n)?")
_EXTENDED = int(Status.EXTENDED)
_VOTES_TO_SETTLE = 3
_MOST_ECHOES = 256

_Found = tuple[Report, int]
"""With where it ends."""


class _TooShortError(Exception):
    """What has come so far could still become a report."""


class ReportReader:
    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        """As it was given, with the checksum rule of the latest report if that was left open."""
        self.damaged = 0
        """How many stretches of the stream were no report."""
        self.seen: dict[str, str] = {}
        self._is_messcara = dialect.firmware is Firmware.MESSCARA
        self._layouts = (True,) if self._is_messcara else (True, False)
        self._votes = _VOTES_TO_SETTLE if dialect.checksum else 0
        self._echoes: deque[bytes] = deque(maxlen=_MOST_ECHOES)
        self._held, self._is_lost = b"", False

    def expect_echo(self, command: bytes) -> None:
        """Only what was sent tells an echo from a report."""
        self._echoes.append(command[1:-1])

    def feed(self, octets: bytes) -> list[Report]:
        stream, at, reports = self._held + octets, 0, []
        while at < len(stream):
            try:
                found = self._read(stream, at)
            except _TooShortError:
                break
            if found:
                reports.append(found[0])
                at, self._is_lost = found[1], False
            else:
                is_line_end = stream[at] == 0x0A and not self._is_lost
                if not is_line_end:
                    self._lose()
                start = _NEXT_START.search(stream, at + 1)
                at = at + 1 if is_line_end else start.start() if start else len(stream)
        self._held = stream[at:]
        return reports

    def idle(self) -> list[Report]:
        """When nothing has come for a while: a whole report may hide behind a false start.

        Half of a report stays, however long the rest takes.
        """
        held = self._held
        for start in _NEXT_START.finditer(held):
            try:
                found = self._read(held, start.start(), is_final=True)
            except _TooShortError:
                continue
            if found:
                if start.start():
                    self._lose()
                self._held, self._is_lost = b"", False
                return [found[0], *self.feed(held[found[1] :]), *self.idle()]
        return []

    def cut(self) -> list[Report]:
        """The link has dropped, so what is held will never be completed."""
        reports = self.idle()
        if self._held:
            self._lose()
        self._held, self._is_lost = b"", False
        return reports

    def _lose(self) -> None:
        self.damaged += not self._is_lost
        self._is_lost = True

    def _read(self, stream: bytes, at: int, *, is_final: bool = False) -> _Found | None:
        if stream[at] != START:
            return self._read_line(stream, at) if stream[at] in b"Aa" else None
        if self._echoes and (found := self._read_echo(stream, at, is_final=is_final)):
            return found
        for has_counter in self._layouts:
            try:
                if found := self._read_binary(stream, at, has_counter):
                    if has_counter is not self._layouts[0]:
                        self._layouts = self._layouts[::-1]
                    return found
            except _TooShortError:
                if not is_final:
                    raise
        return None

    def _read_binary(self, stream: bytes, at: int, has_counter: bool) -> _Found | None:
        length_at = at + (8 if has_counter else 6)
        if length_at >= len(stream):
            raise _TooShortError
        status, length = stream[at + 1], stream[length_at]
        id_at = at + (4 if has_counter and not self._is_messcara else 2)
        identifier = int.from_bytes(stream[id_at : id_at + 4], self.dialect.id_order)
        is_extended = status & _EXTENDED != 0
        if not 0 < length <= 8 or identifier > (
            LAST_EXTENDED_ID if is_extended else LAST_STANDARD_ID
        ):
            return None
        if (end := length_at + length + 1) >= len(stream):
            raise _TooShortError
        if not self._checks(sum(stream[at:end]) - stream[end] & 0xFF, length):
            return None
        counter_at = at + (6 if self._is_messcara else 2)
        counter = stream[counter_at] << 8 | stream[counter_at + 1] if has_counter else None
        data = stream[length_at + 1 : end]
        return Report(identifier, is_extended, data, status, counter, False), end + 1

    def _read_line(self, stream: bytes, at: int) -> _Found | None:
        line = _LINE.match(stream, at)
        assert line
        if not line[2]:
            if line.end() == len(stream):
                raise _TooShortError
            return None
        try:
            octets = bytes.fromhex(text := line[1].decode())
        except ValueError:
            return None
        if octets[0] != START:
            return None
        found = self._read_echo(octets, 0, is_final=True) if self._echoes else None
        report = found[0]._replace(is_text=True) if found else self._parse(text.split(), octets)
        return (report, line.end()) if report else None

    def _parse(self, fields: list[str], octets: bytes) -> Report | None:
        count = 2 if len(fields) > 3 and len(fields[3]) > 2 else 1
        wide, length = fields[2 : 2 + count], len(fields) - 4 - count
        if not 0 < length <= 8 or len(fields[1]) != 2 or octets[-length - 2] != length:
            return None
        *counter, digits = wide[::-1] if self._is_messcara else wide
        identifier, is_extended = int(digits, 16), octets[1] & _EXTENDED != 0
        if (
            len(digits) not in (4, 8)
            or identifier > (LAST_EXTENDED_ID if is_extended else LAST_STANDARD_ID)
            or len(octets) != 4 + length + len(digits) // 2 + 2 * len(counter)
            or not self._checks(sum(octets) - 2 * octets[-1] & 0xFF, length)
        ):
            return None
        self.seen[f"digits of {'an extended' if is_extended else 'a standard'} identifier"] = str(
            len(digits)
        )
        stamp = int(counter[0], 16) if counter else None
        return Report(identifier, is_extended, octets[-length - 1 : -1], octets[1], stamp, True)

    def _read_echo(self, stream: bytes, at: int, *, is_final: bool) -> _Found | None:
        has_start = stream[at + 1 : at + 2] == bytes([commands.START])
        first = at + 1 + has_start
        for body in tuple(self._echoes):
            if not body.startswith(stream[first : first + len(body)]):
                continue
            end, length = first + len(body), body[5]
            for has_checksum in (False, True):
                if (last := end + has_checksum) >= len(stream):
                    if is_final:
                        return None
                    raise _TooShortError
                if sum(stream[at:last]) - stream[last] & 0xFF in (0, length):
                    while self._echoes and self._echoes.popleft() is not body:
                        pass
                    kept = [
                        part
                        for part, is_kept in [("start", has_start), ("checksum", has_checksum)]
                        if is_kept
                    ]
                    self.seen["echo"] = (
                        f"with the command's {' and '.join(kept)}" if kept else "bare"
                    )
                    frame = commands.Command(b"U" + body + b"\0", True).frame(self.dialect)
                    return Report(*frame, None, None, False), last + 1
        return None

    def _checks(self, excess: int, length: int) -> bool:
        """A flipped bit can look like the other rule, so once one is settled it alone counts."""
        rule = Checksum.ALL if excess == 0 else Checksum.NO_LENGTH if excess == length else None
        if self._votes >= _VOTES_TO_SETTLE or rule is None:
            return rule is not None and rule is self.dialect.checksum
        self._votes = self._votes + 1 if rule is self.dialect.checksum else 1
        self.dialect, self.seen["checksum"] = replace(self.dialect, checksum=rule), rule.value
        return True
