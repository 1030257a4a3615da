"""Installs the last commit as a user would, outside the checkout. It needs a package index.

RIG_PYTHON names another Python to install it for.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SCRIPTS = "Scripts" if sys.platform == "win32" else "bin"


class User:
    def __init__(self, home):
        self.scripts, self.folder = home / "venv" / SCRIPTS, home / "empty"
        self.folder.mkdir()
        python = os.environ.get("RIG_PYTHON", sys.executable)
        subprocess.run([python, "-m", "venv", home / "venv"], check=True)

    def __call__(self, program, *arguments, status=0):
        done = subprocess.run(
            [self.scripts / program, *arguments],
            cwd=self.folder,
            env={name: value for name, value in os.environ.items() if name != "PYTHONPATH"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            check=False,
        )
        assert (done.returncode, "Traceback" in done.stdout) == (status, False), done.stdout
        return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_runs_from_an_empty_folder_and_names_the_command_for_each_extra(
    source, tmp_path, closed_port
):
    user, origin = User(tmp_path), f"git+{ROOT.as_uri()}"
    if source == "wheel":
        user("pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, origin)
        (origin,) = tmp_path.glob("*.whl")
    user("pip", "install", origin)

    assert "PASSED (SIMULATED)" in user("rig", "run")
    (run,) = (user.folder / "reports").iterdir()
    record = json.loads((run / "record.json").read_bytes())
    assert {test["outcome"] for test in record["tests"]} == {"passed"}
    assert len({test["suite"] for test in record["tests"]}) == 4
    assert (run / "report.pdf").is_file()
    user("rig", "verify", run)
    user("rig", "sim", "bridged")
    user("rig", "piconet", "a-ring")
    user("rig", "init")
    assert "1 passed" in user("pytest")

    firmware = ["run", "pa_monitor", "--set=monitor.firmware=reference", "--", "-k", "polarity"]
    dongle = f"--set=spp_peer.port=bumble:tcp-client:127.0.0.1:{closed_port}"
    pysigrok = [
        "--set=analyzer.backend=pysigrok",
        f"--set=analyzer.device=fieldrig:conn=127.0.0.1/{closed_port}",
    ]
    for extra, arguments, status in [
        ("firmware", firmware, 0),
        ("bluetooth", ["doctor", "--set=bluecore.port=loop://", dongle], 3),
        ("sigrok", ["doctor", *pysigrok], 3),
    ]:
        said = user("rig", *arguments, status=3)
        command = re.search(rf"the extra '{extra}'\. Run: (pip install \".*\")", said)
        assert command, said
        user(*shlex.split(command[1]))
        assert "the extra" not in user("rig", *arguments, status=status)
