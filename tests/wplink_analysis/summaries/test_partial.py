"""Summaries of results that store only some variables, use only one direction, or have other arrays."""

import json

import pytest

import wplink
import wplink_analysis as wa

CELL = {"mobiles": 2, "traffic": {}, "battery": {}, "coding": {"harq": "chase"}, "policy": {"name": "flexible"}}
READ_BESIDE_OTHERS = ("feasible", "data_fraction", "uplink_scheduled_rate", "uplink_round", "uplink_delivered_bits")


def text_of(data):
    return " ".join(wa.format_summary(json.loads(json.dumps(wa.summary(data), allow_nan=False))).split())


def test_the_outage_alone_is_summarised_and_stops_on_its_precision():
    keys = {"variables": ["uplink_outage"], "precision": 0.2, "precision_of": "uplink_outage", "blocks": 10**6}
    data = wplink.run({"run": keys, "channel": {"distance_m": 14}})
    (name, found), *others = wa.summary(data)["metrics"].items()
    assert (name, others) == ("uplink_outage", [])
    assert found["estimate"] == pytest.approx(float(data["uplink_outage"].mean()))
    assert (found["high"] - found["low"]) / 2 <= 0.2 * found["estimate"] and data.sizes["block"] < 10**4


def test_whatever_is_stored_no_number_changes_its_meaning():
    whole = wplink.run({"run": {"blocks": 300}, **CELL})
    truth, names = wa.summary(whole)["metrics"], list(whole.data_vars)
    chosen = whole.attrs["scenario"].replace("[run]", '[run]\nvariables = ["some"]')
    for kept in [[name] for name in names] + [sorted(set(names) - {name}) for name in READ_BESIDE_OTHERS]:
        data = whole[kept].assign_attrs(scenario=chosen)
        summary = wa.summary(data)
        for name in summary["metrics"].keys() & truth.keys():
            assert summary["metrics"][name]["estimate"] == truth[name]["estimate"], (kept, name)
        assert summary["metrics"] or "is left out: it needs" in wa.format_summary(summary), kept


def test_what_cannot_be_computed_is_refused_by_the_name_of_the_variable():
    data = wplink.run({"run": {"blocks": 50, "variables": ["uplink_outage", "uplink_goodput"]}, **CELL})
    for name, lacking in [("uplink_outage", "uplink_scheduled_rate"), ("uplink_throughput", "uplink_delivered_bits")]:
        with pytest.raises(wa.ResultError, match=f"needs {lacking}, which run.variables did not store"):
            wa.mean(data, name)
    keys = {"variables": ["downlink_goodput"], "precision": 0.1}
    with pytest.raises(wplink.InputError, match="needs battery_energy"):
        wplink.run({"run": keys, "battery": {}})


def test_an_unused_direction_has_no_rows_and_the_harvest_takes_its_place():
    sweep = {"policy.split": [0.2, 0.8]}
    data = wplink.sweep({"run": {"blocks": 200}, "policy": {"name": "power-splitting"}, "sweep": sweep}, workers=1)
    table, notes = text_of(data).split("Rates are")
    assert "harvested energy" in table and "uplink" not in table and "The uplink is never used" in notes
    table = text_of(wplink.run({"run": {"blocks": 200}, "policy": {"name": "harvest-then-transmit"}}))
    assert "Uplink outage" in table and "Downlink" not in table


def test_mobiles_with_different_arrays_open_and_are_summarised(tmp_path):
    mobiles = [{"ms": {"antennas": 1}}, {"ms": {"antennas": 3}}]
    keys = {"run": {"blocks": 40, "log_channels": True}, "mobiles": mobiles, "policy": {"name": "flexible"}}
    wplink.run(keys, tmp_path / "a.h5").close()
    data = wa.open_result(tmp_path / "a.h5")
    assert data["channel"].notnull().all(["block", "bs_antenna"]).sum("ms_antenna").values.tolist() == [1, 3]
    rates = [mobile["metrics"]["downlink_rate"]["estimate"] for mobile in wa.summary(data)["mobiles"]]
    assert rates == pytest.approx(data["downlink_rate"].mean("block").values)


def test_keys_that_move_together_set_each_point_and_select_it():
    sweep = {"bs.power_dbm, run.warmup_blocks, traffic": [[10, 0, False], [20, 30, {"downlink_packets_per_s": 0}]]}
    data = wplink.sweep({"run": {"blocks": 60}, "sweep": sweep}, workers=1)
    expected = [data["uplink_rate"].values[0].mean(), data["uplink_rate"].values[1, :, 30:].mean()]
    assert wa.mean(data, "uplink_rate")["estimate"].values == pytest.approx(expected)
    assert wa.mean(data, "downlink_age")["estimate"].isnull().all()
    assert wa.select(data, {"run.warmup_blocks": 30})["bs_power_dbm"].values.tolist() == [20]


@pytest.mark.parametrize(
    ("policy", "is_told"),
    [
        ({"name": "harvest-then-transmit"}, False),
        ({"name": "harvest-then-transmit", "uplink_fraction": 1}, True),
        ({"name": "long-term"}, True),
    ],
)
def test_an_outage_that_may_count_unscheduled_blocks_says_so(policy, is_told, recwarn):
    data = wplink.run({"run": {"blocks": 50, "variables": ["uplink_outage"]}, "policy": policy})
    note = wa.outage_probability(data).attrs.get("note", "")
    for text in note, text_of(data), " ".join(str(warning.message) for warning in recwarn):
        assert ("uplink_scheduled_rate is not stored" in text) == is_told
