"""Telegrams that the analog PA decoder gets in white noise, beside an ideal receiver.

Draws docs/images/pa-noise.svg.
"""

from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from measuring import Targets
from scipy.special import erfc

from rig import pa
from rig.protocols.profibus.traffic import Traffic
from rig.signals.capture import Trace
from rig.signals.decoding.pa_analog import PaAnalogDecoder
from rig.support.plot_style import INK, MARK, STYLE

RATE, OCTETS, TELEGRAMS, SUPPLY = 1e6, 20, 2000, 24.0


def ideal_share(decibels):
    """Of a receiver that knows the clock and where each telegram lies."""
    return (1 - erfc(np.sqrt(10 ** (decibels / 10))) / 2) ** (8 * OCTETS)


def our_share(decibels):
    random = np.random.default_rng(round(10 * decibels))
    traffic, arrived = Traffic(seed=round(10 * decibels)), 0
    for rate_error in np.linspace(-0.002, 0.002, 5):
        sent = [traffic.make(size=OCTETS - 9) for _ in range(TELEGRAMS // 5)]
        waveform = pa.waveform(sent, rate_error=rate_error)
        signal = waveform.render(RATE)
        bit_energy = (
            np.sum(signal.volts.astype(float) ** 2)
            / RATE
            / (np.diff(waveform.spans).sum() / pa.BIT)
        )
        noise = np.sqrt(bit_energy / 10 ** (decibels / 10) / 2 * RATE)
        volts = signal.volts + random.normal(SUPPLY, noise, len(signal.volts)).astype("f4")
        frames = PaAnalogDecoder().feed(Trace(volts, RATE), last=True)
        arrived += len({f.octets for f in frames if not f.error} & {t.pa for t in sent})
    return arrived / TELEGRAMS


levels = np.arange(5, 12.1, 0.5)
ours = np.array([our_share(level) for level in levels])
fine = np.linspace(levels[0], levels[-1], 200)
with mpl.rc_context(STYLE):
    figure = Figure(figsize=(6.5, 3.4), layout="constrained")
    axes = figure.subplots()
    axes.plot(fine, 100 * ideal_share(fine), color=MARK, linestyle="--", label="ideal receiver")
    axes.plot(levels, 100 * ours, "o-", color=INK, markersize=3, label="rig decode")
    axes.set(
        xlabel="Eb/N0 (dB)",
        ylabel="Telegrams that arrive (%)",
        title=f"PA telegrams of {OCTETS} octets in white noise",
    )
    axes.grid()
    axes.legend(loc="lower right")
    figure.savefig(
        Path(__file__).parents[1] / "docs/images/pa-noise.svg",
        metadata={"Date": None, "Creator": None},
    )

needs = (
    np.interp(0.99, np.maximum.accumulate(ours), levels),
    np.interp(0.99, ideal_share(fine), fine),
)
print("99 % arrive from {:.1f} dB on; an ideal receiver needs {:.1f} dB".format(*needs))
targets = Targets()
targets.at_least("telegrams that arrive at 11 dB", 100 * ours[levels == 11].item(), 99, "%")
targets.exit()
