"""Progress on stderr: a live bar on a terminal, and a line now and then in a log file."""

from __future__ import annotations

import datetime
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskProgressColumn, TimeRemainingColumn

_LINE_SECONDS = 10.0


@contextmanager
def reporter(show: bool, done: int, total: int) -> Iterator[Callable[[int], None]]:
    """A function to call with each number of blocks that finish."""
    if not show:
        yield lambda blocks: None
        return
    console = Console(stderr=True)
    columns = BarColumn(), TaskProgressColumn(), MofNCompleteColumn(), "blocks", TimeRemainingColumn(), "left"
    bar = Progress(*columns, console=console, refresh_per_second=4, redirect_stdout=False, speed_estimate_period=120)
    task, last_line = bar.add_task("", total=total, completed=done), time.monotonic()

    def print_line() -> None:
        state = bar.tasks[task]
        left = "?" if state.time_remaining is None else datetime.timedelta(seconds=state.time_remaining)
        console.print(f"{state.percentage:3.0f}% {state.completed:.0f}/{total} blocks, {left} left", highlight=False)

    def report(blocks: int) -> None:
        nonlocal last_line
        bar.advance(task, blocks)
        if not live and time.monotonic() - last_line > _LINE_SECONDS:
            last_line = time.monotonic()
            print_line()

    if live := console.is_terminal or console.is_jupyter:
        with bar:
            yield report
    else:
        yield report
        print_line()
