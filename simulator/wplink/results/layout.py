"""What a result consists of, in a file or in memory: everything but the logged values."""

from __future__ import annotations

import json
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from wplink._version import __version__
from wplink.results import records, variables
from wplink.results.outline import Outline, Tally
from wplink.results.variables import Variable
from wplink.scenario.axes import Axis
from wplink.scenario.model import Scenario, mobile_labels, selects_antennas

FORMAT_VERSION = 1
CHECKPOINTS = "checkpoints/state"

_CHUNK_BLOCKS, _COMPRESSED_CHUNK_BLOCKS = 4096, 2**15
_FLAG_TYPES = ("i1", "f4")  # without gaps, and with
_UNIT_SUFFIXES = {  # the first that fits counts
    "nakagami_m": "1",
    "_dbm": "dBm", "_db": "dB", "_mhz": "MHz", "_hz": "Hz", "_per_s": "1/s", "_per_w": "1/W", "_m_s": "m/s", "_s": "s",
    "_m": "m", "_w": "W", "_j": "J", "_deg": "degree", "blocks": "blocks", "_bits": "bit", "_packets": "packets",
    "_rate": variables.RATE,
}  # fmt: skip


class Entry(NamedTuple):
    """One variable as it is stored. With `gaps`, what is never written reads as NaN."""

    dims: tuple[str, ...]
    dtype: Any
    attrs: dict[str, Any]
    gaps: bool
    values: Any  # if they are known beforehand
    chunks: tuple[int, ...] | None
    compressed: bool = False


class Layout:
    """Without a `tally`, that of a job that is still running. An entry in a group goes by `group/name`."""

    def __init__(self, outline: Outline, tally: Tally | None = None, checkpoints: bool = False) -> None:
        self.attrs, self.sizes, self.entries = _attributes(outline, tally), dict[str, int](), dict[str, Entry]()
        for name, (dim, axis) in outline.coordinates.items():
            self._add_coordinate(name, dim, axis)
        if outline.form.by_mobile:
            self._add_mobiles(outline)
        self._add_drops(outline)
        kinds = {kind for point in outline.grid.points for kind in records.dtypes(point, outline.form).items()}
        self._add_blocks(outline, tally, {dtype for table, dtype in kinds if table == "blocks"})
        for table, dtype in sorted({table: dtype for table, dtype in kinds if table != "blocks"}.items()):
            dim = table.removesuffix("s")
            self.sizes[dim] = sum(rows[table] for rows in tally.rows.values()) if tally else 0
            for column in [*(dtype.names or ()), *(["job"] if outline.is_sweep else [])]:
                self._add(f"{table}/{column}", variables.GROUPS[table][column], (dim,))
        if checkpoints:
            self.sizes["job"] = len(outline.jobs)
            self._add(CHECKPOINTS, variables.CHECKPOINT, ("job",))

    def _add_blocks(self, outline: Outline, tally: Tally | None, kinds: set[np.dtype[Any]]) -> None:
        """The variables along `block`. `kinds` are the points' row types."""
        points, form, outer, sizes = outline.grid.points, outline.form, tuple(outline.axes), self.sizes
        sizes["block"] = length = _length(outline, tally)
        uneven = outline.is_sweep and (tally is None or any(tally.blocks[job.index] < length for job in outline.jobs))
        # Under `run.precision` one point may be far longer than the rest, whose gaps then should take no room.
        sparse = uneven and length > 4 * _CHUNK_BLOCKS and any(point.run.precision for point in points)

        def add(name: str, variable: Variable, dims: tuple[str, ...], gaps: bool) -> dict[str, Any]:
            chunks = (*(1 for _ in outer), _CHUNK_BLOCKS, *(sizes[dim] for dim in dims)) if sparse else None
            return self._add(name, variable, (*outer, "block", *dims), gaps, chunks=chunks)

        if len({point.run.block_s for point in points}) == 1:
            self._add("time", variables.TIME, ("block",))
        else:
            add("time", variables.TIME, (), gaps=True)
        if outline.is_sweep:
            completed = tally and np.reshape(
                [tally.blocks[job.index] for job in outline.jobs], [sizes[dim] for dim in outer]
            )
            attrs = self._add("completed_blocks", variables.COMPLETED, outer, values=completed)
            if moving_along := [name for name in outline.coordinates if name not in outer]:
                attrs["coordinates"] = " ".join(moving_along)
        for name, variable in variables.VARIABLES.items():
            stored, dims = form.stored(name), form.dims(name)
            types = {kind[stored] if stored in (kind.names or ()) else None for kind in kinds}
            if any(kind is not None for kind in types):
                for dim in (dim for dim in dims if dim not in sizes):
                    sizes[dim] = max(records.dimensions(point)[dim] for point in points if _has_arrays(point))
                full = np.dtype((variable.dtype, tuple(sizes[dim] for dim in dims)))
                attrs = add(stored, variable, dims, uneven or any(kind is None or kind != full for kind in types))
                attrs["coordinates"] = "time mobile_label" if "mobile" in dims else "time"
        for stored in sorted(_policy_columns(outline, tally)):
            own = Variable("1", f"{form.logged(stored).removeprefix(variables.POLICY_PREFIX)}, as logged by the policy")
            add(stored, own, (), gaps=True)["coordinates"] = "time"
        if length >= _COMPRESSED_CHUNK_BLOCKS and any(point.run.variables for point in points):
            self._compress_time_and_flags()

    def _compress_time_and_flags(self) -> None:
        """In a long run that keeps only its outages, they would be all of the file, and they compress very well."""
        for name, entry in self.entries.items():
            if entry.dims[-1:] == ("block",) and (name == "time" or entry.dtype in _FLAG_TYPES):
                chunks = (*(1 for _ in entry.dims[:-1]), _COMPRESSED_CHUNK_BLOCKS)
                self.entries[name] = entry._replace(chunks=chunks, compressed=True)

    def _add_coordinate(self, name: str, dim: str, axis: Axis) -> None:
        labels = np.array([label.replace("\0", "") if isinstance(label, str) else label for label in axis.labels])
        dtype = str if labels.dtype.kind == "U" else "?" if labels.dtype == bool else labels.dtype
        units = "1" if axis.together else _units(axis.key)
        self.sizes[dim] = len(labels)
        attrs = self._add(name, Variable(units, axis.key, dtype), (dim,), values=labels)
        if axis.key != "replication":
            attrs["key"] = axis.key

    def _add_mobiles(self, outline: Outline) -> None:
        """A mobile that the points label differently goes by its number."""
        lists = {tuple(mobile_labels(point) or ()) for point in outline.grid.points}
        given = [set(labels) - {None} for labels in zip_longest(*lists)]
        labels = [own.pop() if len(own) == 1 else str(number) for number, own in enumerate(given)]
        self.sizes["mobile"] = len(labels)
        self._add("mobile", variables.MOBILE, ("mobile",), values=np.arange(len(labels)))
        self._add("mobile_label", variables.MOBILE_LABEL, ("mobile",), values=np.array(labels))

    def _add_drops(self, outline: Outline) -> None:
        dims = (*outline.axes, "mobile") if outline.form.by_mobile else tuple(outline.axes)
        for name, column in outline.drops.items():
            values = column.reshape([self.sizes[dim] for dim in dims])
            attrs = self._add(name, variables.DROP[name], dims, gaps=bool(np.isnan(values).any()), values=values)
            if outline.form.by_mobile:
                attrs["coordinates"] = "mobile_label"

    def _add(
        self,
        name: str,
        variable: Variable,
        dims: tuple[str, ...],
        gaps: bool = False,
        values: Any = None,
        chunks: tuple[int, ...] | None = None,
    ) -> dict[str, Any]:
        """Returns its attributes."""
        is_flag = variable.dtype == "?" and not gaps
        dtype = "i1" if is_flag else "f4" if variable.dtype == "?" else "f8" if gaps else variable.dtype
        attrs: dict[str, Any] = {"units": variable.units, "long_name": variable.long_name}
        if is_flag:
            attrs["dtype"] = "bool"
        if variable.flags:
            attrs.update(flag_values=np.arange(len(variable.flags), dtype="i1"), flag_meanings=" ".join(variable.flags))
        self.entries[name] = Entry(dims, dtype, attrs, gaps, values, chunks)
        return attrs


