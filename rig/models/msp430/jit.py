"""How the emulator is compiled, and how annotated classes become the records that it works on."""

import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}


def compiled(function: Function) -> Function:
    """Only other compiled functions can call it."""
    return cast(Function, numba.njit(**_INNER)(function))


def hot(function: Function) -> Function:
    """For what every instruction needs."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(function))


def cached_entry(function: Function) -> Function:
    return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))


def sources_digest() -> int:
    """numba's cache sees changes only in the file of the entry, and in what that closes over."""
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return int.from_bytes(hashlib.sha256(b"".join(map(Path.read_bytes, sources))).digest()[:4])


class Announcer(event.Listener):
    """Explains the wait, if the cache is empty."""

    _has_spoken = False

    def on_start(self, _: object) -> None:
        if not self._has_spoken:
            self._has_spoken = True
            text = "Compiling the MSP430 emulator. This takes up to half a minute, and only once."
            print(text, file=sys.stderr, flush=True)

    def on_end(self, _: object) -> None:
        pass


def dtype_of(annotation: Any) -> np.dtype[Any]:
    """An int has 64 bits, and Annotated[list[T], N] is an array."""
    if get_origin(annotation) is Annotated:
        sequence, length, *element = get_args(annotation)
        return np.dtype((element[0] if element else dtype_of(get_args(sequence)[0]), (length,)))
    if annotation is int:
        return np.dtype(np.int64)
    fields = get_type_hints(annotation, include_extras=True)
    return np.dtype([(name, dtype_of(kind)) for name, kind in fields.items()], align=True)
