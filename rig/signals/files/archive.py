"""Capture files that are ZIP archives."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from rig.signals.files.base import CaptureFile

_MAX_METADATA = 10**7


class ArchiveFile(CaptureFile):
    @contextmanager
    def opened(self) -> Iterator[zipfile.ZipFile]:
        try:
            with zipfile.ZipFile(self.path) as archive:
                # zipfile never gives more of a member than its entry declares.
                if sum(member.file_size for member in archive.infolist()) > self.options.size_limit:
                    raise self.too_large(self.options.size_limit)
                yield archive
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
            raise self.error(
                f"the archive is truncated or damaged ({error}). Copy or save it again."
            ) from None

    def metadata(self, archive: zipfile.ZipFile, name: str) -> str:
        if archive.getinfo(name).file_size > _MAX_METADATA:
            raise self.error(f"its member '{name}' is larger than 10 MB. Save the capture again.")
        return archive.read(name).decode("utf-8-sig", errors="replace")
