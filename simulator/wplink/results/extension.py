"""A finished result, cut into the first parts of a larger study."""

from __future__ import annotations

import json
import math
import tomllib
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from wplink.errors import InputError
from wplink.results import identity, records
from wplink.results.layout import CHECKPOINTS
from wplink.results.outline import Job, Outline
from wplink.results.records import Part
from wplink.results.variables import POLICY_PREFIX
from wplink.scenario.changes import assign
from wplink.scenario.grid import expand
from wplink.scenario.idle import idle_keys
from wplink.scenario.keys import dotted
from wplink.scenario.model import Scenario, each_mobile, validated
from wplink.scenario.tables import TABLES

_PART_BYTES = 16e6

# These decide which blocks are simulated, but not what happens in them.
_EXTENT = ("run.blocks", "run.precision", "run.precision_of", "run.replication", "run.min_blocks", "run.warmup_blocks")


class Extension:
    """Finds the jobs of `outline` that the result at `path` has begun. Refuses to leave any of its jobs out.

    `least_blocks` has, by point, the length below which it would lose stored blocks.
    """

    def __init__(self, path: Path, outline: Outline) -> None:
        self._path, self._new = path, outline
        self._stored = stored = identity.require_ours(path, path, "extend")
        self._completed = identity.completed_blocks(path)
        self.least_blocks: dict[int, int] = {}
        try:
            scenario = validated(assign({}, dotted(tomllib.loads(stored.scenario))))
            self._old = Outline(stored.kind == "sweep", scenario, expand(scenario), stored.digests)
            if changed := identity.changed_inputs(outline, stored):
                raise InputError(f"{' and '.join(changed)} has changed")
            self._pairs = self._match()
        except InputError as error:
            raise InputError(f"cannot extend {path}: {error}") from None

    def __len__(self) -> int:
        return len(self._pairs)

    def _match(self) -> list[tuple[Job, Job]]:
        olds, news = _by_draws(self._old), _by_draws(self._new)
        for key, jobs in olds.items():
            for old in jobs:
                if not (covering := [new for new in news.get(key, ()) if _covers(new.scenario, old.scenario)]):
                    raise InputError(self._lack(old))
                heir = max(covering, key=partial(_likeness, old)).point
                self.least_blocks[heir] = max(self.least_blocks.get(heir, 0), self._completed[old.index])
        pairs = []
        for key, jobs in news.items():
            for new in jobs:
                if usable := [old for old in olds.get(key, ()) if _begins(old, new)]:
                    pairs.append((max(usable, key=partial(_suitability, new)), new))
        return pairs

    def _lack(self, old: Job) -> str:
        """Why a stored job has no place, by the new point that is most like it."""
        was, run = _settings(old.scenario), old.scenario.run

        def objections(point: Scenario) -> list[str]:
            found = list(identity.differences(was, _settings(point)))
            if point.run.blocks < run.blocks:
                found.append(f"run.blocks was {run.blocks} and is now {point.run.blocks}")
            elif not _covers(point, old.scenario):
                found.append(f"run.precision was {run.precision:g} and is now {point.run.precision:g}")
            return found

        causes = min(map(objections, self._new.grid.points), key=len) or ["that replication is not among the new ones"]
        lost = f"its blocks at {self._old.name(old)}" if self._old.is_sweep else "its blocks"
        return f"{lost} would be lost, as {'; '.join(causes)}. Only blocks, replications and swept values can be added"

    def parts(self) -> Iterator[Iterator[Part]]:
        """Those of one job after another."""
        with identity.opened(self._path) as root:
            reader = _Reader(root, self._old, self._completed, tuple(self._stored.releases.split("\n")))
            for old, new in self._pairs:
                yield reader.parts(old, new)


def _settings(scenario: Scenario) -> dict[str, Any]:
    """All that decides a point's blocks, however it was written."""
    unused = {*_EXTENT, *(key for key in idle_keys([scenario]) if key.startswith("policy."))}
    first, *others = (_keys(link, unused) for link in each_mobile(scenario))
    settings = first | {"mobiles": len(scenario.mobiles) or None}
    for number, keys in enumerate(others, 1):
        settings |= {f"mobiles.{number}.{key}": value for key, value in keys.items() if value != first.get(key)}
    return settings


def _keys(link: Scenario, unused: set[str]) -> dict[str, Any]:
    keys: dict[str, Any] = {"weight": link.weight, "uplink_target": link.uplink_target}
    for name in TABLES:
        keys[name] = (table := getattr(link, name)) is not None
        if table is not None:  # a user's policy has its own defaults for the keys that it is not given
            values = table.model_dump(exclude_unset=name == "policy" and link.policy.is_users)
            keys |= {f"{name}.{key}": values[key] for key in sorted(values) if f"{name}.{key}" not in unused}
    if link.run.variables is not None:
        keys["run.variables"] = sorted(link.run.variables)
    return keys


