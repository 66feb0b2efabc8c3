import pytest

from released import RELEASES, moments
from support import reference

# Two things fall out of LAPACK's rounding, and so differ between machines, under any release: which of the beams that
# tie is taken, which only the true downlink feels; and a beam's sign, against which old loops' errors are sampled.
TIED = ("age-aware-mismatch", "statistical, where beams tie")
SAMPLED = dict.fromkeys(("age-aware with every effect", "age-aware that learns", "age-aware with HARQ"), 1e-3)


@pytest.mark.parametrize(("release", "case"), [(release, case) for release in RELEASES for case in RELEASES[release]])
def test_a_released_scenario_keeps_its_variables_and_its_numbers(release, case):
    now, then = moments(release, case), reference(f"released-{release}")[case]
    assert set(now) - ({"policy_margin_db"} if release == "1.0" else set()) == set(then)
    for name, values in then.items():
        if case not in TIED or "downlink" not in name:
            assert now[name] == pytest.approx(values, rel=SAMPLED.get(case, 1e-6), abs=0), name
