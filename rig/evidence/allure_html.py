"""Runs Allure 3 to make one HTML file that asks nothing of the network."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from rig.errors import RigError
from rig.evidence.allure_history import earlier_entries
from rig.evidence.allure_results import CATEGORIES
from rig.support.textfile import excerpt

VERSION = "3.18.0"
_INSTALL = f"Install Node.js and run `npm install --global allure@{VERSION}`"
_TIMEOUT = 300
_OPTIONS = {"singleFile": True, "reportLanguage": "en", "stepTreeExpansion": "expanded"}
# Allure 3 ignores ALLURE_NO_ANALYTICS: it writes a loader and, after it, a script that feeds it.
_ANALYTICS = re.compile(
    r"<script[^>]*googletagmanager[^>]*>\s*</script>\s*<script>[^<]*?dataLayer.*?</script>", re.S
)


def write_allure_html(results: Path, page: Path, title: str, history_entry: Path) -> None:
    with tempfile.TemporaryDirectory(prefix="fieldrig-") as scratch:
        config = {
            # Allure puts the name into the page without escaping it.
            "name": re.sub(r"[^\w (),.:+-]", "_", title),
            "output": "report",
            "historyPath": "history.jsonl",
            "categories": {
                "rules": [{"name": n, "matchers": {"statuses": [s]}} for s, n in CATEGORIES.items()]
            },
            "plugins": {"awesome": {"options": _OPTIONS}},
        }
        Path(scratch, "allurerc.json").write_text(json.dumps(config), encoding="utf-8")
        history = Path(scratch, "history.jsonl")
        history.write_text("".join(f"{line}\n" for line in earlier_entries(history_entry)), "utf-8")
        # Allure reads its argument as a glob pattern, which a user's folder name would upset.
        shutil.copytree(results, Path(scratch, "results"))
        version = _allure(scratch, "--version").strip()
        if not version.startswith("3."):
            raise RigError(f"Allure {excerpt(version)} is installed, not Allure 3. {_INSTALL}.")
        output = _allure(scratch, "generate", "results")
        generated = Path(scratch, "report", "index.html")
        if not generated.is_file():
            raise RigError(f"Allure wrote no report ({excerpt(output, 200)}). {_INSTALL}.")
        html = _ANALYTICS.sub("", generated.read_text(encoding="utf-8"))
        entry = history.read_bytes().strip().rpartition(b"\n")[2]
    if "googletagmanager" in html:
        raise RigError(f"Cannot take the analytics tag out of Allure {version}'s page. {_INSTALL}.")
    page.parent.mkdir(exist_ok=True)
    page.write_text(html, encoding="utf-8")
    history_entry.parent.mkdir(exist_ok=True)
    history_entry.write_bytes(entry)


def find_allure() -> str | None:
    """The one that `make setup` put into this environment, or else the one on the PATH."""
    own = Path(sys.prefix, "allure", "node_modules", ".bin")
    return shutil.which("allure", path=own) or shutil.which("allure")


def _allure(folder: str, *arguments: str) -> str:
    if (program := find_allure()) is None:
        raise RigError(f"Allure is not installed. {_INSTALL}.")
    try:
        done = subprocess.run(
            [program, *arguments],
            cwd=folder,
            env={**os.environ, "ALLURE_NO_ANALYTICS": "true"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_TIMEOUT,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise RigError(f"Allure did not run ({error}). {_INSTALL}.") from None
    if done.returncode:
        raise RigError(f"Allure failed ({excerpt(done.stderr or done.stdout, 200)}). {_INSTALL}.")
    return done.stdout
