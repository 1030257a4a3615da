"""The one place where users' text files become text."""

import codecs
import locale
import logging
from pathlib import Path

from rig.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]


def read_text(path: Path, what: str, max_megabytes: int, *, warn_of_guess: bool = False) -> str:
    """The text of a file however it was saved, with "\\n" ending each line."""
    limit = max_megabytes * 10**6
    try:
        with path.open("rb") as file:
            raw = file.read(limit + 1)
    except OSError as error:
        raise unreadable(path, what, error) from None
    if len(raw) > limit:
        raise InputError(f"{path}: a {what} may hold {max_megabytes} MB at most. Shorten it.")
    encoding = detect_encoding(raw)
    text = raw.decode(encoding, errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save the {what} as plain text.")
    if warn_of_guess and not encoding.startswith("utf"):
        message = "%s is not Unicode and was read as %s. If its text looks wrong, save it as UTF-8."
        logging.getLogger(__name__).warning(message, path, encoding)
    # Joined files keep their marks in the middle, and DOS editors end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\xa0", " ").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def detect_encoding(raw: bytes) -> str:
    """The encoding of a file that starts with `raw`."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:4096]
    even_nuls, odd_nuls = head[0::2].count(0), head[1::2].count(0)
    if abs(even_nuls - odd_nuls) > len(head) / 4:
        return "utf-16-be" if even_nuls > odd_nuls else "utf-16-le"
    as_utf8 = codecs.getincrementaldecoder("utf-8")("replace").decode(raw)
    invalid = as_utf8.count("\ufffd")
    valid = len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) - invalid
    return "utf-8" if valid >= 2 * invalid else code_page()


def code_page() -> str:
    """For a file that is not Unicode: on Windows the machine's own, elsewhere the Western one."""
    own = codecs.lookup(locale.getencoding()).name
    return own if own.startswith("cp") or own == "gbk" else "cp1252"


def unreadable(path: Path, what: str, error: OSError) -> InputError:
    if path.is_dir():
        return InputError(f"{path}: this is a folder. Name the {what} itself.")
    return InputError(
        f"{path}: cannot read the {what}: {error.strerror or error}. "
        "Check the path and its permissions."
    )


def excerpt(text: str, length: int = 60) -> str:
    """Someone else's text, made short and printable enough to quote in a message."""
    text = "".join(char if char.isprintable() else " " for char in text.strip()[: length + 1])
    return text if len(text) <= length else text[: length - 3] + "..."
