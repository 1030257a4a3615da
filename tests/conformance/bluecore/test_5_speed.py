"""How fast and how soon data crosses, and what the frame size has to do with it."""

import math
import statistics

import pytest

from .procedure import pattern

FRAME_SIZES = (32, 64, 127, 174, 250, 330, 369, 370, 500, 667)


def at_each_frame_size(bluecore, spp_peer):
    for size in FRAME_SIZES:
        channel = spp_peer.listen(frame_size=size)
        bluecore.connect(spp_peer.address, channel, frame_size=size)
        yield bluecore.frame_size
        bluecore.disconnect()


def crossing_time(bluecore, spp_peer, clock, data):
    began = clock.now()
    bluecore.write(data)
    assert spp_peer.read(len(data)) == data, "The data did not arrive as it was sent."
    return clock.now() - began


@pytest.mark.requirement("BC-SPD-01")
def test_throughput(bluecore, spp_peer, clock, measure):
    """Stream data to the peer at each frame size. The ceiling is the UART's rate or the chip's."""
    ceiling = min(bluecore.uart_rate, measure.condition("the chip's limit"))
    data = pattern(ceiling / 8 * measure.condition("time at the ceiling"))
    rates = {
        size: 8 * len(data) / crossing_time(bluecore, spp_peer, clock, data)
        for size in at_each_frame_size(bluecore, spp_peer)
    }
    best, usual = max(rates.values()), rates.get(127, math.nan)
    cost = 100 * (1 - usual / best)
    measure.plot(
        "Throughput against frame size",
        rates.items(),
        x=("Frame size", "octets"),
        y=("Throughput", "bit/s"),
        marks={f" 127 octets cost {cost:.0f} %": 127, " two frames no longer fit": 370},
    )
    measure("best throughput", best)
    measure("best share of the ceiling", 100 * best / ceiling)
    measure("throughput with 127 octets", usual)
    measure("cost of 127 octets", cost)


@pytest.mark.requirement("BC-SPD-02")
def test_latency(bluecore, spp_peer, clock, measure):
    """Time one full frame from the host to the peer, at each frame size: the median of five."""
    latencies = {}
    for size in at_each_frame_size(bluecore, spp_peer):
        times = []
        for _ in range(5):
            bluecore.wait(0.05)
            times.append(crossing_time(bluecore, spp_peer, clock, pattern(size)))
        latencies[size] = statistics.median(times)
    measure.plot(
        "Latency against frame size",
        latencies.items(),
        x=("Frame size", "octets"),
        y=("Latency", "s"),
    )
    on_the_uart = {size: 8 * size / bluecore.uart_rate for size in latencies}
    measure(
        "longest latency beyond the UART's", max(latencies[s] - on_the_uart[s] for s in latencies)
    )
