"""The look of the rig's plots."""

from typing import Any

INK, MARK = "#1f5fa8", "#b3261e"
STYLE: dict[Any, object] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e4e4e4",
    "svg.fonttype": "none",
    "svg.hashsalt": "fieldrig",
    # Labels are users' text, in which a dollar sign is no formula.
    "text.parse_math": False,
}
