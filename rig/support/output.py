"""Writes a file whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from rig.errors import InputError, RigError


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """What was at `path` stays until the block has ended well."""
    draft = path.with_name(f".{path.name}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
    except (PermissionError, IsADirectoryError, NotADirectoryError, FileExistsError) as error:
        raise InputError(
            f"{path}: cannot write there: {error.strerror}. Name another place."
        ) from None
    except BrokenPipeError:
        raise  # Not ours: whoever read the standard output has gone.
    except OSError as error:
        raise RigError(
            f"{path}: cannot write: {error.strerror}. Check that the disk has room."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
