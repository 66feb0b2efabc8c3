"""The BS's array with a choice of its antennas moved to the front, where every policy expects the transmit antennas."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wplink._arrays import Complex, frozen
from wplink.errors import InputError
from wplink.physics.evaluator import sends
from wplink.physics.statistics import ChannelStatistics
from wplink.policies.interface import Knowledge, Link, Phase, Schedule

Choice = tuple[int, ...]  # the numbers of the N_t transmit antennas, in rising order
Order = NDArray[np.intp]  # for each place in the new array, the real antenna's number


class Renumbering:
    """Renumbers all that a policy knows about the BS's antennas, and gives its phases the real numbers back."""

    def __init__(self, link: Link, choice: Choice) -> None:
        self.choice = choice
        self.order = np.array([*choice, *(antenna for antenna in range(link.antennas) if antenna not in choice)])
        self.loop_entries = self.order[len(choice) :, None] * link.antennas + self.order[: len(choice)]
        self.link, old = link, link.statistics
        if old.mean.size:
            new = ChannelStatistics(old.mean[:, self.order], _both_axes(old.covariance, self.order))
            # Policies keep what they derive from a link, so it stays the same object if it can.
            if not (np.array_equal(new.mean, old.mean) and np.array_equal(new.covariance, old.covariance)):
                self.link = replace(link, statistics=new)

    def knowledge(self, knowledge: Knowledge, whole_loop: Complex) -> Knowledge:
        """The renumbered copy of `usable` knowledge, given the BS's `whole_loop` (N × N). It needs no new check."""
        channel, bs_loop = knowledge.channel.take(self.order, axis=1), whole_loop.take(self.loop_entries)
        channel.setflags(write=False)
        bs_loop.setflags(write=False)
        return knowledge.changed(
            link=self.link,
            channel=channel,
            bs_loop=bs_loop,
            past_estimates=_PastEstimates(knowledge.past_estimates, self.order),
            belief=knowledge.belief and _Belief(knowledge.belief, self.order),
            _whole_loop=None,
            _checked=(channel, bs_loop, knowledge.ms_loop, knowledge.ms_loop_gain),
        )

    def restored(self, schedule: Schedule) -> Schedule:
        """A schedule that was planned on renumbered knowledge, for the real array."""
        return replace(schedule, phases=[self._restored(phase) for phase in schedule.phases])

    def _restored(self, phase: Phase) -> Phase:
        if phase.transmit is not None:
            raise InputError("the policy chooses its own transmit antennas, so it needs no antenna selection")
        if np.shape(phase.beam) == self.order.shape:  # all antennas send
            return replace(phase, beam=np.asarray(phase.beam)[self.order.argsort()])
        if phase.bs_combining or (phase.beam is None and not sends(phase)):  # all antennas receive, or none is used
            return phase
        return replace(phase, transmit=self.choice)


def _both_axes(covariance: Complex, order: Order) -> Complex:
    return covariance[..., order[:, None], order]


@dataclass(slots=True)
class _PastEstimates(Sequence[tuple[int, Complex]]):
    """Each estimate is renumbered when it is read, as few policies read any."""

    estimates: Sequence[tuple[int, Complex]]
    order: Order

    def __len__(self) -> int:
        return len(self.estimates)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        block, estimate = self.estimates[index]
        return block, frozen(estimate[:, self.order])


@dataclass(slots=True)
class _Belief:
    """The same for `Knowledge.belief`."""

    belief: Any
    order: Order

    @property
    def mean(self) -> Complex:
        return np.take(self.belief.mean, self.order, axis=-1)

    @property
    def covariance(self) -> Complex:
        return _both_axes(self.belief.covariance, self.order)

    def draw(self, n: int) -> Complex:
        return np.take(self.belief.draw(n), self.order, axis=-1)
