"""A point in a block at which processes wait for each other."""

from __future__ import annotations

from typing import Any

import simpy


class Meeting:
    """It is complete once each of its speakers has given its news. The same meeting is reopened for every block.

    Whoever comes before that waits. Whoever comes later goes on at once, which saves SimPy an event.
    """

    __slots__ = ("_env", "_missing", "_over", "_waiting", "news")

    def __init__(self, env: simpy.Environment, speakers: int) -> None:
        self._env, self._missing = env, speakers
        self.news: list[Any] = [None] * speakers
        self._over = simpy.Event(env).succeed(self.news)  # SimPy soon processes it, and it then holds nobody up
        self._waiting: simpy.Event | None = None

    def say(self, speaker: int, news: Any) -> bool:
        """Give a speaker's news. Returns whether that completed the meeting."""
        self.news[speaker] = news
        self._missing -= 1
        if not self._missing and self._waiting is not None:
            self._waiting.succeed(self.news)
            self._waiting = None
        return not self._missing

    def wait(self) -> simpy.Event:
        """The event that brings the list of all the news."""
        if not self._missing:
            return self._over
        if self._waiting is None:
            self._waiting = simpy.Event(self._env)
        return self._waiting

    def reopen(self) -> None:
        """Expect every speaker again."""
        self._missing = len(self.news)
