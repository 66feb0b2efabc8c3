"""`run.precision`: when a point has run for long enough.

Its interval is looked at after fixed numbers of blocks, which all its replications must have reached. So where it
stops depends on its draws alone, and not on time, parts or workers. An interval that is not reliable never stops a
point, so neither does one that is still in its start-up.
"""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from wplink.errors import InputError
from wplink.results import records, variables
from wplink.results.outline import Job
from wplink.results.records import Form, Part
from wplink.scenario.model import Scenario, as_raw
from wplink.study.spool import Column, Piece, Spool

FIRST_LOOK = 64  # blocks after the warm-up
GROWTH = 1.1  # from one look to the next


class VariableCheck:
    """Checks `run.precision_of` at one point after another, and only once for points that store the same."""

    def __init__(self, form: Form) -> None:
        self._form = form
        self._passed: set[object] = set()

    def __call__(self, point: Scenario) -> None:
        """Raises `InputError` if the point's precision cannot be computed."""
        if point.run.precision is None:
            return
        case = point.run.precision_of, point.run.variables, min(len(point.mobiles), 2), tuple(records.produced(point))
        if case not in self._passed:
            _check_variable(point, self._form)
            self._passed.add(case)


def _check_variable(point: Scenario, form: Form) -> None:
    """Refuse a `run.precision_of` that the stored variables do not give. What a policy logs is not known yet."""
    name, produced = form.logged(point.run.precision_of), records.produced(point)
    numbers = [known for known in produced if not variables.VARIABLES[known].dims]
    if name.startswith(variables.POLICY_PREFIX):
        lacking = [] if form.keeps(point, name) else [name]
    elif _has_interval(point, name, [known for known in numbers if form.keeps(point, known)]):
        lacking = []
    elif _has_interval(point, name, numbers):
        needed = [known for known in numbers if not _has_interval(point, name, set(numbers) - {known})]
        lacking = [known for known in needed if not form.keeps(point, known)] or [name]
    else:
        guess = difflib.get_close_matches(name, numbers, 1) if name not in variables.VARIABLES else None
        hint = f"did you mean {guess[0]}?" if guess else f"it has {', '.join(numbers)}"
        raise InputError(f"run.precision_of = {name!r}: this scenario has no such number in each block; {hint}")
    if "battery_energy" in produced and not form.keeps(point, "battery_energy") and "battery_energy" not in lacking:
        lacking.append("battery_energy")  # Only the charge shows whether the run has settled.
    if lacking:
        raise InputError(
            f"run.precision_of = {name!r} needs {' and '.join(lacking)}, which run.variables leaves out; "
            "add that, or choose a stored variable"
        )


def _has_interval(point: Scenario, name: str, logged: Iterable[str]) -> bool:
    """Whether these variables give the metric, by asking for the interval of one made-up block."""
    import wplink_analysis

    form, settings = Form.of([point]), as_raw(point, defaults=True)
    settings["run"] |= {"warmup_blocks": 0}
    shapes = {known: (1, len(point.mobiles)) if form.dims(known) else (1,) for known in logged}
    columns = {known: np.ones(shape) for known, shape in shapes.items()}
    try:
        wplink_analysis.running_mean(columns, name, settings)
    except wplink_analysis.ResultError:
        return False
    # Given none of the columns that it reads, it sees no block, and so checks nothing.
    return not wplink_analysis.columns_for(name).isdisjoint(columns)


class Watch:
    """Keeps the columns of one point that its interval needs. `goal` is the block of the next look.

    The point does not stop before `least_blocks`, which a result that is being extended already has.
    """

    def __init__(self, jobs: list[Job], stored: Iterable[Part], least_blocks: int = 0) -> None:
        import wplink_analysis

        self._scenario, self._form, self._least_blocks = jobs[0].scenario, jobs[0].form, least_blocks
        run = self._scenario.run
        self._variable = self._form.logged(run.precision_of)
        self._names = wplink_analysis.columns_for(self._variable)
        self._spool = Spool()
        self._pieces: dict[int, dict[str, list[Piece]]] = {job.index: {} for job in jobs}
        self.goal = min(max(run.warmup_blocks + FIRST_LOOK, run.min_blocks), run.blocks)
        for part in stored:
            self.add(part)

    def add(self, part: Part) -> None:
        """Take the columns of a replication's next part. One that starts at block 0 replaces the earlier ones."""
        rows, pieces = part.tables["blocks"], self._pieces[part.job]
        if part.start == 0:
            pieces.clear()
        for name in self._names:
            if len(rows) and (stored := self._form.stored(name)) in (rows.dtype.names or ()):
                column = rows[stored] if self._scenario.mobiles else rows[stored].reshape(-1)
                pieces.setdefault(name, []).append(self._spool.write(part.start, column))

    def is_done(self) -> bool:
        """Look, once all replications have reached the goal. If the point must go on, the goal moves."""
        run = self._scenario.run
        if self.goal == run.blocks:
            return True
        if not self._is_tight():
            counted = self.goal - run.warmup_blocks
            self.goal = min(run.warmup_blocks + math.ceil(GROWTH * counted), run.blocks)
            return False
        if self.goal < self._least_blocks:
            self.goal = min(self._least_blocks, run.blocks)
            return False
        return True

    def _is_tight(self) -> bool:
        import wplink_analysis

        columns: list[dict[str, Any]] = [
            {name: Column(self._spool, own, self.goal) for name, own in pieces.items()}
            for pieces in self._pieces.values()
        ]
        if self._variable.startswith(variables.POLICY_PREFIX) and not any(self._variable in job for job in columns):
            return False
        mean = wplink_analysis.running_mean(columns, self._variable, as_raw(self._scenario, defaults=True))
        allowed = (self._scenario.run.precision or 0.0) * abs(mean.estimate)
        # A mean that is still 0 may be that of a rare event, and has no relative precision.
        return bool(mean.reliable and allowed > 0 and (mean.high - mean.low) / 2 <= allowed)
