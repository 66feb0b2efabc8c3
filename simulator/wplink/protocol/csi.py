"""When the MS trains, and what the BS has learnt from that by now."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from wplink._arrays import Complex
from wplink.physics.timeline import Timeline
from wplink.protocol.path import Timelines

REMEMBERED = 16  # estimates that the BS keeps


@dataclass(frozen=True)
class Training:
    """Pilots take `fraction` of every `period`-th block. The BS can use them `delay` blocks later."""

    fraction: float = 0.0
    period: int = 1
    delay: int = 0
    loop_delay: int = 0


class Csi:
    """The BS's channel estimates. The link trained as usual in the `past` blocks before block 0."""

    def __init__(self, training: Training, estimates: Timeline, truth: Timelines, past: int) -> None:
        self.training, self.estimates, self.truth = training, estimates, truth
        self._first_round = -max(past // training.period, 1) * training.period
        self.usable: deque[tuple[int, Complex]] = deque(maxlen=REMEMBERED)
        self.assume_all_heard(0)

    def assume_all_heard(self, block: int) -> None:
        """Be as at the start of this block, had every round of pilots before it been heard."""
        period = self.training.period
        oldest = (block // period - self.training.delay // period - 1 - REMEMBERED) * period
        self.state = range(max(oldest, self._first_round), block, period)

    def loops_from(self, block: int) -> Iterator[tuple[Complex, Complex]]:
        """H_B and G as they are known in this block and in each that follows."""
        measured = block - self.training.loop_delay
        return zip(self.truth.bs_loop.starting_at(measured), self.truth.ms_loop.starting_at(measured), strict=True)

    def newest(self, block: int, heard: bool) -> tuple[int, Complex]:
        """Take note of this block's pilots. Returns the newest usable estimate's block, and the estimate."""
        on_their_way = self._on_their_way
        if heard:
            on_their_way.append(block)
        while on_their_way and on_their_way[0] <= block - self.training.delay:
            trained = on_their_way.popleft()
            self.usable.append((trained, self.estimates[trained]))
        return self.usable[-1]

    def missed_latest(self, block: int) -> bool:
        """Whether the latest round of pilots up to `block` went unheard."""
        heard = self._on_their_way[-1] if self._on_their_way else self.usable[-1][0]
        return block - heard >= self.training.period

    @property
    def state(self) -> Any:
        return [*(block for block, _ in self.usable), *self._on_their_way]

    @state.setter
    def state(self, blocks: Any) -> None:
        self._on_their_way = deque(blocks)
        self.usable.clear()
