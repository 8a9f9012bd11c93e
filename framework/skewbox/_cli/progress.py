"""The live display of a running solve."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Iterator
from typing import Any

from skewbox._base.words import printable
from skewbox._reports.digits import above, below
from skewbox._settings.hooks import Progress

DIGITS = 9


class Display:
    """The latest progress. The solve only stores it; rich's thread draws it."""

    def __init__(self, title: str) -> None:
        self.begin(title)

    def begin(self, title: str) -> None:
        self.title = title
        self.progress: Progress | None = None
        self.updated = time.monotonic()

    def update(self, progress: Progress) -> None:
        self.progress, self.updated = progress, time.monotonic()

    def __rich__(self) -> Any:
        from rich.columns import Columns
        from rich.console import Group
        from rich.text import Text

        progress, waited = self.progress, time.monotonic() - self.updated
        title = Text(printable(self.title), style="bold")
        if progress is None:
            return title + Text(f"  starting, {waited:.0f} s", style="not bold dim")
        figures = {
            "lower bound": below(progress.lower, DIGITS),
            "upper bound": above(progress.upper, DIGITS),
            "gap": f"{progress.gap:.2g}",
            "nodes": f"{progress.nodes:,}",
            "open boxes": f"{progress.open_boxes:,}",
            "regions": f"{progress.regions:,}",
            "time": f"{progress.seconds + waited:.1f} s",
        }
        if progress.ends:
            figures["ends proved"] = f"{progress.ends_done:,} of {progress.ends:,}"
        cells = [Text.assemble((name, "dim"), "\n", value) for name, value in figures.items()]
        title += Text("  Ctrl-C stops, and keeps what is proved", style="not bold dim")
        return Group(title, Columns(cells, padding=(0, 3)))


@contextlib.contextmanager
def live_display(title: str, *, quiet: bool) -> Iterator[Display]:
    """A display that is drawn on standard error, if that is a terminal, and then erased."""
    display = Display(title)
    if quiet or sys.stderr is None or not sys.stderr.isatty():
        yield display
        return
    from rich.console import Console
    from rich.live import Live

    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    with Live(display, console=console, transient=True, redirect_stdout=sys.stdout.isatty()):
        yield display
