"""What the terminal shows while a command works."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from time import monotonic
from typing import NamedTuple

from rich import progress
from rich.console import Console

from flexcell.results import Progress

_UPDATE_EVERY_S = 0.05
"""An update takes as long as a tenth of a small run's step."""


class Bar(NamedTuple):
    progress: Progress | None
    notify: Callable[[str], None]
    """Prints a line above the bar."""
    waiting: Callable[[str], None]
    """Says what is going on, in place of the count."""


@contextmanager
def progress_bar(noun: str = "Step") -> Iterator[Bar]:
    """A bar on the terminal, and none in a log or a pipe."""
    if not sys.stderr.isatty():
        yield Bar(None, partial(print, flush=True), lambda text: None)
        return
    # A descriptor of its own, since Pyomo redirects the standard ones while HiGHS solves.
    with (
        os.fdopen(os.dup(sys.stderr.fileno()), "w", encoding=sys.stderr.encoding) as terminal,
        progress.Progress(
            progress.TextColumn("{task.description}"),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=Console(file=terminal),
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        ) as bar,
    ):
        task, due_at = bar.add_task("Setting up", total=None), 0.0

        def advance(done: int, steps: int) -> None:
            nonlocal due_at
            if (now := monotonic()) >= due_at or done == steps:
                due_at, text = now + _UPDATE_EVERY_S, f"{noun} {done:,} of {steps:,}"
                bar.update(task, completed=done, total=steps, description=text)

        def waiting(text: str) -> None:
            nonlocal task, due_at
            bar.remove_task(task)  # Only a new task can be without a total again.
            task, due_at = bar.add_task(text, total=None), 0.0

        yield Bar(advance, partial(bar.console.out, highlight=False), waiting)
