"""What all built-in policies share: keys that are checked, state that is saved, and a margin."""

from __future__ import annotations

import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from wplink.errors import InputError
from wplink.optimize.common import Setting
from wplink.physics.units import from_db
from wplink.policies.catalogue import CHOICES, COUNTS, LIMITS
from wplink.policies.interface import Knowledge, Link, Plan, Schedule
from wplink.policies.interface.knowledge import usable

Derived = TypeVar("Derived")


@dataclass(kw_only=True, eq=False)
class BuiltIn(ABC):
    """A policy's fields are its scenario keys. What it remembers is plain data in `state`, which a checkpoint saves."""

    margin_db: float = 0.0

    def __post_init__(self) -> None:
        self.state: dict[str, Any] = {}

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

    def __setattr__(self, name: str, value: Any) -> None:
        if key := self.__dataclass_fields__.get(name):
            ours = (kind for kind in type(self).__mro__ if kind.__module__.startswith("wplink."))
            if not value is None is key.default and any(name in kind.__annotations__ for kind in ours):
                value = _checked(name, value, key.default)
            self.__dict__["_derived"] = {}
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_derived": {}}

    def derived(self, link: Link, make: Callable[[Link], Derived]) -> Derived:
        """`make(link)`, kept until the link or a key changes. It is not saved, so no result may depend on its age."""
        kept = self.__dict__["_derived"].get(make)
        if kept is None or kept[0] is not link:
            kept = self.__dict__["_derived"][make] = link, make(link)
        return kept[1]  # type: ignore[no-any-return]

    @property
    def margin(self) -> float:
        """Both SINRs are planned this many times lower."""
        return from_db(self.margin_db)

    def setting(self, knowledge: Knowledge, supply_w: float, target: float) -> Setting:
        """The block for a solver, to which the code's gap is one more margin."""
        link, code = knowledge.link, knowledge.link.code
        return Setting(
            link.power_w,
            link.bs_noise_w,
            link.ms_noise_w,
            knowledge.ms_loop_gain,
            supply_w,
            target,
            self.margin * code.gap,
            code.max_sinr,
        )


@dataclass(kw_only=True, eq=False)
class Targeted(BuiltIn):
    """The uplink target is `uplink_rate` or, if given, the share `uplink_fraction` of the block's own maximum."""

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
