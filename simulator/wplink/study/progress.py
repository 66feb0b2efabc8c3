"""Progress on stderr: a live bar on a terminal, and a line now and then in a log file."""

from __future__ import annotations

import datetime
import time
from collections.abc import Iterable, Iterator
from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskProgressColumn, TimeRemainingColumn

_LINE_SECONDS = 10.0
_QUIET_SECONDS = 2.0  # a chore that is over by then is not worth showing


class Meter:
    """Counts towards `total`, and shows that inside a `with` statement."""

    def __init__(self, show: bool, done: int, total: int, unit: str = "blocks", title: str = "") -> None:
        console = Console(stderr=True)
        self._show, self._live = show, show and (console.is_terminal or console.is_jupyter)
        self._unit, self._title, self._last_line = unit, title, time.monotonic()
        columns = BarColumn(), TaskProgressColumn(), MofNCompleteColumn(), unit, TimeRemainingColumn(), "left"
        options: dict[str, Any] = {"refresh_per_second": 4, "redirect_stdout": False, "speed_estimate_period": 120}
        self._bar = Progress(*([title] if title else []), *columns, console=console, **options)
        self._task = self._bar.add_task("", total=total, completed=done)

    def __enter__(self) -> Self:
        if self._live:
            self._bar.start()
        elif self._title:
            self._print_line()
        return self

    def __exit__(self, kind: Any, *_: Any) -> None:
        if self._live:
            self._bar.stop()
        elif kind is None:
            self._print_line()

    def advance(self, count: int) -> None:
        """Count so many more as done."""
        self._bar.advance(self._task, count)
        if not self._live and time.monotonic() - self._last_line > _LINE_SECONDS:
            self._print_line()

    def shift(self, done: int = 0, total: int = 0) -> None:
        """Change the count and its goal by these, without any effect on the measured speed."""
        state = self._bar.tasks[0]
        state.completed, state.total = state.completed + done, (state.total or 0) + total

    def _print_line(self) -> None:
        if self._show:
            state, self._last_line = self._bar.tasks[0], time.monotonic()
            left = "?" if state.time_remaining is None else datetime.timedelta(seconds=state.time_remaining)
            line = f"{state.percentage:3.0f}% {state.completed:.0f}/{state.total:.0f} {self._unit}, {left} left"
            self._bar.console.print(f"{self._title} {line}" if self._title else line, highlight=False)


def track(show: bool, items: Iterable[Any], total: int, title: str) -> Iterator[Any]:
    """The items, with a meter once they have taken a while."""
    rest, began = iter(items), time.monotonic()
    for done, item in enumerate(rest, 1):
        yield item
        if show and done < total and time.monotonic() - began > _QUIET_SECONDS:
            with Meter(show, done, total, "parts", title) as meter:
                for item in rest:
                    yield item
                    meter.advance(1)
