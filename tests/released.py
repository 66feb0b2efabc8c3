"""The scenarios whose numbers a release must keep.

`python tests/released.py 1.1` records that release's cases, and is run with that release installed.
"""

import json
import sys
import warnings

import numpy as np

import wplink
from support import DATA, EVERYTHING, random_phases

SHIPPED = (
    "age-aware age-aware-mismatch battery-sensor outdated-csi paper-ergodic-check paper-full-csi paper-outage-check "
    "paper-peak-rates paper-rate-regions paper-statistical-csi paper-tradeoff-0dbm paper-tradeoff-10dbm pilot-overhead"
)
AGEING = {"channel.fading": "gauss-markov", "channel.doppler_hz": 40, "csi.delay_blocks": 1}
PERIODIC = {"traffic.arrivals": "periodic", "traffic.uplink_packets_per_s": 500, "policy.uplink_rate": 1}
FIRST = {
    **{name: (DATA / "scenarios" / f"{name}.toml", {"sweep": False}) for name in SHIPPED.split()},
    **{f"format-1 {name}": (DATA / "format-1" / f"{name}.toml", {"sweep": False}) for name in ("run", "sweep")},
    **{
        f"{name} with every effect": ({}, {**EVERYTHING, "policy.name": name})
        for name in ("optimal", "zf", "hd-ac", "hd-rfc", "fixed", "statistical", "statistical-hd-ac", "age-aware")
    },
    "an adaptive margin": ({}, {**AGEING, "policy.adapt_margin": True, "harvester.model": "logistic"}),
    "periodic packets": ({}, {**AGEING, **PERIODIC, "run.log_events": True}),
    "statistical, where beams tie": ({}, {"policy.name": "statistical"}),
}


def random_schedule(knowledge):
    return wplink.Schedule.predicted(knowledge, random_phases(knowledge), margin_db=1)


CODED = {"coding.model": "finite-blocklength", "coding.harq": "incremental", "coding.gap_db": 1, "coding.max_bits": 10}
NO_TRAFFIC = {key: value for key, value in EVERYTHING.items() if not key.startswith("traffic")}
CELL = {"mobiles": [{"channel": {"distance_m": metres}} for metres in (6, 9, 11)], "run.log_channels": True}
SETTINGS = {
    "old CSI": {**AGEING, "policy.margin_db": 2, "run.log_channels": True},
    "every effect and HARQ": {**EVERYTHING, **CODED},
    "chase combining": {**AGEING, "coding.harq": "chase", "harvester.model": "logistic", "ms.circuit_power_w": 1e-7},
    "three mobiles": {**AGEING, **CELL, "policy.margin_db": 1},
}
NEEDS = {"queue-aware": {"traffic": True}, "accumulate": {"battery": True}}
NAMES = ("optimal", "hd-ac", "fixed", "flexible", "queue-aware", "accumulate", "tdma-sum-rate", "tdma-max-min")
SECOND = {
    **{
        f"{name} with {label}": ({}, {**NEEDS.get(name, {}), **keys, "policy.name": name})
        for name in NAMES
        for label, keys in SETTINGS.items()
    },
    **{f"random phases with {label}": ({}, {**keys, "policy": random_schedule}) for label, keys in SETTINGS.items()},
    **{
        f"{name} with a weight": ({}, {**AGEING, "policy.name": name, "policy.uplink_weight": 4})
        for name in ("optimal", "flexible", "long-term")
    },
    "long-term with no battery": ({}, {"policy.name": "long-term"}),
    "long-term with a battery": ({}, {**SETTINGS["old CSI"], "policy.name": "long-term", "battery.capacity_j": 1e-6}),
    "long-term with a mean power": ({}, {"policy.name": "long-term", "battery": True, "bs.average_power_dbm": 7}),
    "long-term with HARQ": ({}, {**NO_TRAFFIC, **CODED, "coding.max_bits": "none", "policy.name": "long-term"}),
    "flexible with an adaptive margin": ({}, {**AGEING, "policy.name": "flexible", "policy.adapt_margin": True}),
    "flexible at half its peak": ({}, {**CODED, "policy.name": "flexible", "policy.uplink_fraction": 0.5}),
    "age-aware that learns": ({}, {**NO_TRAFFIC, "policy.name": "age-aware", "policy.learn": True}),
    "age-aware with HARQ": ({}, {**EVERYTHING, **CODED, "policy.name": "age-aware"}),
    "proportional fairness": ({}, {**CELL, "policy.name": "flexible", "policy.share": "proportional-fair"}),
}
RELEASES = {"1.0": FIRST, "1.1": SECOND}


def result_of(release, case, blocks=40):
    source, overrides = RELEASES[release][case]
    overrides = {**overrides, "run.blocks": blocks}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wplink.ScenarioWarning)
        return wplink.run(source, policy=overrides.pop("policy", None), overrides=overrides)


def moments(release, case):
    """Of each variable, the mean, and a mean in which every entry has another weight."""
    columns = {name: np.abs(variable.values.ravel() * 1.0) for name, variable in result_of(release, case).items()}
    return {
        name: [float(f"{np.nanmean(column * weights):.10g}") for weights in (1, np.linspace(0, 1, column.size))]
        for name, column in columns.items()
    }


if __name__ == "__main__":
    release = sys.argv[1]
    lines = (f"{json.dumps(case)}: {json.dumps(moments(release, case))}" for case in RELEASES[release])
    (DATA / f"released-{release}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
