"""Reads the telegrams that `--traffic` and `rig emit` are given."""

from pathlib import Path

from rig.errors import InputError
from rig.protocols.profibus.log import Log, parse_log
from rig.support.textfile import read_text

MAX_MEGABYTES = 5
MAX_TELEGRAMS = 20_000
_MAX_LISTED = 20


def read_traffic(path: Path) -> Log:
    return parse_traffic(read_text(path, "telegram log", MAX_MEGABYTES), str(path))


def parse_traffic(text: str, origin: str) -> Log:
    log = parse_log(text, MAX_TELEGRAMS)
    if len(log.telegrams) > MAX_TELEGRAMS:
        raise InputError(f"{origin}: a log may hold {MAX_TELEGRAMS} telegrams at most. Split it.")
    if not log.telegrams or len(log.left_out) > MAX_TELEGRAMS:
        problem = "too much in it is no telegram" if log.telegrams else "it holds no telegram"
        remedy = "Write each in hex, with its checksum or CRC, like 10 05 02 49 50 16."
        raise InputError("\n".join([f"{origin}: {problem}. {remedy}", *left_out(log, origin)[:5]]))
    return log


def left_out(log: Log, origin: str) -> list[str]:
    """A line for each thing in the log that is no telegram, up to a screenful."""
    lines = [
        f"{origin}, line {line}: left out '{text}' ({reason})"
        for line, text, reason in log.left_out[:_MAX_LISTED]
    ]
    if rest := log.left_out[_MAX_LISTED:]:
        lines.append(f"{origin}: left out {len(rest)} more, from line {rest[0].line} on")
    return lines
