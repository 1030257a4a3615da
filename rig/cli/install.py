"""rig install"""

import os
import sys
from enum import StrEnum
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.options import option
from rig.support.output import replacing


class Host(StrEnum):
    SIGROK = "sigrok"
    WIRESHARK = "wireshark"


def install(
    host: Annotated[Host, typer.Argument(case_sensitive=False, help="Whose plug-ins to install.")],
    to: Annotated[Path | None, option("DIR", "By default, your own folder for them.")] = None,
) -> None:
    """Install the decoders for sigrok-cli and PulseView, or the dissector for Wireshark."""
    folder = to or _own_folder(host)
    contents = (
        _sigrok_decoders() if host is Host.SIGROK else {"fieldrig.lua": _shipped("fieldrig.lua")}
    )
    for name, content in contents.items():
        with replacing(folder / name) as file:
            file.write(content)
    names = dict.fromkeys(name.partition("/")[0] for name in contents)
    typer.echo(f"Installed {' and '.join(names)} in {folder}")
    if to and host is Host.SIGROK:
        typer.echo("Set SIGROKDECODE_DIR to that folder, so that sigrok looks there.")


def _shipped(name: str) -> bytes:
    return files("rig.plugins").joinpath(*name.split("/")).read_bytes()


def _sigrok_decoders() -> dict[str, bytes]:
    """sigrok wants each decoder as a package of its own."""
    contents = {}
    for bus in ("dp", "pa"):
        package = f'"""PROFIBUS {bus.upper()}, from fieldrig."""\n\nfrom .pd import Decoder\n'
        contents[f"profibus_{bus}/__init__.py"] = package.encode()
        contents[f"profibus_{bus}/pd.py"] = _shipped(f"sigrok/{bus}.py")
        contents[f"profibus_{bus}/fdl.py"] = _shipped("sigrok/fdl.py")
    return contents


def _own_folder(host: Host) -> Path:
    def variable(name: str, default: str) -> Path:
        return Path(os.environ.get(name) or Path.home() / default)

    windows = sys.platform == "win32"
    if host is Host.SIGROK:
        data = ("LOCALAPPDATA", "AppData/Local") if windows else ("XDG_DATA_HOME", ".local/share")
        return variable(*data) / "libsigrokdecode" / "decoders"
    if windows:
        return variable("APPDATA", "AppData/Roaming") / "Wireshark" / "plugins"
    return Path.home() / ".local" / "lib" / "wireshark" / "plugins"
