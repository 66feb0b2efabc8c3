"""Scenario keys and their values in the words and symbols of a paper."""

from __future__ import annotations

import re
from typing import NamedTuple

# Each key's words, and its symbol if the paper has one. Other keys are spelt out from their names.
_KEYS = {
    "run.block_s": ("block length", "T"),
    "run.blocks": ("blocks", ""),
    "run.seed": ("seed", ""),
    "bs.antennas": ("BS antennas", "N"),
    "bs.tx_antennas": ("transmit antennas", r"N_\mathrm{t}"),
    "bs.power_dbm": ("BS power", "P"),
    "bs.energy_power_dbm": ("energy beam power", ""),
    "ms.antennas": ("MS antennas", "M"),
    "ms.tx_antennas": ("MS transmit antennas", r"M_\mathrm{t}"),
    "channel.distance_m": ("distance", "d"),
    "channel.nakagami_m": ("Nakagami parameter", "m"),
    "placement.radius_m": ("cell radius", ""),
    "channel.doppler_hz": ("Doppler frequency", r"f_\mathrm{d}"),
    "channel.speed_m_s": ("speed", "v"),
    "channel.rician_k_db": ("Rician factor", "K"),
    "channel.loop_doppler_hz": ("loop Doppler", ""),
    "channel.spatial": ("spatial correlation", ""),
    "csi.pilot_fraction": ("pilot share", r"\delta"),
    "csi.pilot_power_dbm": ("pilot power", ""),
    "csi.loop_delay_blocks": ("age of the loop CSI", ""),
    "csi.period_blocks": ("pilot period", ""),
    "harvester.efficiency": ("rectifier efficiency", r"\eta"),
    "traffic.uplink_packets_per_s": ("uplink arrival rate", ""),
    "traffic.downlink_packets_per_s": ("downlink arrival rate", ""),
    "traffic.max_retries": ("retry limit", ""),
    "coding.block_error": ("target block error", r"\epsilon"),
    "coding.gap_db": ("coding gap", ""),
    "coding.max_bits": ("constellation limit", ""),
    "coding.harq": ("HARQ", ""),
    "coding.rounds": ("HARQ rounds", ""),
    "policy.name": ("policy", ""),
    "policy.alpha": ("harvest share", r"\alpha"),
    "policy.split": ("power-splitting ratio", ""),
    "policy.select_antennas": ("antenna selection", ""),
    "policy.predict": ("prediction", ""),
    "policy.robust": ("robust planning", ""),
    "policy.uplink_rate": ("uplink target", ""),
    "policy.uplink_fraction": ("share of the peak uplink rate", ""),
    "policy.max_outage": ("outage limit", r"\rho"),
    "policy.adapt_margin": ("adaptive margin", ""),
    "policy.doppler_factor": ("assumed over true Doppler", ""),
    "policy.share": ("sharing rule", ""),
    "mobiles": ("number of mobiles", "K"),
}
_TABLES = {"bs": "BS", "ms": "MS", "csi": "CSI", "battery": "battery", "harvester": "rectifier", "coding": "coding"}
_WORDS = {"bs": "BS", "ms": "MS", "csi": "CSI"}
# Keys end in their units.
_UNITS = {  # the first that fits counts
    "_dbm": "dBm", "_db": "dB", "_mhz": "MHz", "_hz": "Hz", "_m_s": "m/s", "_per_s": "1/s", "_per_w": "1/W", "_s": "s",
    "_m": "m", "_j": "J", "_w": "W", "_deg": "°", "_blocks": "blocks", "_bits": "bit", "_packets": "packets",
}  # fmt: skip
# The words for the built-in values of keys.
VALUES = {
    "zf": "zero forcing",
    "sdr-line-search": "SDR line search",
    "hd-optimal": "best half duplex",
    "harvest-then-transmit": "harvest then transmit",
    "time-switching": "time switching",
    "power-splitting": "power splitting",
    "hd-ac": "HD-AC",
    "hd-rfc": "HD-RFC",
    "statistical-chernoff": "statistical, Chernoff",
    "statistical-sdr": "statistical, SDR",
    "statistical-hd-ac": "statistical, HD-AC",
    "tdma-sum-rate": "TDMA, sum rate",
    "tdma-max-min": "TDMA, max-min",
    "iid": "i.i.d.",
    "gauss-markov": "Gauss–Markov",
    "jakes": "Jakes",
    "chase": "chase combining",
    "incremental": "incremental redundancy",
    "shannon": "Shannon",
    "finite-blocklength": "finite blocklength",
    "fifo": "FIFO",
    "poisson": "Poisson",
}


class Description(NamedTuple):
    """How a paper would name a key: "BS power", "P" and "dBm". The symbol is in TeX, and may be empty."""

    words: str
    symbol: str
    units: str


def keys_in(key: str) -> list[str]:
    """The keys that a sweep's axis moves together. Most axes have one."""
    return [part.strip() for part in key.split(",")]


def describe(key: str, units: str = "") -> Description:
    """The description of a dotted key, or of keys that move together. `units` serve if the key's name has none."""
    if "," in key:
        return _together([describe(part, units) for part in keys_in(key)])
    if match := re.fullmatch(r"mobiles\.(.+?)\.(\w+\.\w+|weight)", key):
        words, _, units = describe(match[2], units)
        whose = match[1] if match[1].isdigit() else f"“{match[1]}”"
        return Description(f"{words} of mobile {whose}", "", units)
    suffix = next((suffix for suffix in _UNITS if key.endswith(suffix) and key != "channel.nakagami_m"), "")
    table, _, name = key.removesuffix(suffix).rpartition(".")
    spelt = " ".join(_WORDS.get(word, word) for word in [*_TABLES.get(table, "").split(), *name.split("_")])
    words, symbol = _KEYS.get(key, (spelt, ""))
    return Description(words, symbol, _UNITS.get(suffix, "" if units == "1" else units))


def _together(keys: list[Description]) -> Description:
    """The words that all the names end in are said once, as in "BS and MS loop gain"."""
    if len({key.units for key in keys}) > 1:
        return Description(" and ".join(f"{k.words} in {k.units}" if k.units else k.words for k in keys), "", "")
    names, ending = [key.words.split() for key in keys], list[str]()
    while all(len(name) > 1 and name[-1] == names[0][-1] for name in names):
        ending.insert(0, names[0][-1])
        names = [name[:-1] for name in names]
    return Description(" ".join([" and ".join(map(" ".join, names)), *ending]), "", keys[0].units)
