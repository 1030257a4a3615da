"""The hash of each file in a run folder, in the form that `sha256sum --check` reads."""

import hashlib
import os
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from rig.errors import InputError
from rig.evidence.record import InputFile
from rig.support.output import replacing
from rig.support.textfile import excerpt, read_text

NAME = "manifest.sha256"
MAX_MEGABYTES = 50
CAVEAT = (
    "This shows that the files match their manifest, and no more: whoever can change a file can "
    "write a new manifest. Keep the manifest's own hash elsewhere, or sign it."
)

_LINE = re.compile(r"([0-9a-fA-F]{64}) [ *](.+)")


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def input_file(use: str, path: Path) -> InputFile:
    """A pipe has been read by now, and has no hash."""
    try:
        return InputFile(use=use, path=str(path), sha256=sha256_of(path) if path.is_file() else "")
    except OSError as error:
        raise InputError(f"{path}: cannot read it for its hash: {error.strerror}.") from None


@dataclass(frozen=True)
class Manifest:
    folder: Path

    @property
    def path(self) -> Path:
        return self.folder / NAME

    def write(self, tops: Collection[str], renewed: Collection[str]) -> None:
        """Of the files and folders `tops`. An earlier manifest keeps its word on all that is not
        `renewed`, so that rendering again hides no change."""
        listed: dict[str, str] = {}
        if self.path.exists():
            listed = {n: h for n, h in self.read().items() if n.partition("/")[0] not in renewed}
            tops = renewed
        listed |= {name: _hash_if_any(path) for name, path in self._found(tops).items()}
        lines = [f"{digest}  {name}\n" for name, digest in sorted(listed.items()) if digest]
        with replacing(self.path) as file:
            file.write("".join(lines).encode())

    def read(self) -> dict[str, str]:
        listed = {}
        text = read_text(self.path, "manifest", MAX_MEGABYTES)
        for number, line in enumerate(text.split("\n"), start=1):
            if entry := _LINE.fullmatch(line.strip()):
                listed[entry[2]] = entry[1].lower()
            elif line.strip():
                raise InputError(
                    f"{self.path}, line {number}: not a hash and a name: {excerpt(line)}. "
                    "Restore the manifest."
                )
        return listed

    def differences(self, tops: Collection[str] | None = None) -> Iterator[tuple[str, str]]:
        """Each is "changed", "missing" or "added", and a name."""
        listed, found = self.read(), self._found(tops)
        for name in sorted({*listed, *found, "record.json"}):
            if name not in found:
                yield "missing", name
            elif name not in listed:
                yield "added", name
            elif listed[name] != _hash_if_any(found[name]):
                yield "changed", name

    def _found(self, tops: Collection[str] | None) -> dict[str, Path]:
        found = {}
        waiting = [path for path in self.folder.iterdir() if tops is None or path.name in tops]
        while waiting:
            if (path := waiting.pop()).is_dir() and not path.is_symlink():
                waiting += path.iterdir()
            elif path != self.path:
                name = path.relative_to(self.folder).as_posix()
                # A name can hold what would end its line, or what UTF-8 cannot spell.
                found[name if name.isprintable() else ascii(name)] = path
        return found


def _hash_if_any(path: Path) -> str:
    return sha256_of(path) if path.is_file() and os.access(path, os.R_OK) else ""
