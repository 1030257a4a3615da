"""The look of the rig's plots."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rig.support.output import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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


@contextmanager
def drawing(path: Path, width: float, height: float) -> Iterator["Figure"]:
    """A figure of that many inches, which is saved when the block ends."""
    import matplotlib as mpl
    from matplotlib.figure import Figure

    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield (figure := Figure(figsize=(width, height), layout="constrained"))
        with replacing(path) as file:
            figure.savefig(file, format=path.suffix[1:].lower(), dpi=120)
