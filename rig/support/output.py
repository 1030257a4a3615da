"""Writes a file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from rig.errors import InputError, RigError


@contextmanager
def replacing(path: Path, *, durable: bool = False) -> Iterator[BinaryIO]:
    """What was at `path` stays until the block has ended well. `durable` outlasts a power cut."""
    draft = path.with_name(f".{path.name}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(path)
    except BrokenPipeError:
        raise  # Not ours: whoever read the standard output has gone.
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def cannot_write(path: Path, error: OSError) -> RigError:
    if isinstance(
        error, PermissionError | IsADirectoryError | NotADirectoryError | FileExistsError
    ):
        return InputError(f"{path}: cannot write there: {error.strerror}. Name another place.")
    return RigError(f"{path}: cannot write: {error.strerror}. Check that the disk has room.")
