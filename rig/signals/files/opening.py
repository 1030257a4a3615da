"""Opens a capture file by what it holds, whatever its name ends in."""

import gzip
import re
import zipfile
import zlib
from pathlib import Path

from rig.errors import InputError
from rig.signals.files import saleae_binary_reader as saleae
from rig.signals.files.base import CaptureFile, ReadOptions
from rig.signals.files.csv_reader import CsvFile
from rig.signals.files.sal_reader import SalFile
from rig.signals.files.sr_reader import SrFile
from rig.signals.files.text import GZIP_MAGIC
from rig.signals.files.vcd_reader import VcdFile
from rig.support.textfile import detect_encoding, unreadable

_HEAD = 1 << 16
_VCD_KEYWORD = re.compile(r"^\s*\$(date|version|comment|timescale|scope|var)\s", re.M)


def open_capture(path: Path, options: ReadOptions | None = None) -> CaptureFile:
    try:
        capture = (marked_format(path) or CsvFile)(path, options or ReadOptions())
    except OSError as error:
        raise unreadable(path, "capture", error) from None
    if not capture.channels:
        raise capture.error("it has no channel. Capture again with one enabled.")
    return capture


def marked_format(path: Path) -> type[CaptureFile] | None:
    """The reader for a file that says what it is. Plain CSV does not."""
    if path.is_dir() and saleae.exported_files(path):
        return saleae.SaleaeBinary
    with path.open("rb") as file:
        head = file.read(_HEAD)
    if not head:
        raise InputError(f"{path}: the file is empty. Save or copy it again.")
    if head.startswith(saleae.MAGIC):
        return saleae.SaleaeBinary
    try:
        if head.startswith(b"PK"):
            return _archive_format(path)
        if gzipped := head.startswith(GZIP_MAGIC):
            with gzip.open(path) as unpacked:
                head = unpacked.read(_HEAD)
    except (
        zipfile.BadZipFile,
        gzip.BadGzipFile,
        zlib.error,
        EOFError,
        NotImplementedError,
        UnicodeError,
    ):
        raise InputError(
            f"{path}: the archive is truncated or damaged. Copy or save it again."
        ) from None
    if _VCD_KEYWORD.search(head.decode(detect_encoding(head), errors="replace")):
        return VcdFile
    return CsvFile if gzipped else None


def _archive_format(path: Path) -> type[CaptureFile]:
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if "metadata" in names:
        return SrFile
    if "meta.json" in names:
        return SalFile
    raise InputError(
        f"{path}: this archive is neither a sigrok session nor a Saleae capture. "
        "Unpack it, or save a workbook as CSV."
    )
