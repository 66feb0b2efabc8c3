"""Walk through a result one point at a time, and through each point in chunks of bounded size."""

from __future__ import annotations

import copy
import math
import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wplink_analysis._errors import ResultError
from wplink_analysis.reading import joined, scenario
from wplink_analysis.reading.grid import Floats, Grid, Ints

CHUNK = 2**16  # blocks that are read at a time


def points(grid: Grid, by_mobile: bool = False, *, warn: bool = True) -> Iterator[Point]:
    """Each point in C order, or each mobile of each point. What is wrong with a joined result is warned of once."""
    warned: set[str] = set()
    for index in grid.indices():
        point = Point(grid, index)
        for caution in point.cautions if warn else ():
            if caution not in warned:
                warned.add(caution)
                warnings.warn(caution, stacklevel=2)
        yield from point.mobiles if by_mobile else [point]


def only_point(grid: Grid) -> Point:
    """The point of a result that must have just one."""
    if math.prod(grid.sizes.values()) != 1:
        raise ResultError(f"this plot shows one run: select a value of {' and '.join(map(grid.key, grid.sizes))}")
    point = next(points(grid))
    if not point.lengths[0]:
        raise ResultError("there is nothing to plot: no block has finished")
    return point


class Point:
    """One combination of the swept values, for all its mobiles or for one.

    Attributes:
        mobile: The place along the dimension `mobile`, or None for all mobiles.
        finished: The stored blocks of each replication, with shape (replications,).
        lengths: The same, but 0 for a replication that repeats another.
        start: The first block that counts. Those before it are the warm-up.
        has_drops: Whether each replication has its own geometry.
        cautions: What is wrong with the way in which results were joined.
    """

    def __init__(self, grid: Grid, index: tuple[int, ...]) -> None:
        self.grid, self.index = grid, index
        self.position = dict(zip(grid.sizes, index, strict=True))
        self.mobile: int | None = None
        self.settings = grid.settings_at(index)
        self.has_drops = self._is_dropped()
        if not grid.mobiles and grid.mobile_numbers:  # One mobile was selected.
            self.settings = scenario.of_mobile(self.settings, grid.mobile_numbers[0])
        self.finished = np.minimum(grid.completed[index], grid.blocks)
        if (grid.completed[index] < self.settings.get("run.blocks", 0)).any():
            self.finished = np.clip(grid.completed[index] - self.first_block, 0, grid.blocks)
        warmup = int(self.settings.get("run.warmup_blocks", 0))
        self.start = max(0, warmup - self.first_block) if warmup else 0
        self.lengths = self.finished.copy()
        self.cautions: list[str] = []
        if np.count_nonzero(self.lengths) > 1:
            self._check_replications()

    def _is_dropped(self) -> bool:
        if self.grid.dataset.attrs.get("geometries") == joined.DIFFERENT:
            return True
        if self.grid.has("path_gain_db") and not self.grid.is_joined:
            return bool(self.grid.variables["path_gain_db"].isel(self.position, missing_dims="ignore").notnull().any())
        return "drops" in scenario.features(self.settings)

    def _check_replications(self) -> None:
        """Leave out the replications that repeat others, and find out whether joined ones differ in geometry."""

        def read(name: str, replications: slice, blocks: slice) -> Floats:
            return Chunk(self, replications, blocks)[name]

        if repeats := joined.repeats(self.grid, read, self.lengths):
            self.lengths[repeats] = 0
            self.cautions.append(joined.REPEATED)
        is_unknown = self.grid.is_joined and not self.has_drops and "geometries" not in self.grid.dataset.attrs
        if is_unknown and joined.geometries_differ(self.grid, read, self.lengths, self.settings):
            self.has_drops = True
            self.cautions.append(joined.TAKEN_FOR_DROPS)

    def setting(self, key: str) -> Any:
        """The value of a dotted scenario key here, or None if it is absent."""
        return self.settings.get(key)

    @property
    def first_block(self) -> int:
        """The number in the run of the first block here. It is above 0 if a selection cut the start away."""
        if not (self.grid.has("time") and self.grid.blocks):
            return 0
        start = self.grid.read("time", {**self.position, "block": slice(1)})
        return round(float(np.nan_to_num(start).max()) / float(self.settings["run.block_s"]))

    @property
    def counted(self) -> Ints:
        """How many blocks of each replication enter the statistics."""
        return np.asarray(np.maximum(self.lengths - self.start, 0))

    def match(self, other: Point) -> None:
        """Count only the blocks that count at the other point too."""
        for link in {self, *self.links}:
            link.lengths, link.start = np.minimum(link.lengths, other.lengths), max(link.start, other.start)

    def head(self, name: str, blocks: int = 1) -> Floats:
        """The first blocks of each replication."""
        return Chunk(self, slice(0, len(self.lengths)), slice(0, min(blocks, self.grid.blocks)))[name]

    def logs(self, name: str) -> bool:
        """Whether this point has a variable that others may lack, such as a battery's."""
        return self.grid.has(name) and not np.isnan(self.head(name)).all()

    @cached_property
    def mobiles(self) -> list[Point]:
        """The same point for each mobile. A mobile that only other points have gets no blocks."""
        grid = self.grid
        names = [str(name) for name, variable in grid.variables.items() if variable.dims[-2:] == ("block", "mobile")]
        names = ["uplink_rate"] if "uplink_rate" in names else names  # Every mobile logs that, if it is stored.
        present = np.full(grid.mobiles, not names)
        for name in names:
            present |= ~np.isnan(self.head(name)).all(axis=(0, 1))
        views = [copy.copy(self) for _ in range(grid.mobiles)]
        for place, view in enumerate(views):
            view.mobile, view.settings = place, scenario.of_mobile(self.settings, grid.mobile_numbers[place])
            view.lengths, view.finished = self.lengths * present[place], self.finished * present[place]
        return views

    @property
    def links(self) -> list[Point]:
        """The single links that this point consists of."""
        if self.mobile is not None or not self.grid.mobiles:
            return [self]
        return [mobile for mobile in self.mobiles if mobile.finished.any()] or [self]

    @property
    def memory(self) -> float:
        """How many blocks are worth one independent draw of the channels, by the scenario."""
        return max(scenario.channel_memory(link.settings, int(np.count_nonzero(self.lengths))) for link in self.links)

    def chunks(self, *, with_warmup: bool = False) -> Iterator[Chunk]:
        """Several whole replications at a time if they are short, else one in consecutive pieces."""
        size = max(1, CHUNK // max(1, self.grid.mobiles // 4 if self.mobile is None else 1))
        together = max(1, size // max(1, int(self.lengths.max(initial=0))))
        for first in range(0, len(self.lengths), together):
            replications = slice(first, min(first + together, len(self.lengths)))
            longest = int(self.lengths[replications].max())
            for start in range(0 if with_warmup else self.start, longest, size):
                yield Chunk(self, replications, slice(start, min(start + size, longest)))


class Chunk:
    """A piece of a point. `chunk[name]` is floats of shape (replications, blocks), with NaN in the gaps.

    For a point of several mobiles, their own variables have a third axis.
    """

    def __init__(self, point: Point, replications: slice, blocks: slice, whole: Chunk | None = None) -> None:
        """One mobile's chunk may take its values from that of the `whole` point, which reads them once for all."""
        self.point, self.replications, self.blocks = point, replications, blocks
        self.lengths: Ints = point.lengths[replications]
        self.shape = (len(self.lengths), blocks.stop - blocks.start)
        self._whole = whole
        self._values: dict[str, Floats] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.point.grid.variables

    def __getitem__(self, name: str) -> Floats:
        if name not in self._values:
            if self._whole is None:
                values = self.read(name).astype(float, copy=False)
            elif (values := self._whole[name]).ndim == 3:
                values = np.ascontiguousarray(values[..., self.point.mobile])
            if self.lengths.min() < self.blocks.stop:
                counts = np.r_[self.blocks] < self.lengths[:, None]
                values = np.where(counts[..., None] if values.ndim == 3 else counts, values, np.nan)
            self._values[name] = values
        return self._values[name]

    def previous(self, name: str, initial: float) -> Floats:
        """Each block's value one block earlier: `initial` at the run's start, and NaN if that block was cut away."""
        values, start = self[name], self.blocks.start
        if start:
            before = Chunk(self.point, self.replications, slice(start - 1, start))[name]
        else:
            before = np.full_like(values[:, :1], np.nan if self.point.first_block else initial)
        return np.concatenate([before, values[:, :-1]], axis=1)

    def of(self, mobile: Point) -> Chunk:
        """The same blocks of one mobile."""
        return self if mobile is self.point else Chunk(mobile, self.replications, self.blocks, self)

    def read(self, name: str) -> NDArray[Any]:
        """The stored values as they are, of shape (replications, blocks, antennas...)."""
        grid, point = self.point.grid, self.point
        key = {**point.position, "replication": self.replications, "block": self.blocks}
        values = grid.read(name, key if point.mobile is None else key | {"mobile": point.mobile})
        if "replication" in grid.variables[name].dims:
            return values
        return np.broadcast_to(values, (self.shape[0], *values.shape))
