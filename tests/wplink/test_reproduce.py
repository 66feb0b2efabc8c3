"""The paper's figures, from the shipped scenarios with fewer draws."""

import pytest

import wplink
import wplink_analysis
from support import assert_mean
from wplink import reproduce
from wplink.reproduce import numbers, theory
from wplink.study.study import prepare

TRADEOFF = {"run.blocks": 1, "sweep.replications": 2, "policy.alpha_step": 0.15, "policy.beta_points": 2}
SMALLER = {
    "paper-peak-rates": {"run.blocks": 2000},
    "paper-rate-regions": {"run.blocks": 2, "sweep.policy.uplink_fraction": [0, 0.5, 1]},
    "paper-outage-check": {"run.blocks": 1500, "sweep.bs.power_dbm": [30, 35]},
    "paper-ergodic-check": {"run.blocks": 1500, "sweep.ms.loop_gain_db": [-50, 0]},
    "paper-tradeoff-10dbm": TRADEOFF | {"sweep.policy.max_outage": [1e-9, 0.47, 0.8]},
    "paper-tradeoff-0dbm": TRADEOFF | {"sweep.policy.max_outage": [1e-9, 0.06, 0.8]},
}


@pytest.mark.slow
def test_eight_figures_and_the_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr(reproduce, "prepare", lambda path, *_, **keys: prepare(path, SMALLER[path.stem], None, **keys))
    report = reproduce.reproduce(tmp_path, workers=1, resume=False, overwrite=False)
    assert len(list(tmp_path.glob("fig*.png"))) == 8 and report.count("  not reproduced") == 5
    with pytest.raises(wplink.InputError, match="use --resume or --overwrite"):
        reproduce.reproduce(tmp_path, workers=1, resume=False, overwrite=False)

    results = {name: wplink_analysis.open_result(tmp_path / f"{name}.h5").load() for name in SMALLER}
    ours = {quantity: value for quantity, _, value in numbers.rows(results)}
    for power, outage, downlink in [(10, 0.467, 7.12), (0, 0.0085, 4.33)]:
        name = f"Statistical HD-AC, {power} dBm:"
        assert ours[f"{name} least outage (Chernoff bound)"] == pytest.approx(outage, rel=0.005)
        assert ours[f"{name} downlink there"] == pytest.approx(downlink, abs=0.02)
    for first in (0, 1):
        point = results["paper-outage-check"].isel(bs_tx_antennas=first, bs_power_dbm=1, replication=0)
        assert_mean(point.uplink_outage, theory.uplink_outage(point))
        point = results["paper-ergodic-check"].isel(bs_power_dbm=1, ms_loop_gain_db=first, replication=0)
        assert_mean(point.downlink_rate, theory.downlink_rate(point))
