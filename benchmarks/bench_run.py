"""The default `rig run`, with all suites and reports."""

import sys
import tempfile
from itertools import count
from pathlib import Path

from measuring import Targets, median_seconds, run_quietly

targets = Targets()
with tempfile.TemporaryDirectory() as scratch:
    folders = (Path(scratch, str(number)) for number in count())

    def run():
        run_quietly(sys.executable, "-m", "rig", "run", "--out", next(folders))

    targets.at_most("the default run", median_seconds(run, runs=3), 60, "s")
    page = Path(scratch, "3", "allure", "index.html")
    if page.exists():
        targets.at_most("its Allure page", page.stat().st_size / 1e6, 25, "MB")
    else:
        print("There is no Allure, so that time lacks its page.")
targets.exit()
