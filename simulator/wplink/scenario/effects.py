"""Which policies work with which effects. A pair that does not is refused before the run."""

from __future__ import annotations

from collections.abc import Callable

from wplink.policies.catalogue import CATALOGUE, KEEP_AVERAGE_POWER
from wplink.scenario.model import Scenario

# Each is asked of one mobile's link. Every policy works with mobiles, if need be under `policy.share`.
EFFECTS: dict[str, Callable[[Scenario], bool]] = {
    "old or noisy CSI": lambda link: (
        bool(link.csi.delay_blocks or link.csi.pilot_fraction) or link.csi.period_blocks > 1
    ),
    "a trace": lambda link: link.channel.fading == "trace",
    "a real rectifier": lambda link: link.harvester.model != "linear" or link.harvester.sensitivity_dbm is not None,
    "a battery": lambda link: link.battery is not None,
    "no battery": lambda link: link.battery is None,
    "traffic": lambda link: link.traffic is not None,
    "no traffic": lambda link: link.traffic is None,
    "short packets": lambda link: link.coding is not None and link.coding.model != "shannon",
    "HARQ": lambda link: link.coding is not None and link.coding.harq != "none",
    "more than two MS antennas": lambda link: link.ms.antennas > 2,
    "one antenna at an end": lambda link: 1 in (link.ms.antennas, link.bs.antennas),
    "policy.uplink_weight": lambda link: getattr(link.policy, "uplink_weight", None) is not None,
    "bs.average_power_dbm": lambda link: link.bs.average_power_dbm is not None,
}


def refusals(name: str) -> dict[str, str]:
    """The effects that a built-in policy cannot work with, each with the reason."""
    reasons = dict(CATALOGUE[name].refuses)
    if "uplink_weight" not in CATALOGUE[name].keys:
        weighing = ", ".join(other for other, entry in CATALOGUE.items() if "uplink_weight" in entry.keys)
        reasons["policy.uplink_weight"] = f"only {weighing} seek a weighted sum"
    if name not in KEEP_AVERAGE_POWER:
        reasons["bs.average_power_dbm"] = f"only {', '.join(KEEP_AVERAGE_POWER)} keeps a limit on the mean power"
    return reasons
