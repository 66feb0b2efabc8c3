"""Errors, warnings and notices as single lines on stderr."""

from __future__ import annotations

import io
import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from wplink.errors import InputError, SimulationError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def say(message: str) -> None:
    """Print a line on stderr, so that stdout holds only results."""
    print(message, file=sys.stderr)


class _Notices(logging.Handler):
    """Each notice once, however many workers send it."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            say(message)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"warning: {message}")


@contextmanager
def plain_messages() -> Iterator[None]:
    """Show notices, warnings and errors as single lines. An error ends the program, with no traceback."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page has no Greek letters
    logger, handler = logging.getLogger("wplink"), _Notices()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            yield
    except (InputError, SimulationError) as error:
        say(f"error: {error}")
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
    finally:
        logger.removeHandler(handler)
