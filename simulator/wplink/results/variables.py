"""The variables of the result file: the one list from which files and docs are made."""

from __future__ import annotations

from typing import Any, NamedTuple

RATE = "bit/channel use"
POLICY_PREFIX = "policy_"


class Variable(NamedTuple):
    """How a logged quantity is stored. `dims` are the dimensions after `block`."""

    units: str
    long_name: str
    dtype: Any = "f8"
    dims: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()


def _both(name: str, units: str, long_name: str, dtype: str = "f8") -> dict[str, Variable]:
    return {
        f"{direction}_{name}": Variable(units, f"{direction} {long_name}", dtype)
        for direction in ("uplink", "downlink")
    }


def _complex(units: str, long_name: str, *dims: str) -> Variable:
    return Variable(units, long_name, dims=(*dims, "re_im"))


TIME = Variable("s", "start of the block")
COMPLETED = Variable("1", "blocks that this point finished", "i8")
MOBILE = Variable("1", "number of the mobile", "i8")
MOBILE_LABEL = Variable("1", "label of the mobile", str)
CHECKPOINT = Variable("1", "state after the job's last block, as JSON", str)

ALWAYS = {
    "alpha": Variable("1", "share of the block spent harvesting"),
    "data_fraction": Variable("1", "share of the block spent on data"),
    "feasible": Variable("1", "the policy could plan for the uplink target", "?"),
    **_both("scheduled_rate", RATE, "scheduled rate"),
    "planned_ms_power": Variable("W", "planned MS transmit power"),
    "expected_downlink_rate": Variable(RATE, "downlink rate that the plan expects"),
    "expected_uplink_outage": Variable("1", "uplink outage probability that the plan expects"),
    "csi_age": Variable("blocks", "age of the newest channel estimate", "i8"),
    **_both("rate", RATE, "achievable rate"),
    **_both("sinr", "1", "SINR"),
    **_both("outage", "1", "outage", "?"),
    **_both("goodput", RATE, "goodput"),
    "energy_outage": Variable("1", "uplink outage that the planned power would have avoided", "?"),
    "ms_power": Variable("W", "MS transmit power"),
    "bs_energy": Variable("J", "energy radiated by the BS"),
    "harvested_energy": Variable("J", "energy harvested"),
    "training_energy": Variable("J", "energy spent on pilots"),
    "transmit_energy": Variable("J", "energy spent on uplink data, circuit included"),
}

HARQ = _both("round", "1", "HARQ round, 0 if nothing was scheduled", "i8")

BATTERY = {
    "battery_energy": Variable("J", "battery charge at the block's end"),
    "spent_energy": Variable("J", "all draws on the battery, leakage included"),
    "spilled_energy": Variable("J", "harvest lost to a full battery"),
}

TRAFFIC = {
    **_both("arrived", "packets", "packets that arrived", "i8"),
    **_both("delivered", "packets", "packets delivered", "i8"),
    **_both("dropped", "packets", "packets dropped, by a full queue or the retry limit", "i8"),
    **_both("backlog", "packets", "packets queued at the block's end", "i8"),
    **_both("delivered_bits", "bit", "bits in the delivered packets"),
    **_both("delay", "s", "mean delay of the packets delivered, 0 if none"),
    **_both("age", "s", "age of information at the block's end"),
}

CHANNELS = {
    "channel": _complex("1", "true channel H", "ms_antenna", "bs_antenna"),
    "channel_estimate": _complex("1", "the BS's newest estimate of H", "ms_antenna", "bs_antenna"),
    "bs_loop": _complex("1", "loop channel at the BS", "rx_antenna", "tx_antenna"),
    "ms_loop": _complex("1", "loop channel at the MS"),  # along `MS_LOOP_MATRIX` unless it is 1 × 1
    "energy_beam": _complex("W^0.5", "energy beam", "bs_antenna"),
    "isotropic": Variable("1", "the energy beam's entries carried independent signals", "?"),
    "data_beam": _complex("W^0.5", "data beam", "tx_antenna"),
    "data_beam_extension": _complex("W^0.5", "data beam on the receive antennas (HD-AC)", "rx_antenna"),
}

MS_LOOP_MATRIX = ("ms_rx_antenna", "ms_tx_antenna", "re_im")

# With the channels, where a mobile has several transmit antennas.
MS_BEAM = {"ms_beam": _complex("1", "beam of the MS, of unit norm", "ms_tx_antenna")}

# With `policy.select_antennas`.
SELECTION = {"transmit": Variable("1", "the BS antenna was chosen to transmit", "?", ("bs_antenna",))}

VARIABLES = {**ALWAYS, **HARQ, **BATTERY, **TRAFFIC, **CHANNELS, **MS_BEAM, **SELECTION}

# With a placement or shadowing. They hold for a whole replication, and so have no dimension `block`.
DROP = {
    "distance_m": Variable("m", "distance from the BS"),
    "path_gain_db": Variable("dB", "mean power gain of the channel, shadowing included"),
    "bearing_deg": Variable("degree", "bearing from the BS"),
}

# These are the BS's, and so have no dimension `mobile`. Nor has a policy's log.
COMMON = ("alpha", "bs_energy", "bs_loop", "energy_beam", "isotropic", "data_beam", "data_beam_extension", "transmit")

_JOB = Variable("1", "flat index of the point and replication", "i8")
_MOBILE = Variable("1", "number of the mobile, -1 for none", "i2")
_PHASES = ("training", "harvest", "data", "uplink", "downlink", "idle")

# Each group's rows lie along the group's name in the singular. `mobile` needs mobiles, and `job` a sweep.
GROUPS = {
    "events": {
        "time": Variable("s", "start of the phase"),
        "duration": Variable("s", "length of the phase"),
        "block": Variable("1", "block number", "i8"),
        "actor": Variable("1", "terminal", "i1", flags=("bs", "ms")),
        "phase": Variable("1", "phase of the block", "i1", flags=_PHASES),
        "mobile": _MOBILE,
        "job": _JOB,
    },
    "packets": {
        "time": Variable("s", "arrival of the packet"),
        "delay": Variable("s", "time from arrival to delivery"),
        "direction": Variable("1", "direction", "i1", flags=("uplink", "downlink")),
        "mobile": _MOBILE,
        "job": _JOB,
    },
}
