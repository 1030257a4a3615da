"""Builds small networks for the tests, and looks at what they have sent."""

from rig.network.network import Network
from rig.network.topology import load_network


def build(name, *overrides, seconds=0):
    network = Network(load_network(name, overrides))
    network.run(seconds)
    return network


def quiet(name, *overrides, seconds=0):
    """Without the file's EMI."""
    segments = load_network(name).description.segments
    return build(name, *(f"segments.{s}.emi=[]" for s in segments), *overrides, seconds=seconds)


def sent(network, segment, since=0.0):
    return [t for t in network.media[segment].history if t.start >= since and t.reading]


def exchanges_during(network, seconds):
    network.clear()
    network.run(seconds)
    return {name: slave.exchanges for name, slave in network.slaves.items()}
