"""The keys of the table `policy`."""

from __future__ import annotations

import tomllib
from typing import Any

import tomli_w
from pydantic import ConfigDict, field_validator, model_validator

from wplink.policies.catalogue import CATALOGUE, CHOICES, COUNTS, LEAST_SAMPLED_OUTAGE, LIMITS, SHARES
from wplink.scenario.fields import Table, choice, count, flag, number, spelling, text

POLICIES = tuple(CATALOGUE)
STATISTICAL = tuple(name for name in POLICIES if name.startswith("statistical"))


def _policy_number(key: str, default: float | None, description: str) -> Any:
    return number(default, *LIMITS[key], description)


class UsersPolicy(Table):
    """The keys that keep their meaning for a user's policy. All other keys are that policy's own."""

    model_config = ConfigDict(extra="allow")

    name: str = text("The policy.", "optimal", "one of " + ", ".join(POLICIES) + ", or module:name")
    uplink_rate: float = _policy_number("uplink_rate", 2, "The uplink target.")
    uplink_fraction: float | None = _policy_number(
        "uplink_fraction", None, "Instead, a share of the block's own highest uplink rate."
    )
    max_outage: float = _policy_number(
        "max_outage",
        0.1,
        f"Limit ρ on the uplink outage; {LEAST_SAMPLED_OUTAGE:g} or more for `robust` and `age-aware`.",
    )
    margin_db: float = _policy_number("margin_db", 0, "Plan both directions for an SINR that much lower.")
    adapt_margin: bool = flag(False, "Steer the margin toward `max_outage` from acknowledgements.")
    margin_step_db: float = _policy_number(
        "margin_step_db", 1, "How far the adaptive margin rises after an outage, at most."
    )
    infeasible: str = choice("best-effort", CHOICES["infeasible"], "Who gets an infeasible block.")
    alpha: float = _policy_number("alpha", 0.1, "α of `fixed`, `harvest-then-transmit` and `time-switching`.")
    beam: str = choice("mrt", CHOICES["beam"], "Data beam of `fixed`.")
    energy_beam: str | None = choice(
        None,
        CHOICES["energy_beam"],
        "Absent: `isotropic` for the statistical policies, and matched for `fixed`.",
    )
    spend_all: bool = flag(False, "Let a half-duplex MS spend all its harvest, not half as in the paper.")
    alpha_step: float = _policy_number("alpha_step", 0.01, "Grid of α in `sdr-line-search` and `statistical-sdr`.")
    beta_points: int = count(10, *COUNTS["beta_points"], "Grid of β in `statistical-sdr`.")
    doppler_factor: float = _policy_number("doppler_factor", 1, "A predictor assumes this times the true Doppler.")
    module_dir: str | None = text("Folder of a user's policy. Absent: the scenario's.", allowed="a path")

    @property
    def is_users(self) -> bool:
        return ":" in self.name

    @field_validator("name")
    @classmethod
    def _known(cls, name: str) -> str:
        if ":" in name:
            return ":".join(part.strip() for part in name.split(":", 1))
        if spelling(name) not in POLICIES:
            raise ValueError(f"it must be {cls.kind('name').allowed}")
        return spelling(name)

    @model_validator(mode="after")
    def _own_keys_are_data(self) -> UsersPolicy:
        for key, value in (self.model_extra or {}).items():
            try:
                (self.model_extra or {}).update(tomllib.loads(tomli_w.dumps({key: value})))
            except TypeError:
                raise ValueError(f"{key} must be a number, a flag, text, a list or a table") from None
        return self


class Policy(UsersPolicy):
    """How each block is planned. A user's policy may have keys of its own."""

    uplink_weight: float | None = _policy_number(
        "uplink_weight", None, "Instead of a target, seek the most downlink + this × uplink."
    )
    learn: bool | None = flag(None, "A predictor learns the channel instead of trusting a model. Absent: on traces.")
    patience_blocks: float = _policy_number(
        "patience_blocks", 0, "How long `queue-aware` may keep a packet waiting, to save energy."
    )
    ms_power_dbm: float = _policy_number("ms_power_dbm", -20, "The power at which `accumulate` sends.")
    split: float = _policy_number("split", 0.5, "The share of the power that `power-splitting` harvests.")
    share: str | None = choice(None, SHARES, "Which of several mobiles gets a block. Absent: round robin if built in.")
    predict: bool = flag(False, "Plan for the predicted channel instead of the newest estimate.")
    robust: bool = flag(False, "Predict, keep the uplink's outage within `max_outage`, and seek the most goodput.")
    select_antennas: bool = flag(False, "Choose in each block which of the BS's antennas send.")
    all_antennas: bool = flag(False, "`hd-optimal` uses all antennas in each direction, not the full-duplex radios.")
