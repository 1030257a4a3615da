"""The folder that a run leaves: its record, and what is rendered from that."""

import json
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path

from pydantic import ValidationError

from rig.errors import InputError, RigError
from rig.evidence import allure_history, journal, manifest
from rig.evidence.journal import Journal
from rig.evidence.manifest import Manifest
from rig.evidence.record import RunRecord
from rig.evidence.wording import printable
from rig.support.output import replacing
from rig.support.textfile import excerpt, read_text

MAX_RECORD_MEGABYTES = 200
_RENDERED = ("junit.xml", "report.pdf", "allure-results", "allure", allure_history.FOLDER)
_OWN_NAMES = ("record.json", journal.NAME, manifest.NAME, "files", *_RENDERED)


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @classmethod
    def create(cls, wanted: Path | None, parent: Path, started: datetime) -> "RunFolder":
        """The folder `wanted`, or a new one in `parent`. Never one that holds an earlier run."""
        try:
            if wanted is None:
                return cls(_new_folder(parent, f"{started:%Y%m%d-%H%M%S}"))
            wanted.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{wanted or parent}: cannot make this folder: {error.strerror}. "
                "Name another for the reports."
            ) from None
        cls.refuse_used(wanted)
        return cls(wanted)

    @classmethod
    def named(cls, given: Path) -> "RunFolder":
        return cls(given.parent if given.name in ("record.json", manifest.NAME) else given)

    @staticmethod
    def refuse_used(wanted: Path | None) -> None:
        for name in _OWN_NAMES:
            if wanted and (wanted / name).exists():
                raise InputError(
                    f"{wanted}: it already holds {name}, and a run overwrites nothing. "
                    "Name another folder, or remove this one."
                )

    def discard(self) -> None:
        """For a run that never began."""
        with suppress(OSError):
            self.journal.path.unlink()
            self.path.rmdir()

    @property
    def journal(self) -> Journal:
        return Journal(self.path)

    @property
    def record_file(self) -> Path:
        return self.path / "record.json"

    def write_file(self, name: str, content: bytes) -> None:
        with replacing(self.path / name, durable=True) as file:
            file.write(content)

    def write_record(self, record: RunRecord) -> None:
        self.write_file(self.record_file.name, record.model_dump_json().encode() + b"\n")
        Manifest(self.path).path.unlink(missing_ok=True)  # Of an earlier recovery.

    def needs_recovery(self) -> bool:
        """An earlier recovery may have been made while the run was still going."""
        if not self.journal.path.exists():
            return False
        return not self.record_file.exists() or self.read_record().unfinished == journal.RECOVERED

    def read_record(self) -> RunRecord:
        text = read_text(self.record_file, "run record", MAX_RECORD_MEGABYTES)
        try:
            return RunRecord.model_validate(json.loads(text))
        except json.JSONDecodeError as error:
            problem = f"line {error.lineno}: {error.msg}"
        except RecursionError:
            problem = "its values are nested too deeply"
        except ValidationError as error:
            first = error.errors()[0]
            problem = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
        raise InputError(
            f"{self.record_file}: not a run record that this fieldrig reads ({problem}). "
            "Restore the file, or upgrade fieldrig if a later one wrote it."
        )

    def render(self, record: RunRecord) -> list[str]:
        """Write every report and then the manifest, and return a line on each."""
        from rig.evidence.junit import write_junit
        from rig.evidence.pdf import write_pdf

        junit, pdf, hashes = self.path / "junit.xml", self.path / "report.pdf", Manifest(self.path)
        try:
            write_junit(record, junit)
            allure = self._write_allure(record)
            try:
                write_pdf(record, pdf)
            finally:
                hashes.write(_OWN_NAMES, renewed=_RENDERED)
            altered = [f"{name} is {what}" for what, name in hashes.differences(_OWN_NAMES)]
        except OSError as error:
            raise RigError(
                f"{error.filename or self.path}: cannot write the reports: {error.strerror}. "
                "Check that the folder is whole and writable, and that the disk has room."
            ) from None
        warning = f"WARNING: since the run, {printable(excerpt(', '.join(altered), 200))}."
        return [
            f"record: {self.record_file}",
            f"JUnit:  {junit}",
            f"Allure: {allure}",
            f"PDF:    {pdf}",
            f"hash:   {manifest.sha256_of(hashes.path)} ({manifest.NAME})",
            *[warning] * bool(altered),
        ]

    def _write_allure(self, record: RunRecord) -> str:
        from rig.evidence.allure_html import write_allure_html
        from rig.evidence.allure_results import AllureResults

        results, page = self.path / "allure-results", self.path / "allure" / "index.html"
        AllureResults(record, self.path, results).write()
        title = f"{record.headline}: bench {record.bench.name}"
        try:
            write_allure_html(results, page, title, allure_history.entry_path(self.path, record))
        except RigError as error:
            return f"not written. {error} Then run `rig report {self.path}`."
        return str(page)


def _new_folder(parent: Path, name: str) -> Path:
    parent.mkdir(parents=True, exist_ok=True)
    attempts = count(2)
    path = parent / name
    while True:
        try:
            path.mkdir()
        except FileExistsError:
            path = parent / f"{name}-{next(attempts)}"
        else:
            return path
