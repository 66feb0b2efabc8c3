"""`run.variables`: checks of the names that it lists."""

from __future__ import annotations

import difflib
from collections.abc import Sequence

from wplink.errors import InputError, warn
from wplink.results import records, variables
from wplink.results.outline import Outline, Tally
from wplink.results.variables import POLICY_PREFIX
from wplink.setup.inputs import Inputs

_TRIAL_BLOCKS = 64  # in which a built-in policy shows what it logs

_NEEDS = [
    (variables.HARQ, "coding.harq"),
    (variables.BATTERY, "a battery"),
    (variables.TRAFFIC, "traffic"),
    (variables.CHANNELS, "run.log_channels = true"),
    (variables.MS_BEAM, "run.log_channels = true, and ms.tx_antennas above 1"),
    ({"bearing_deg"}, "a placement"),
    (variables.DROP, "a placement or channel.shadowing_db"),
]


def check_names(outline: Outline, inputs: Sequence[tuple[Inputs, ...]]) -> None:
    """Refuse a name that no point produces. What a user's policy logs is known only after the run."""
    if not (wanted := _wanted(outline)):
        return
    per_block = {name for point in outline.grid.points for name in records.produced(point)}
    always_stored = {"time", "completed_blocks", *outline.drop_variables}
    for name in wanted:
        if name not in per_block | always_stored and not name.startswith(POLICY_PREFIX):
            raise InputError(f"run.variables has {name!r}, {_why_not(name, per_block)}")
    if always_stored.issuperset(wanted):
        raise InputError(f"run.variables has only {', '.join(wanted)}; list a variable of the blocks too")
    if not any(point.policy.is_users for point in outline.grid.points):
        _check_policy_names(outline, inputs, {name for name in wanted if name.startswith(POLICY_PREFIX)})
    channels = per_block & {*variables.CHANNELS, *variables.MS_BEAM}
    if channels and channels.isdisjoint(wanted):
        warn("run.log_channels has no effect, as run.variables lists none of its variables")


def warn_of_unlogged(outline: Outline, tally: Tally) -> None:
    """After a run, name the listed variables that no policy has logged."""
    logged = {outline.form.logged(name) for names in tally.columns.values() for name in names}
    for name in _wanted(outline):
        if name.startswith(POLICY_PREFIX) and name not in logged:
            warn(f"run.variables has {name!r}, but the policy never logged {name.removeprefix(POLICY_PREFIX)!r}")


def _wanted(outline: Outline) -> list[str]:
    listed = (name for point in outline.grid.points for name in point.run.variables or ())
    return list(dict.fromkeys(map(outline.form.logged, listed)))


def _why_not(name: str, produced: set[str]) -> str:
    for group, need in _NEEDS:
        if name in group:
            return f"which needs {need}"
    guess = difflib.get_close_matches(name, produced, 1)
    hint = f"did you mean {guess[0]}?" if guess else f"this scenario has {', '.join(sorted(produced))}"
    return f"which is not a variable; {hint}"


def _check_policy_names(outline: Outline, inputs: Sequence[tuple[Inputs, ...]], wanted: set[str]) -> None:
    """Try each of the built-in policies for a few blocks, until all the names have been seen."""
    logged: set[str] = set()
    by_policy = {repr(point.policy): number for number, point in enumerate(outline.grid.points)}
    for number in by_policy.values() if wanted else ():
        from wplink.setup import assemble

        point = outline.grid.points[number]
        simulation = assemble.simulation(point, inputs[number], 0, None)
        for _ in range(min(_TRIAL_BLOCKS, point.run.blocks)):
            log, failure = simulation.advance(1)
            logged |= {name for name in log["blocks"] if name.startswith(POLICY_PREFIX)}
            if failure or wanted <= logged:  # the run itself will report a failure
                return
    if wanted:
        hint = f"it logs {', '.join(sorted(logged))}" if logged else "it logs nothing"
        raise InputError(f"run.variables has {min(wanted - logged)!r}, which the policy does not log; {hint}")
