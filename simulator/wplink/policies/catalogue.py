"""The table of built-in policies, and the limits of their keys. It loads nothing, so that scenarios check quickly."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple


class Entry(NamedTuple):
    """A built-in policy or a wrapper."""

    home: str  # module:class, below wplink.policies
    keys: tuple[str, ...]  # the class's arguments
    refuses: Mapping[str, str] = {}  # effects, as in `scenario.effects`, each with the reason
    serves_all: bool = False  # it plans for all mobiles at once

    @property
    def class_name(self) -> str:
        """Its name in `wplink.policies`."""
        return self.home.partition(":")[2]


_TARGET = ("uplink_rate", "uplink_fraction", "margin_db", "infeasible")
_ADAPTIVE = (*_TARGET, "adapt_margin", "max_outage", "margin_step_db")
_STATISTICAL = (*_TARGET, "max_outage", "energy_beam")
PAPERS_ARRAY_ONLY = (
    "the designs for a distribution need two antennas at the MS and at least two at the BS; "
    "policy.robust works on any array"
)
_FULL_DUPLEX = {
    "one antenna at an end": 'it needs full duplex, and one antenna cannot send and receive at once; use "hd-optimal"'
}
_UNCERTAIN = dict.fromkeys(("more than two MS antennas", "one antenna at an end"), PAPERS_ARRAY_ONLY)

CATALOGUE = {
    "optimal": Entry("paper.full_csi:Optimal", (*_ADAPTIVE, "uplink_weight"), _FULL_DUPLEX),
    "zf": Entry("paper.full_csi:Zf", _ADAPTIVE, _FULL_DUPLEX),
    "sdr-line-search": Entry("paper.full_csi:SdrLineSearch", (*_ADAPTIVE, "alpha_step"), _FULL_DUPLEX),
    "hd-ac": Entry("paper.full_csi:HdAc", (*_ADAPTIVE, "spend_all")),
    "hd-rfc": Entry("paper.full_csi:HdRfc", (*_ADAPTIVE, "spend_all")),
    "fixed": Entry("paper.fixed:Fixed", (*_ADAPTIVE, "alpha", "beam", "energy_beam"), _FULL_DUPLEX),
    "statistical": Entry("uncertain.statistical:Statistical", _STATISTICAL, _UNCERTAIN),
    "statistical-chernoff": Entry("uncertain.statistical:StatisticalChernoff", _STATISTICAL, _UNCERTAIN),
    "statistical-sdr": Entry(
        "uncertain.statistical:StatisticalSdr", (*_STATISTICAL, "alpha_step", "beta_points"), _UNCERTAIN
    ),
    "statistical-hd-ac": Entry("uncertain.statistical:StatisticalHdAc", (*_STATISTICAL, "spend_all"), _UNCERTAIN),
    "age-aware": Entry("uncertain.age_aware:AgeAware", (*_TARGET, "max_outage", "doppler_factor", "learn"), _UNCERTAIN),
    "flexible": Entry("phased.flexible:Flexible", (*_ADAPTIVE, "uplink_weight")),
    "hd-optimal": Entry("phased.flexible:HdOptimal", (*_ADAPTIVE, "uplink_weight", "all_antennas")),
    "long-term": Entry("control.long_term:LongTerm", ("uplink_rate", "uplink_weight", "margin_db")),
    "queue-aware": Entry(
        "control.queue_aware:QueueAware",
        ("patience_blocks", "margin_db"),
        {"no traffic": "queue-aware serves the packets that are waiting"},
    ),
    "accumulate": Entry(
        "control.accumulate:Accumulate",
        ("ms_power_dbm", "margin_db"),
        {"no battery": "accumulate saves energy over several blocks"},
    ),
    "harvest-then-transmit": Entry(
        "textbook.protocols:HarvestThenTransmit", ("alpha", "uplink_rate", "uplink_fraction", "margin_db")
    ),
    "time-switching": Entry("textbook.protocols:TimeSwitching", ("alpha", "margin_db")),
    "power-splitting": Entry("textbook.protocols:PowerSplitting", ("split", "margin_db")),
    "tdma-sum-rate": Entry("mobiles.tdma:TdmaSumRate", ("margin_db",), serves_all=True),
    "tdma-max-min": Entry("mobiles.tdma:TdmaMaxMin", ("margin_db",), serves_all=True),
}

# A result stores a policy that was given as an object under the name "module:class". These classes have moved since
# a release stored such names, and keep them so that its results can be resumed and extended.
_FORMER_MODULES = {
    "paper.full_csi": "full_csi",
    "paper.fixed": "fixed",
    "phased.flexible": "flexible",
    "control.long_term": "long_term",
    "control.queue_aware": "queue_aware",
    "control.accumulate": "accumulate",
    "mobiles.tdma": "tdma",
}


def stored_name(name: str) -> str:
    """The name "module:class" under which a result stores that class or function."""
    module, _, attribute = name.partition(":")
    former = _FORMER_MODULES.get(module.removeprefix("wplink.policies.")) if module.startswith("wplink.") else None
    return name if former is None else f"wplink.policies.{former}:{attribute}"


BY_STORED_NAME = {stored_name(f"wplink.policies.{entry.home}"): name for name, entry in CATALOGUE.items()}

# The keys that wrap a policy, from the innermost wrapper to the outermost.
WRAPPERS = {
    "select_antennas": Entry("wrappers.selection:SelectAntennas", ()),
    "adapt_margin": Entry("wrappers.adaptive_margin:AdaptiveMargin", ("max_outage", "margin_step_db", "margin_db")),
    "predict": Entry("wrappers.predicted:Predicted", ("learn", "doppler_factor")),
    "robust": Entry("wrappers.robust:Robust", ("max_outage", "margin_db", "learn", "doppler_factor")),
}

# These plan for the channel's distribution themselves, so a wrapper has nothing to predict or to steer.
KEEP_OWN_LIMIT = tuple(name for name, entry in CATALOGUE.items() if entry.home.startswith("uncertain."))
# These plan each block by itself, from that block's channel, so they can be tried on each choice of antennas.
SELECT_ANTENNAS = tuple(name for name, entry in CATALOGUE.items() if entry.home.startswith(("paper.", "phased.")))
KEEP_AVERAGE_POWER = ("long-term",)
SHARES = ("round-robin", "max-rate", "proportional-fair")
LEAST_SAMPLED_OUTAGE = 1e-4  # robust draws 10/ρ channels in a block, and age-aware 20/ρ

LIMITS: dict[str, tuple[float, float]] = {
    "uplink_rate": (0, 1000),
    "uplink_fraction": (0, 1),
    "uplink_weight": (0, 1e6),
    "max_outage": (1e-12, 0.999999),
    "margin_db": (0, 60),
    "margin_step_db": (1e-6, 20),
    "alpha": (0, 1),
    "split": (0, 1),
    "alpha_step": (1e-9, 0.5),
    "doppler_factor": (0, 1000),
    "patience_blocks": (0, 1e6),
    "ms_power_dbm": (-200, 100),
}
COUNTS = {"beta_points": (1, 10_000)}
CHOICES = {
    "infeasible": ("best-effort", "downlink-only"),
    "beam": ("mrt", "random"),
    "energy_beam": ("isotropic", "eigen"),
}
