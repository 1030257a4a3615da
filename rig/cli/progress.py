"""A progress bar on standard error, shown only to a person at a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_PATIENCE = 0.5
"""Work that ends sooner needs no bar, and is spared the time that loading one takes."""


@contextmanager
def progress_bar(description: str, *, hidden: bool = False) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the fraction done."""
    due = time.monotonic() + _PATIENCE
    show: Callable[[float], None] | None = None

    def update(fraction: float) -> None:
        nonlocal show
        if show is None and not hidden and time.monotonic() > due and sys.stderr.isatty():
            show = _start(description, cleanup)
        if show:
            show(fraction)

    with ExitStack() as cleanup:
        yield update


def _start(description: str, cleanup: ExitStack) -> Callable[[float], None]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = cleanup.enter_context(bar).add_task(escape(description), total=1.0)
    return lambda fraction: bar.update(task, completed=fraction)
