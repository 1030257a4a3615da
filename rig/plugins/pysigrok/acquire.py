"""Captures with a pysigrok driver, and prints each channel's first level and changes as JSON.

Arguments: DRIVER[:OPTION=VALUE]... CHANNELS RATE COUNT. A count of 0 only opens the device.
"""

import errno
import json
import sys
from contextlib import redirect_stdout, suppress
from importlib.metadata import entry_points
from importlib.util import find_spec
from typing import Any

from rig.errors import suggestion

_ABSENT = (errno.ENOENT, errno.ENODEV, errno.ECONNREFUSED)


def capture(device: str, channels: str, rate: str, count: str) -> dict[str, Any]:
    if find_spec("sigrokdecode") is None:
        return {"problem": "no pysigrok"}
    name, *given = device.split(":")
    # Only the one that is wanted is loaded, so that another's broken plug-in does no harm.
    drivers = {
        entry.name.replace("_", "-"): entry for entry in entry_points(group="pysigrok.hardware")
    }
    if (entry := drivers.get(name.replace("_", "-"))) is None:
        return {
            "problem": "settings",
            "text": f"there is no such driver. {suggestion(name, drivers)}",
        }
    options = dict(option.partition("=")[::2] for option in given)
    try:
        driver = entry.load()(channels, **options, **({"samplerate": rate} if int(rate) else {}))
    except (ValueError, TypeError) as error:
        return {"problem": "settings", "text": str(error)}
    except OSError as error:
        if error.errno not in _ABSENT and "FileNotFoundError" not in str(error):
            raise
        return {"problem": "absent", "text": error.strerror or str(error)}
    if not int(count):
        return {"name": driver.longname}

    print("fieldrig: acquiring", file=sys.stderr, flush=True)
    driver.acquire(int(count), {}, True)
    return {"channels": _changes(driver), "samples": driver.samplenum}


def _changes(driver: Any) -> dict[str, list[int]]:
    names = list(driver.logic_channels)
    levels = driver.wait([])
    first = driver.samplenum
    changes = [[level] for level in levels[: len(names)]]
    with suppress(EOFError):
        while True:
            before, levels = levels, driver.wait([{bit: "e"} for bit in range(len(names))])
            for bit, found in enumerate(changes):
                if levels[bit] != before[bit]:
                    found.append(driver.samplenum - first)
    return dict(zip(names, changes, strict=True))


if __name__ == "__main__":
    with redirect_stdout(sys.stderr):  # Drivers print their warnings.
        result = capture(*sys.argv[1:])
    json.dump(result, sys.stdout)