def _has_arrays(point: Scenario) -> bool:
    return point.run.log_channels or selects_antennas(point)


def _units(key: str) -> str:
    return next((unit for suffix, unit in _UNIT_SUFFIXES.items() if key.endswith(suffix)), "1")


def _policy_columns(outline: Outline, tally: Tally | None) -> set[str]:
    """What the policies have logged, and what `run.variables` expects of them."""
    form, wanted = outline.form, {name for point in outline.grid.points for name in point.run.variables or ()}
    expected = {form.stored(form.logged(name)) for name in wanted if name.startswith(variables.POLICY_PREFIX)}
    return expected.union(*tally.columns.values()) if tally else expected


def _attributes(outline: Outline, tally: Tally | None) -> dict[str, Any]:
    releases = set().union(*tally.releases.values()) if tally else set()
    return {
        "format_version": np.int64(FORMAT_VERSION),
        "wplink_version": __version__,
        "status": "running" if tally is None else "failed" if tally.failures else "complete",
        "kind": "sweep" if outline.is_sweep else "run",
        "inputs": json.dumps(outline.digests),
        "scenario": outline.toml,
        "releases": "\n".join(sorted(releases or {records.release()})),
    } | ({"failures": "\n".join(tally.failure_lines(outline))} if tally and tally.failures else {})


def _length(outline: Outline, tally: Tally | None) -> int:
    """A sweep keeps room for the blocks that a failed point lacks, but not for those that `run.precision` saved."""
    return max(
        tally.blocks[job.index]
        if tally and (job.scenario.run.precision or not outline.is_sweep)
        else job.scenario.run.blocks
        for job in outline.jobs
    )
