"""Input past a stated limit gets one line. Below it, the work grows with the job."""

from functools import reduce

import pytest

import wplink
from wplink.cli.settings import overrides
from wplink.scenario import model, rules
from wplink.scenario.load import load_grid

MANY = 100_000


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("run" + ".a" * 1500 + " = 1", "line 1: a key has more than 32 parts"),
        ("\n[sweep" + '."a"' * MANY + "]", "line 2: a key has more than 32 parts"),
        ("run = {b = 1.5, " + "a." * MANY + "a = 1}", "more than 32 parts"),
        ("x = " + "[" * MANY + "]" * MANY, "nested more than 32 deep"),
        ("x = " + "{a = " * MANY, "nested more than 32 deep"),
        ("[sweep" + ".a" * 20 + "]\nb" + ".b" * 20 + " = [1]", "'sweep' is nested more than 32 deep"),
        ("x = " + "„" * MANY, "cannot read"),
        ('x = """' + '\\"""' * MANY, "cannot read"),
        ("x = [1" + " " * MANY + "2]", "cannot read"),
        ("[sweep]\n" + "".join(f'"policy.k{number}" = [1]\n' for number in range(27)), "27 axes; the limit is 26"),
        (f'mobiles = 256\n[sweep]\n"run.seed" = {[*range(4000)]}', "1024000 mobiles .* the limit is 1000000"),
        (f'[sweep]\nmobiles = [250, 256]\n"run.seed" = {[*range(2000)]}', "1012000 mobiles"),
    ],
    ids=lambda value: value[:24],
)
def test_a_file_past_a_limit_gets_one_line(tmp_path, text, cause):
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    with pytest.raises(wplink.InputError, match=cause) as refusal:
        wplink.load(tmp_path / "s.toml")
    assert len(str(refusal.value).splitlines()) == 1 and len(str(refusal.value)) < 500


def test_so_do_a_dictionary_and_an_override():
    deep, endless = reduce(lambda inner, _: {"a": inner}, range(5000), 1), []
    endless += [endless, endless]
    for scenario, changes in [({"run": deep}, {}), ({}, {"sweep.run.seed": endless})]:
        with pytest.raises(wplink.InputError, match="nested more than 32 deep"):
            wplink.load(scenario, changes)
    with pytest.raises(wplink.InputError, match="whole number"):
        wplink.load({}, overrides(["run.seed=" + "[" * MANY + "]" * MANY]))


def test_dots_in_numbers_text_and_comments_are_no_parts_of_a_key(tmp_path):
    powers, dots = [number / 4 for number in range(99)], "." * 99
    text = f'# {dots}\nmobiles = [{{label = "{dots}"}}]\nsweep.bs.power_dbm = {powers}'
    (tmp_path / "s.toml").write_text(text)
    assert wplink.load(tmp_path / "s.toml").sweep["bs.power_dbm"] == powers


def test_one_repeat_among_many_values_is_found():
    with pytest.raises(wplink.InputError, match="has 19999 twice"):
        wplink.load({"sweep": {"run.seed": [*range(20_000), 19_999]}})


def test_mobiles_alike_are_checked_once_and_points_share_their_tables(monkeypatch):
    checked = []
    monkeypatch.setattr(rules, "policy_problems", lambda link: checked.append(link) or [])
    far = {"channel": {"distance_m": 20}}
    _, grid = load_grid({"mobiles": [{}] * 255 + [far], "sweep": {"run.seed": range(10)}})
    assert len(checked) == 2 * 10
    assert len({id(link.channel) for point in grid.points for link in model.each_mobile(point)}) == 2


def test_a_shared_table_does_not_hide_a_wrong_type():
    wplink.load({"run": {"blocks": 1}})
    with pytest.raises(wplink.InputError, match="whole number"):
        wplink.load({"run": {"blocks": True}})
