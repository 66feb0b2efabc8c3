"""What a result is to hold, and how much of that exists."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from wplink.results import variables
from wplink.results.records import Form, Part
from wplink.scenario.axes import Axis
from wplink.scenario.grid import Grid
from wplink.scenario.load import to_toml
from wplink.scenario.model import Scenario, each_mobile, has_drops, is_placed
from wplink.setup.placement import drop


@dataclass(frozen=True)
class Job:
    """One replication of one point. `replication` counts from the scenario's `run.replication`."""

    index: int
    point: int
    replication: int
    scenario: Scenario
    form: Form


@dataclass(frozen=True)
class Outline:
    """A run or a sweep. `digests` identify the files and objects that the scenario only names."""

    is_sweep: bool
    scenario: Scenario
    grid: Grid
    digests: dict[str, str]

    @cached_property
    def axes(self) -> dict[str, Axis]:
        """The dimensions before `block`."""
        first = self.scenario.run.replication
        replications = list(range(first, first + self.grid.replications))
        axes = [*self.grid.axes, Axis("replication", replications, replications)] if self.is_sweep else []
        return {_coordinate(_named_after(axis).key): axis for axis in axes}

    @cached_property
    def coordinates(self) -> dict[str, tuple[str, Axis]]:
        """Each coordinate of the sweep, with its dimension. Every swept key has one, also if it moves with others."""
        return {
            _coordinate(member.key): (dimension, member)
            for dimension, axis in self.axes.items()
            for member in (_named_after(axis), *axis.members)
        }

    @cached_property
    def form(self) -> Form:
        """The names and dimensions that all points' rows must share."""
        return Form.of(self.grid.points, self.coordinates)

    @cached_property
    def jobs(self) -> list[Job]:
        """Every replication of every point, in the result's flattened (C) order."""
        each = self.grid.replications
        return [
            Job(number * each + replication, number, replication, point, self.form)
            for number, point in enumerate(self.grid.points)
            for replication in range(each)
        ]

    @cached_property
    def drop_variables(self) -> list[str]:
        """Those of `variables.DROP` that the result has. A bearing is drawn only under a placement."""
        links = [link for point in self.grid.points if has_drops(point) for link in each_mobile(point)]
        has_bearings = any(map(is_placed, links))
        return [name for name in variables.DROP if links and (has_bearings or name != "bearing_deg")]

    @cached_property
    def drops(self) -> dict[str, NDArray[np.float64]]:
        """Each of the `drop_variables`, with shape (jobs, mobiles). It is NaN where a job has no drop or mobile."""
        most = max(len(each_mobile(point)) for point in self.grid.points)
        columns = {name: np.full((len(self.jobs), most), np.nan) for name in self.drop_variables}
        for job in self.jobs if columns else ():
            positions = drop(job.scenario, job.replication) or []
            for name, column in columns.items():
                column[job.index, : len(positions)] = [getattr(position, name) for position in positions]
        return columns

    @cached_property
    def toml(self) -> str:
        """The resolved scenario, as the result stores it."""
        return to_toml(self.scenario, self.grid)

    def jobs_of(self, point: int) -> list[Job]:
        """The replications of one point."""
        return self.jobs[point * self.grid.replications : (point + 1) * self.grid.replications]

    def name(self, job: Job) -> str:
        """A job's swept values and replication, for messages."""
        replication = self.scenario.run.replication + job.replication
        return ", ".join(filter(None, [self.grid.name(job.point), f"replication {replication}"]))


def _coordinate(key: str) -> str:
    return key.replace(", ", "_and_").replace(".", "_").replace("/", "_")


def _named_after(axis: Axis) -> Axis:
    """Keys that move together share the dimension of the first, unless its values repeat."""
    first = axis.members[0]
    return first if first.labels == axis.labels else axis


@dataclass
class Tally:
    """How far each job is, why any stopped, and what their parts hold."""

    blocks: Counter[int] = field(default_factory=Counter)
    failures: dict[int, str] = field(default_factory=dict)
    rows: dict[int, Counter[str]] = field(default_factory=dict)
    columns: dict[int, frozenset[str]] = field(default_factory=dict)  # those that a policy logged
    releases: dict[int, frozenset[str]] = field(default_factory=dict)

    def add(self, part: Part) -> None:
        """Count the part that follows its job's earlier ones."""
        job = part.job
        self.blocks[job] = part.stop
        self.rows.setdefault(job, Counter()).update({name: len(rows) for name, rows in part.tables.items()})
        if part.stop > part.start:
            self.columns[job] = self.columns.get(job, frozenset()).union(part.policy_columns)
            self.releases[job] = self.releases.get(job, frozenset()).union(part.releases)
        if "failure" in part.checkpoint:
            self.failures[job] = part.checkpoint["failure"]

    def forget(self, job: int) -> None:
        """Count a job as not yet begun."""
        for record in (self.blocks, self.failures, self.rows, self.columns, self.releases):
            record.pop(job, None)

    def failure_lines(self, outline: Outline) -> list[str]:
        """One line for each job that failed, with its cause."""
        return [
            " ".join((f"{outline.name(outline.jobs[job])}: {cause}" if outline.is_sweep else cause).split())
            for job, cause in sorted(self.failures.items())
        ]
