"""The policies for the paper's block that take the newest estimate for the true channel."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass

from wplink.policies.adaptive import Adaptive
from wplink.policies.interface import Knowledge, Link, Plan
from wplink.policies.paper.designer import Designer
from wplink.policies.paper.known_channel import HalfDuplex, JointOptimum, LineSearch, WeightedSum, ZeroForcing


@dataclass(kw_only=True, eq=False)
class FullCsi(Adaptive):
    """The base of these policies. Each one names the `Designer` that plans its blocks."""

    def plan(self, knowledge: Knowledge) -> Plan:
        """Plan one block of a harvest and then data."""
        return self.derived(knowledge.link, self.designer).draw_up(knowledge)

    @abstractmethod
    def designer(self, link: Link) -> Designer:
        """The designer for all blocks on that link."""


@dataclass(kw_only=True, eq=False)
class Optimal(FullCsi):
    """The paper's block with the highest downlink rate for the uplink's target.

    It optimises α and the beams of both ends together, as `wplink.optimize.optimal` does. That is the global optimum
    for an MS with two antennas, and a local one for a larger MS.

    Attributes:
        uplink_weight: In place of a target, seek the highest downlink + `uplink_weight` × uplink.
    """

    uplink_weight: float | None = None

    def designer(self, link: Link) -> Designer:
        return JointOptimum(self, link) if self.uplink_weight is None else WeightedSum(self, link, self.uplink_weight)


@dataclass(kw_only=True, eq=False)
class Zf(FullCsi):
    """The paper's closed form: a zero-forcing beam that leaves the uplink untouched, and the least α for the target."""

    def designer(self, link: Link) -> Designer:
        return ZeroForcing(self, link)


@dataclass(kw_only=True, eq=False)
class SdrLineSearch(FullCsi):
    """The paper's Algorithm 1: the first feasible α on a grid, and a semidefinite relaxation there, on CVXPY.

    Attributes:
        alpha_step: The grid's step, as a share of the block.
    """

    alpha_step: float = 0.01

    def designer(self, link: Link) -> Designer:
        return LineSearch(self, link, self.alpha_step)


@dataclass(kw_only=True, eq=False)
class HdAc(FullCsi):
    """The paper's half-duplex baseline with all antennas at both ends. `HdOptimal` is the fairer one.

    Each direction has half of the time after the harvest.

    Attributes:
        spend_all: Let the MS spend its whole harvest. In the paper it uses half.
    """

    spend_all: bool = False

    def designer(self, link: Link) -> Designer:
        return HalfDuplex(self, link, all_antennas=True, spend_all=self.spend_all)


@dataclass(kw_only=True, eq=False)
class HdRfc(FullCsi):
    """The paper's half-duplex baseline with the full-duplex radios. `HdOptimal` is the fairer one.

    Each direction has half of the time after the harvest.

    Attributes:
        spend_all: Let the MS spend its whole harvest. In the paper it uses half.
    """

    spend_all: bool = False

    def designer(self, link: Link) -> Designer:
        return HalfDuplex(self, link, all_antennas=False, spend_all=self.spend_all)