def _by_draws(outline: Outline) -> dict[tuple[str, int], list[Job]]:
    """Jobs with the same key go through the same blocks."""
    keys, jobs = [repr(_settings(point)) for point in outline.grid.points], defaultdict(list)
    for job in outline.jobs:
        jobs[keys[job.point], job.scenario.run.replication + job.replication].append(job)
    return jobs


def _precision(scenario: Scenario) -> float:
    return scenario.run.precision or 0.0


def _suitability(new: Job, old: Job) -> tuple[bool, int, float]:
    """Where the length or the precision is swept, several stored jobs begin alike."""
    return _precision(old.scenario) == _precision(new.scenario), old.scenario.run.blocks, -_precision(old.scenario)


def _likeness(old: Job, new: Job) -> tuple[int, float]:
    """Of several new jobs that could carry a stored one on, the most similar does, or else the most precise."""
    was, now = old.scenario.run, new.scenario.run
    same = sum(getattr(was, key) == getattr(now, key) for key in (key.removeprefix("run.") for key in _EXTENT))
    return same, -_precision(new.scenario)


def _covers(new: Scenario, old: Scenario) -> bool:
    looser = 0 < _precision(old) < _precision(new) and old.run.precision_of == new.run.precision_of
    return new.run.blocks >= old.run.blocks and not looser


def _begins(old: Job, new: Job) -> bool:
    """Where a later replication's stretch of a trace starts depends on `run.blocks`."""
    run, on_trace = new.scenario.run, any(link.channel.fading == "trace" for link in each_mobile(new.scenario))
    if on_trace and run.replication + new.replication:
        return old.scenario.run.blocks == run.blocks
    return old.scenario.run.blocks <= run.blocks


class _Reader:
    """The reverse of the merge."""

    def __init__(self, root: Any, outline: Outline, completed: list[int], releases: tuple[str, ...]) -> None:
        self._completed, self._releases = completed, releases
        self._shape = [len(axis.labels) for axis in outline.axes.values()]
        self._items = dict(root)
        names = (name for name in root if name.startswith(POLICY_PREFIX) and name not in outline.coordinates)
        self._policy_columns = [outline.form.logged(name) for name in names]
        self._states = root.get(CHECKPOINTS)

    def parts(self, old: Job, new: Job) -> Iterator[Part]:
        scenario, completed = new.scenario, self._completed[old.index]
        state = {} if self._states is None else json.loads(self._states[old.index] or "{}")
        state = {} if "unsaved" in state else state
        if not state and completed < scenario.run.blocks and not scenario.run.precision:
            return  # it must go on, and can only get there from its start
        if self._lacks_margin(old):
            return
        if scenario.run.log_events and new.form.by_mobile and not old.form.by_mobile:
            return  # nor are its events by mobile
        dtypes = records.dtypes(scenario, new.form, [new.form.stored(name) for name in self._policy_columns])
        step = math.ceil(_PART_BYTES / records.bytes_per_block(scenario, new.form))
        for start in range(0, completed, step):
            blocks = range(start, min(start + step, completed))
            tables = {
                table: self._blocks(old, new, blocks, dtype)
                if table == "blocks"
                else self._rows(table, old, blocks, dtype)
                for table, dtype in dtypes.items()
            }
            yield Part(new.index, start, tables, state if blocks.stop == completed else {}, self._releases)

    def _lacks_margin(self, job: Job) -> bool:
        """Release 1.0 did not log the margin of `adapt_margin`, and 1.1 ignored that key for some policies."""
        policy, name = job.scenario.policy, "policy_margin_db"
        if policy.is_users or not policy.adapt_margin or not job.form.keeps(job.scenario, name):
            return False
        column = self._items.get(job.form.stored(name))
        return column is None or bool(np.isnan(column[(*np.unravel_index(job.index, self._shape), slice(4096))]).all())

    def _blocks(self, old: Job, new: Job, blocks: range, dtype: np.dtype[Any]) -> records.Rows:
        where = (*np.unravel_index(old.index, self._shape), slice(blocks.start, blocks.stop))
        sizes = records.dimensions(old.scenario)
        columns = {"time": np.arange(blocks.start, blocks.stop) * old.scenario.run.block_s}
        for stored in (dtype.names or ())[1:]:
            name = new.form.logged(stored)
            inner = tuple(slice(sizes[dim]) for dim in old.form.dims(name))
            columns[stored] = self._items[old.form.stored(name)][where + inner]
        return records.as_rows(columns, dtype)

    def _rows(self, table: str, old: Job, blocks: range, dtype: np.dtype[Any]) -> records.Rows:
        """A group's rows are in the order of job and block, so bisection finds those of a part."""
        group, block_s = dict(self._items[table]), old.scenario.run.block_s

        def place(row: int) -> tuple[int, int]:
            return group["job"][row] if "job" in group else 0, records.block_of(table, group, row, block_s)

        rows = range(len(group["time"]))
        span = slice(*(bisect_left(rows, (old.index, block), key=place) for block in (blocks.start, blocks.stop)))
        return records.as_rows({name: group[name][span] for name in dtype.names or ()}, dtype)
