"""fieldrig: a hardware-in-the-loop test rig. The names exported here are its Python API.

`rig run` imports this package before it starts pytest, which therefore cannot rewrite this
module. It holds no assert, so we say so: PYTEST_DONT_REWRITE
"""

from importlib import import_module
from typing import TYPE_CHECKING

from rig.errors import DeviceError, InputError, RigError, UnsupportedError

if TYPE_CHECKING:
    from rig import bluetooth, c2bt2, dp, pa
    from rig.protocols.profibus.comparison import compare
    from rig.protocols.profibus.fdl import Kind, Telegram

__version__ = "0.1.0"
__all__ = [
    "DeviceError",
    "InputError",
    "Kind",
    "RigError",
    "Telegram",
    "UnsupportedError",
    "bluetooth",
    "c2bt2",
    "compare",
    "dp",
    "pa",
]

# Loaded on first use, so that `rig --help` and unrelated pytest runs do not wait for NumPy.
_HOMES = {
    "Kind": "rig.protocols.profibus.fdl",
    "Telegram": "rig.protocols.profibus.fdl",
    "compare": "rig.protocols.profibus.comparison",
}


def __getattr__(name: str) -> object:
    if name in ("bluetooth", "c2bt2", "dp", "pa"):
        return import_module(f"rig.{name}")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'rig' has no attribute {name!r}")
