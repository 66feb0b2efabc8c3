"""What all built-in policies share: keys that are checked, state that is saved, and margins."""

from __future__ import annotations

import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from wplink.errors import InputError
from wplink.optimize.common import Setting
from wplink.physics.units import from_db
from wplink.policies.catalogue import CHOICES, COUNTS, LIMITS
from wplink.policies.interface import Knowledge, Link, Plan, Schedule
from wplink.policies.interface.knowledge import usable
from wplink.policies.interface.state import Saved

Derived = TypeVar("Derived")


class Margins(NamedTuple):
    """The linear factors by which a plan understates the SINR of each direction."""

    uplink: float
    downlink: float


@dataclass(kw_only=True, eq=False)
class Keyed(Saved):
    """The base of built-in policies and wrappers. Their fields are scenario keys, which are checked when set."""

    def __post_init__(self) -> None:
        self.state = {}

    def __setattr__(self, name: str, value: Any) -> None:
        if key := self.__dataclass_fields__.get(name):
            ours = (kind for kind in type(self).__mro__ if kind.__module__.startswith("wplink."))
            absent = value is None and key.default is None
            if not absent and any(name in kind.__annotations__ for kind in ours):
                value = _checked(name, value, key.default)
            self.__dict__["_derived"] = {}
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_derived": {}}

    def derived(self, link: Link, make: Callable[[Link], Derived], mobile: int = 0) -> Derived:
        """`make(link)`, cached for that mobile until its link or a key changes.

        The cache is not saved in a checkpoint, so no result may depend on when it was filled.
        """
        cache = self.__dict__["_derived"]
        kept = cache.get((make, mobile))
        if kept is None or kept[0] is not link:
            kept = cache[make, mobile] = link, make(link)
        return kept[1]  # type: ignore[no-any-return]


@dataclass(kw_only=True, eq=False)
class BuiltIn(Keyed, ABC):
    """The base of the built-in policies.

    Attributes:
        margin_db: Both directions are planned for an SINR that is this much lower.
    """

    margin_db: float = 0.0

    def __call__(self, knowledge: Knowledge) -> Plan | Schedule:
        """Plan one block, for the mobile that the knowledge is about."""
        if knowledge.group:
            raise ValueError(
                f"{type(self).__name__} plans for one mobile; set policy.share, or give it one of knowledge.mobiles"
            )
        plan = self.decide(usable(knowledge))
        if knowledge.mobile and isinstance(plan, Schedule):
            for phase in plan.phases:
                phase.mobile = knowledge.mobile
        return plan

    @abstractmethod
    def decide(self, knowledge: Knowledge) -> Plan | Schedule:
        """The same, from knowledge that has been checked."""

    @property
    def margin(self) -> float:
        """The policy's own margin, as a linear factor. A block is planned with `margins`."""
        return from_db(self.margin_db) if self.margin_db else 1.0

    def margins(self, knowledge: Knowledge) -> Margins:
        """The policy's own margin, times those that wrappers ask for in this block."""
        own = self.margin
        return Margins(own * knowledge.uplink_margin, own * knowledge.downlink_margin)

    def setting(self, knowledge: Knowledge, supply_w: float, target: float) -> Setting:
        """The block as a solver takes it.

        A solver divides both SINRs by one margin: the uplink's, times the code's gap. The downlink gets its own
        margin through the MS's noise and self-interference, which are scaled by the ratio of the two.
        """
        link, code = knowledge.link, knowledge.link.code
        ratio = knowledge.downlink_margin / knowledge.uplink_margin
        return Setting(
            power_w=link.power_w,
            bs_noise_w=link.bs_noise_w,
            ms_noise_w=link.ms_noise_w * ratio,
            ms_loop_gain=knowledge.ms_loop_gain * ratio,
            supply_w=supply_w,
            target=target,
            margin=self.margin * knowledge.uplink_margin * code.gap,
            max_sinr=code.max_sinr,
        )


@dataclass(kw_only=True, eq=False)
class Targeted(BuiltIn):
    """A policy that schedules its uplink at a target rate in every block.

    Attributes:
        uplink_rate: The target, in bits per channel use.
        uplink_fraction: If given, the target is this share of the block's own highest uplink rate.
        infeasible: Who gets a block whose target is out of reach: "best-effort" or "downlink-only".
    """

    uplink_rate: float = 2.0
    uplink_fraction: float | None = None
    infeasible: str = "best-effort"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.uplink_fraction is not None and getattr(self, "uplink_weight", None) is not None:
            raise InputError("uplink_fraction and uplink_weight are both given; keep one")

    @property
    def downlink_only(self) -> bool:
        """Whether an infeasible block goes to the downlink."""
        return self.infeasible == "downlink-only"


def _checked(key: str, value: Any, default: Any) -> Any:
    if key in CHOICES:
        if not isinstance(value, str) or value not in CHOICES[key]:
            raise InputError(f"{key} = {value!r}: it must be one of {', '.join(CHOICES[key])}")
    elif limits := LIMITS.get(key) or COUNTS.get(key):
        kind = numbers.Real if key in LIMITS else numbers.Integral
        if isinstance(value, bool) or not isinstance(value, kind) or not limits[0] <= float(value) <= limits[1]:
            whole = "" if key in LIMITS else "whole "
            raise InputError(f"{key} = {value!r}: it must be a {whole}number from {limits[0]:g} to {limits[1]:g}")
        return float(value) if key in LIMITS else int(float(value))
    elif isinstance(default, bool) or key == "learn":
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{key} = {value!r}: it must be True or False")
        return bool(value)
    return value
