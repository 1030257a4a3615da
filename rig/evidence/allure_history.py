"""A run's entry in Allure's history lies in its folder, where the runs beside it find it."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from rig.evidence.record import RunRecord

FOLDER = "allure-history"
_LONGEST = 20


def entry_path(run_folder: Path, record: RunRecord) -> Path:
    """A run on models is no history of one on hardware."""
    bench = hashlib.sha256(ascii((record.bench.name, record.simulated)).encode()).hexdigest()[:12]
    return run_folder / FOLDER / f"{bench}-{record.started.timestamp():017.6f}.json"


def earlier_entries(own: Path) -> list[str]:
    """Oldest first, each as one line."""
    pattern = f"*/{FOLDER}/{own.name.partition('-')[0]}-*.json"
    beside = own.parents[1].resolve().parent.glob(pattern)
    earlier = {path.name: path for path in beside if path.name < own.name}
    entries = []
    for name in sorted(earlier)[-_LONGEST:]:
        with suppress(OSError, ValueError, TypeError, KeyError):
            entry = json.loads(earlier[name].read_bytes())
            entries += [json.dumps(entry)] * isinstance(entry["testResults"], dict)
    return entries
