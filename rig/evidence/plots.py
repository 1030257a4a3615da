"""Draws a record's plots as SVG."""

import warnings
from io import BytesIO

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rig.evidence.record import Panel, Plot
from rig.support.plot_style import INK, MARK, STYLE
from rig.support.units import scale_for

_MOST_JOINED = 64
_ABOVE, _BELOW, _LEFT, _RIGHT = 0.35, 0.5, 0.75, 0.2


def render_svg(plot: Plot, inches: float = 8.0) -> bytes:
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        # The viewer draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        image = BytesIO()
        _figure(plot, inches).savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return image.getvalue()


def _figure(plot: Plot, width: float) -> Figure:
    # Placed by hand, in inches: automatic layout would triple the time for a report.
    lanes = all(panel.style == "logic" for panel in plot.panels)
    height = 0.55 if lanes else width * (0.19 if len(plot.panels) > 1 else 0.4)
    between = 0.15 if lanes else _ABOVE + _BELOW
    total = _ABOVE + len(plot.panels) * (height + between) - between + _BELOW
    figure = Figure(figsize=(width, total))
    for index, panel in enumerate(plot.panels):
        bottom = total - _ABOVE - index * (height + between) - height
        axes = figure.add_axes(
            (_LEFT / width, bottom / total, 1 - (_LEFT + _RIGHT) / width, height / total)
        )
        _draw(axes, panel)
        axes.set_title(panel.title or (plot.title if index == 0 else ""), y=1.0)
        if lanes and index < len(plot.panels) - 1:
            axes.set_xlabel("")
            axes.tick_params(labelbottom=False)
    return figure


def _draw(axes: Axes, panel: Panel) -> None:
    x_divisor, x_unit = scale_for(max(map(abs, panel.x), default=0), panel.x_unit)
    y_divisor, y_unit = scale_for(max(map(abs, panel.y), default=0), panel.y_unit)
    x, y = np.divide(panel.x, x_divisor), np.divide(panel.y, y_divisor)
    match panel.style:
        case "line":
            axes.plot(x, y, color=INK, linewidth=1)
        case "envelope":
            axes.fill_between(x[::2], y[::2], y[1::2], step="post", color=INK, linewidth=0.6)
        case "logic":
            axes.step(x, y, where="post", color=INK, linewidth=1)
            axes.set(ylim=(-0.2, 1.2), yticks=[0, 1])
        case "points":
            is_dense = len(x) > _MOST_JOINED
            axes.plot(
                x, y, "o" if is_dense else "o-", color=INK, linewidth=1, markersize=3 - is_dense
            )
    for index, (label, at) in enumerate(panel.marks.items()):
        axes.axvline(at / x_divisor, color=MARK, linewidth=1, linestyle="--")
        place = at / x_divisor, 0.6 - 0.12 * index
        # On whichever side of its line there is more room.
        side = "right" if place[0] > np.mean(axes.get_xlim()) else "left"
        axes.text(
            *place, f"\xa0{label}\xa0", color=MARK, ha=side, transform=axes.get_xaxis_transform()
        )
    for label, at in panel.levels.items():
        axes.axhline(at / y_divisor, color=MARK, linewidth=1, linestyle="--")
        place = 0.01, at / y_divisor
        axes.text(*place, label, color=MARK, va="bottom", transform=axes.get_yaxis_transform())
        axes.set_ylim(min(0, y.min(initial=0)), 1.15 * y.max(initial=at / y_divisor))
    axes.margins(x=0.02 if panel.style == "points" else 0)
    axes.grid()
    axes.set_axisbelow(True)
    axes.set_xlabel(f"{panel.x_label} ({x_unit})" if x_unit else panel.x_label)
    axes.set_ylabel(f"{panel.y_label} ({y_unit})" if y_unit else panel.y_label)
