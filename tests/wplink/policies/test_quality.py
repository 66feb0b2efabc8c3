"""Random mixes of three or four effects: the results are good, and not only finite.

The three protocols are nested, so on the same channels each must do at least as well as the one before.
"""

import numpy as np
import pytest

from support import simulate

TARGET, LIMIT, WARM_UP, BLOCKS = 0.6, 0.1, 150, 350
ROBUST = {"policy.robust": True, "policy.max_outage": LIMIT}
JAKES = {"channel.fading": "jakes", "channel.doppler_hz": 70}
TRAFFIC = [("uplink", "packets_per_s", 2000), ("downlink", "packets_per_s", 3000), ("downlink", "packet_bits", 10_000)]
EFFECTS = {
    "old CSI": {**JAKES, "csi.delay_blocks": 2, "csi.pilot_fraction": 0.02, **ROBUST},
    "rare pilots": {**JAKES, "csi.period_blocks": 3, "csi.pilot_fraction": 0.03, "csi.pilot_power_dbm": -35, **ROBUST},
    "old loops": {"channel.loop_doppler_hz": 5, "csi.loop_delay_blocks": 1, **ROBUST},
    "a battery": {"battery.capacity_j": 1e-6, "battery.initial_j": 1e-7},
    "a small, leaky battery": {"battery.capacity_j": 2e-8, "battery.initial_j": 0, "battery.leakage_w": 1e-6},
    "a real rectifier": {"harvester.model": "logistic", "harvester.sensitivity_dbm": -20},
    "circuit power": {"ms.circuit_power_w": 5e-6},
    "short packets": {"coding.model": "finite-blocklength", "channel.bandwidth_hz": 3e5},
    "HARQ": {"coding.harq": "incremental"},
    "a real constellation": {"coding.gap_db": 2, "coding.max_bits": 8},
    "correlated antennas": {"channel.spatial": "gaussian"},
    "a line of sight": {"channel.rician_k_db": 3},
    "Nakagami fading": {"channel.nakagami_m": 2},
    "weak loops": {"bs.loop_gain_db": -30, "ms.loop_gain_db": -30},
    "a small array": {"bs.antennas": 4, "bs.tx_antennas": 2},
    "three MS antennas": {"ms.antennas": 3},
    "heavy traffic": {f"traffic.{way}_{key}": value for way, key, value in TRAFFIC},
    "two mobiles": {"mobiles": 2},
}


def mix(seed):
    rng = np.random.default_rng(seed)
    while True:
        names = sorted(rng.choice([*EFFECTS], rng.integers(3, 5), replace=False))
        if not {"a line of sight", "correlated antennas"} & {*names} or "Nakagami fading" not in names:
            return names


def settled(keys, name, target):
    """The blocks after the warm-up, with the rates added up over the mobiles."""
    result = simulate({**keys, "policy.name": name, "policy.uplink_rate": target}, WARM_UP + BLOCKS)
    result = result.isel(block=slice(WARM_UP, None))
    counted = result.feasible & (result.uplink_scheduled_rate > 0)
    values = {"up": result.uplink_goodput, "down": result.downlink_goodput}
    values |= {"counted": counted, "lost": counted & result.uplink_outage}
    return {name: np.reshape(value.values, (BLOCKS, -1)).sum(axis=1) for name, value in values.items()}


def assert_not_below(better, worse, what):
    """Within 1%, and three standard errors of the paired difference."""
    batches = [batch.mean() for batch in np.array_split(better - worse, 10)]
    slack = 0.01 * worse.mean() + 3 * np.std(batches, ddof=1) / np.sqrt(10)
    assert better.mean() >= worse.mean() - slack, f"{what}: {better.mean():.3f} against {worse.mean():.3f}"


def check(names):
    keys = {key: value for name in names for key, value in EFFECTS[name].items()}
    optimal, flexible = (settled(keys, name, TARGET) for name in ("optimal", "flexible"))
    long_term = settled(keys, "long-term", flexible["up"].mean())  # it counts delivered bits, so ask for as many

    limit = LIMIT if "policy.robust" in keys else 1e-3 * ("short packets" in names)
    for name, result in {"optimal": optimal, "flexible": flexible, "long-term": long_term}.items():
        count, lost = result["counted"].sum(), result["lost"].sum()
        assert lost <= limit * count + 3.5 * np.sqrt(limit * count), f"{name} lost {lost} of {count} feasible uplinks"
    assert flexible["counted"].mean() > 0.5
    assert_not_below(flexible["up"], optimal["up"], "the uplink of flexible, against optimal")
    assert_not_below(flexible["down"], optimal["down"], "the downlink of flexible, against optimal")
    assert_not_below(long_term["up"], flexible["up"], "the uplink of long-term, against flexible")
    assert_not_below(long_term["down"], flexible["down"], "the downlink of long-term, against flexible")


@pytest.mark.parametrize("names", [mix(seed) for seed in range(6)], ids=", ".join)
@pytest.mark.slow
def test_feasible_targets_are_met_and_the_protocols_keep_their_order(names):
    check(names)
