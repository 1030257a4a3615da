"""rig install"""

import os
import sys
from pathlib import Path

import click

from rig.cli.options import PATH
from rig.support.output import replacing

_PLUGINS = Path(__file__).parents[1] / "plugins"


@click.command(short_help="Install the plug-ins for sigrok or Wireshark.")
@click.argument("host", type=click.Choice(["sigrok", "wireshark"], case_sensitive=False))
@click.option("--to", type=PATH, metavar="DIR", help="By default, your own folder for them.")
def install(host: str, to: Path | None) -> None:
    """Install the decoders for sigrok-cli and PulseView, or the dissector for Wireshark."""
    folder = to or _own_folder(host)
    contents = (
        _sigrok_decoders() if host == "sigrok" else {"fieldrig.lua": _shipped("fieldrig.lua")}
    )
    for name, content in contents.items():
        with replacing(folder / name) as file:
            file.write(content)
    names = dict.fromkeys(name.partition("/")[0] for name in contents)
    click.echo(f"Installed {' and '.join(names)} in {folder}")
    if to and host == "sigrok":
        click.echo("Set SIGROKDECODE_DIR to that folder, so that sigrok looks there.")


def _shipped(name: str) -> bytes:
    return (_PLUGINS / name).read_bytes()


def _sigrok_decoders() -> dict[str, bytes]:
    """sigrok wants each decoder as a package of its own."""
    contents = {}
    for bus in ("dp", "pa"):
        package = f'"""PROFIBUS {bus.upper()}, from fieldrig."""\n\nfrom .pd import Decoder\n'
        contents[f"profibus_{bus}/__init__.py"] = package.encode()
        contents[f"profibus_{bus}/pd.py"] = _shipped(f"sigrok/{bus}.py")
        contents[f"profibus_{bus}/fdl.py"] = _shipped("sigrok/fdl.py")
    return contents


def _own_folder(host: str) -> Path:
    def variable(name: str, default: str) -> Path:
        return Path(os.environ.get(name) or Path.home() / default)

    windows = sys.platform == "win32"
    if host == "sigrok":
        data = ("LOCALAPPDATA", "AppData/Local") if windows else ("XDG_DATA_HOME", ".local/share")
        return variable(*data) / "libsigrokdecode" / "decoders"
    if windows:
        return variable("APPDATA", "AppData/Roaming") / "Wireshark" / "plugins"
    return Path.home() / ".local" / "lib" / "wireshark" / "plugins"
