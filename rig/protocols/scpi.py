"""SCPI as an instrument reads it: IEEE 488.2 messages, blocks, and the command tree."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

MODEL_SERIAL = "fieldrig-model"
"""The serial number in the *IDN? reply of our models, by which a run knows them over any wire."""


class ScpiError(Exception):
    """An entry of an instrument's error queue."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(f'{code:+d},"{text}"')
        self.code = code


class Command(NamedTuple):
    header: str
    """In upper case, from the root of the tree, with its "?" if it is a query."""
    arguments: list[str]
    block: bytes | None = None


Message = list[Command] | ScpiError

_SPECIAL = re.compile(rb"""[\n;]|#[1-9]|"[^"\n]*"|'[^'\n]*'""")
_ARGUMENT = re.compile(r"""\s*("[^"]*"|'[^']*'|[^,]*)\s*(?:,|$)""")


class MessageReader:
    """Turns a byte stream, cut anywhere, into messages. Blocks are counted, not searched."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._buffer = bytearray()
        self._wanted = 0

    def feed(self, data: bytes) -> Iterator[Message]:
        self._buffer += data
        if len(self._buffer) > self._max_bytes:
            self._buffer.clear()
            self._wanted = 0
            yield ScpiError(-223, "Too much data")
        elif len(self._buffer) >= self._wanted:
            while (message := self._take_message()) is not None:
                yield message

    def _take_message(self) -> Message | None:
        buffer = self._buffer
        units: list[tuple[str, bytes | None]] = []
        text, block, start, at = "", None, 0, 0
        self._wanted = 0
        while special := _SPECIAL.search(buffer, at):
            mark, at = bytes(special[0]), special.end()
            if mark.startswith(b"#"):
                size_end = at + int(mark[1:])
                size = bytes(buffer[at:size_end])
                if not size.isdigit():
                    continue
                self._wanted = size_end + int(size)
                if self._wanted > len(buffer):
                    return None
                text += buffer[start : special.start()].decode("latin-1")
                block = bytes(memoryview(buffer)[size_end : self._wanted])
                start = at = self._wanted
                self._wanted = 0
            elif mark in (b";", b"\n"):
                units.append((text + buffer[start : special.start()].decode("latin-1"), block))
                text, block, start = "", None, at
                if mark == b"\n":
                    del buffer[:at]
                    return _commands(units)
        return None


def _commands(units: list[tuple[str, bytes | None]]) -> list[Command]:
    commands = []
    branch = ""
    for text, block in units:
        if not text.strip():
            continue
        header, *rest = text.split(maxsplit=1)
        header = header.upper()
        if not header.startswith("*"):
            # After a semicolon, a header goes on from the branch of the one before it.
            header = header[1:] if header.startswith(":") else branch + header
            branch = header[: header.rfind(":") + 1]
        arguments = [found.strip() for found in _ARGUMENT.findall("".join(rest))]
        commands.append(Command(header, [argument for argument in arguments if argument], block))
    return commands


def short_form(mnemonic: str) -> str:
    return re.sub("[a-z]", "", mnemonic)


@dataclass
class Header:
    """A header as manuals print it, such as "[SOURce#:]VOLTage[:AMPLitude]". # is the channel."""

    manual: str

    def __post_init__(self) -> None:
        def translate(token: re.Match[str]) -> str:
            fixed = {"[": "(?:", "]": ")?", "#": r"(\d?)", "*": r"\*", "?": r"\?"}
            return fixed.get(token[0]) or f"(?:{token[0].upper()}|{short_form(token[0])})"

        self._pattern = re.compile(re.sub(r"[A-Za-z]\w*|[\[\]#*?]", translate, self.manual))

    def channel(self, header: str) -> int | None:
        """The channel that `header` addresses (1 if it names none), or None if it is another."""
        match = self._pattern.fullmatch(header)
        return None if match is None else int(next(filter(None, match.groups()), 1))


def definite_block(data: bytes | memoryview, before: bytes = b"", after: bytes = b"") -> bytes:
    """Takes what goes around the block too, so that megabytes are copied only once."""
    size = str(memoryview(data).nbytes).encode()
    return b"".join([before, b"#%d" % len(size), size, data, after])


def error_code(reply: str) -> int | None:
    """The number in a reply to SYST:ERR?, or None if it is no such reply."""
    match = re.match(r"\s*([-+]?\d{1,6})\s*(?:,|$)", reply)
    return int(match[1]) if match else None


def says_off(reply: str) -> bool:
    """Of the reply to a question about an output. Some makes repeat the header first."""
    return bool(re.match(r"(?i)(\S+ )?\+?(0|OFF)\b", reply))
