"""A PA loop of models, with a view of their insides that no conformance test has."""

from rig.bench.connectors import ModelConnector
from rig.bench.pa_loop import PaLoop
from rig.bench.settings import load_bench
from rig.drivers.observer import NoObserver
from rig.models.simulation import Simulation
from rig.support.transcript import Transcript


class Wired:
    def __init__(self, cleanup, overrides, prepare=None):
        settings = load_bench("virtual", ["monitor.connect_time=0", *overrides])[0]
        self.clock, self.transcript, self.blocks = Simulation(), Transcript(), []
        self.transcript.restart(self.clock)
        endpoints = PaLoop.models(settings, self.clock, seed=0)
        self.models = {
            role: endpoints[role].connect.__self__ for role in ("generator", "supply", "scope")
        }
        self.models["generator"].output.listeners.append(self.blocks.append)
        if prepare:
            prepare(self.models)
        loop = PaLoop(settings, ModelConnector(self.clock, endpoints, self.transcript, cleanup))
        for role in loop.ROLES:
            loop.connect(role)
        vars(self).update(loop.drivers(NoObserver()))

    @property
    def output_is_on(self):
        self.clock.sleep(0.001)
        return self.models["generator"].settings.output
