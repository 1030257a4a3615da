"""Runs in processes of their own, and a second pair of eyes on served instruments."""

import json
import socket
import subprocess
import sys
import time

from rig.bench.settings import load_bench

WITHOUT_REPORTS = """
from rig import cli
from rig.evidence.run_folder import RunFolder
RunFolder.render = lambda self, record: []
cli.main()
"""


def sets(*overrides):
    return [f"--set={override}" for override in overrides]


def until(condition, patience=60):
    """Returns how long it took."""
    began = time.monotonic()
    while not condition():
        assert time.monotonic() - began < patience, "it never happened"
        time.sleep(0.02)
    return time.monotonic() - began


class Running(subprocess.Popen):
    def __init__(self, folder, arguments, **options):
        self.folder, self._log = folder, folder.with_suffix(".log")
        command = [sys.executable, "-c", WITHOUT_REPORTS, "run", "--out", folder]
        with self._log.open("w") as log:
            super().__init__(
                [*command, *arguments], stdout=log, stderr=log, cwd=folder.parent, **options
            )

    @property
    def said(self):
        return self._log.read_text(encoding="utf-8")

    @property
    def record(self):
        return json.loads((self.folder / "record.json").read_text(encoding="utf-8"))

    @property
    def finished_tests(self):
        journal = self.folder / "journal.jsonl"
        return max(journal.read_bytes().count(b"\n") - 1, 0) if journal.exists() else 0

    def until(self, condition):
        until(lambda: condition() or self.poll() is not None)
        assert condition(), self.said

    def ends_with(self, status):
        assert self.wait(timeout=60) == status, self.said
        assert "Traceback" not in self.said, self.said


class Outputs:
    def __init__(self, bench):
        self.settings = load_bench(bench)[0]

    def ask(self, role, line):
        _, host, port, _ = self.settings.role(role).resource.split("::")
        with socket.create_connection((host, int(port)), timeout=10) as link:
            link.sendall(line.encode() + b"\n")
            with link.makefile() as replies:
                return replies.readline().strip()

    def on(self):
        queries = {"generator": "OUTP1?", "supply": "OUTP?"}
        return {role for role, query in queries.items() if self.ask(role, query) != "0"}
