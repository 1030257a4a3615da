"""Optional parts of the installation."""

import json
from importlib.metadata import distribution
from importlib.util import find_spec
from urllib.parse import urlsplit

from rig.errors import MissingSoftwareError


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    if not all(map(find_spec, modules)):
        raise missing_extra(extra, purpose)


def missing_extra(extra: str, purpose: str) -> MissingSoftwareError:
    return MissingSoftwareError(f"{purpose} needs the extra '{extra}'. Run: {_command(extra)}")


def _command(extra: str) -> str:
    """fieldrig is on no package index, so this names the source that it was installed from."""
    from urllib.request import url2pathname

    origin = json.loads(distribution("fieldrig").read_text("direct_url.json") or "{}")
    if "url" not in origin:
        return f'pip install ".[{extra}]" in its checkout.'
    url = origin["url"]
    if repository := origin.get("vcs_info"):
        url = url.replace("file:///", "file://localhost/")  # The pip of Python 3.11 wants a host.
        url = f"{repository['vcs']}+{url}@{repository['commit_id']}"
    if origin.get("dir_info", {}).get("editable"):
        return f'pip install -e "{url2pathname(urlsplit(url).path)}[{extra}]"'
    return f'pip install "fieldrig[{extra}] @ {url}"'
