"""Steps that many of the suite's tests share."""

import pytest

from rig.dp import RefusedError


def exchanges_data(slave):
    try:
        slave.exchange()
    except RefusedError:
        return False
    return True


def pattern(slave, first):
    """Outputs that are not zero."""
    if not slave.station.outputs:
        pytest.skip("needs a module with outputs")
    return bytes((first + at) % 255 + 1 for at in range(slave.station.outputs))


def require(slave, keyword):
    if not slave.gsd.says(keyword):
        pytest.skip(f"the GSD file does not declare {keyword}")
