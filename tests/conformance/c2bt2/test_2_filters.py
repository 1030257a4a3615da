"""The adapter's own filters pass what they should, and nothing else."""

import pytest

from .procedure import content, drain, frame, settle


def misjudged(can, c2bt2, clock, wanted, unwanted):
    for message in wanted + unwanted:
        can.send(message)
        clock.sleep(0.02)
    return len({*map(content, drain(c2bt2))} ^ {*map(content, wanted)})


@pytest.mark.requirement("C2-FLT-01")
@pytest.mark.parametrize("bits", [11, 29])
def test_truth_table(can, c2bt2, clock, measure, bits):
    """Flip each bit of the identifier, under each value of its mask bit and of its filter bit."""
    settle(can, c2bt2)
    extended, ones = bits == 29, (1 << bits) - 1
    alternate = 0x1555_5555 & ones
    for code, mask in [(0, ones), (ones, ones), (0, alternate), (ones, alternate ^ ones)]:
        c2bt2.set_hardware_filters([{"can_id": code, "can_mask": mask, "extended": extended}])
        flips = {1 << bit: frame(code ^ 1 << bit, extended=extended) for bit in range(bits)}
        wanted = [frame(code, extended=extended), *(flips[bit] for bit in flips if not bit & mask)]
        unwanted = [flips[bit] for bit in flips if bit & mask]
        measure("frames misjudged", misjudged(can, c2bt2, clock, wanted, unwanted))


@pytest.mark.requirement("C2-FLT-02")
def test_both_filters(can, c2bt2, clock, measure):
    """Give each filter an identifier of its own. A frame that matches either must pass."""
    settle(can, c2bt2)
    c2bt2.set_hardware_filters(
        [{"can_id": code, "can_mask": 0x7FF, "extended": False} for code in (0x685, 0x123)]
    )
    wanted, unwanted = [frame(0x685), frame(0x123)], [frame(0x684), frame(0x023), frame(0x7A7)]
    measure("frames misjudged", misjudged(can, c2bt2, clock, wanted, unwanted))
