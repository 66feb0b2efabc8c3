"""Series: functions from a chunk to one value for each block, which is NaN where the block does not count."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wplink_analysis._errors import unknown
from wplink_analysis.reading.grid import Floats
from wplink_analysis.reading.points import Chunk, Point

Series = Callable[[Chunk], Floats]
Condition = Callable[[Chunk], NDArray[np.bool_]]
Direction = Literal["uplink", "downlink"]

DIRECTIONS: tuple[Direction, ...] = ("uplink", "downlink")


class Measure(NamedTuple):
    """The sum of `values` over the sum of `weights`, or else over the blocks. A NaN leaves its block out.

    Attributes:
        level: If every value is either 0 or the greatest level of any chunk, each is a failure or a success.
        counts_successes: Whether the weights count trials, and the values their successes, which may come later.
    """

    values: Series
    weights: Series | None = None
    level: Callable[[Chunk], float] | None = None
    counts_successes: bool = False

    def only(self, condition: Condition) -> Measure:
        """The same over the blocks in which the condition holds."""
        return self._replace(values=only(self.values, condition))


def check_direction(direction: str) -> None:
    """Refuse anything but "uplink" and "downlink"."""
    if direction not in DIRECTIONS:
        raise unknown("direction", direction, DIRECTIONS)


def logged(name: str) -> Series:
    """A variable as it is stored."""
    return lambda chunk: chunk[name]


def only(series: Series, condition: Condition) -> Series:
    """A series in the blocks in which the condition holds."""

    def kept(chunk: Chunk) -> Floats:
        holds, values = condition(chunk), series(chunk)
        return values if holds.all() else np.where(holds, values, np.nan)

    return kept


def share(flags: Series) -> Measure:
    """The mean of a series of zeros and ones."""
    return Measure(flags, level=lambda _: 1.0)


def is_set(flag: str) -> Condition:
    """The blocks in which a logged flag is set."""
    return lambda chunk: chunk[flag] == 1


def positive(name: str) -> Condition:
    """The blocks in which a variable is above 0, or all blocks if the result does not have it."""
    return lambda chunk: chunk[name] > 0 if name in chunk else np.ones(chunk.shape, bool)


def scheduled(direction: Direction) -> Condition:
    """The blocks in which a direction was scheduled. An end with nothing to send logs a rate of 0, and no outage."""
    return positive(f"{direction}_scheduled_rate")


def lacks_source(link: Point, direction: Direction) -> bool:
    """Whether the link has traffic, but no packets for that direction."""
    return bool(link.setting(f"traffic.{direction}_packets_per_s") == 0)


def own_turns(chunk: Chunk) -> NDArray[np.bool_]:
    """The blocks that were planned for a mobile. One that waits for its turn logs a feasible block without data."""
    if not chunk.point.grid.mobile_numbers or "feasible" not in chunk:
        return np.ones(chunk.shape, bool)
    return np.asarray(positive("data_fraction")(chunk) | (chunk["feasible"] == 0))


def rounds(direction: Direction) -> Series:
    """The round of each transmission. Without HARQ all are the first, and a silent block uses up none."""

    def series(chunk: Chunk) -> Floats:
        number = chunk[f"{direction}_round"] if f"{direction}_round" in chunk else np.ones(chunk.shape)
        sent = scheduled(direction)(chunk) & positive(f"{direction}_sinr")(chunk)
        return np.where(sent & ~np.isnan(chunk[f"{direction}_outage"]), np.fmax(number, 1), np.nan)

    return series


def most_rounds(chunk: Chunk) -> int:
    """The rounds after which a codeword is given up."""
    return int(chunk.point.setting("coding.rounds") or 4) if chunk.point.setting("coding.harq") else 1


def codeword_ends(direction: Direction) -> Condition:
    """The blocks in which a codeword was decoded or given up."""

    def condition(chunk: Chunk) -> NDArray[np.bool_]:
        number = rounds(direction)(chunk)
        return np.asarray((number >= most_rounds(chunk)) | ((number > 0) & (chunk[f"{direction}_outage"] == 0)))

    return condition


def undecoded_after(direction: Direction, number: int) -> Series:
    """At each codeword's end, whether it was still not decoded after that many rounds."""

    def series(chunk: Chunk) -> Floats:
        return np.asarray((rounds(direction)(chunk) > number) | (chunk[f"{direction}_outage"] == 1), float)

    return only(series, codeword_ends(direction))


def channel_uses(chunk: Chunk) -> float:
    """The channel uses in a block: the bandwidth times the block's length."""
    return float(chunk.point.setting("channel.bandwidth_hz") * chunk.point.setting("run.block_s"))


def bits(direction: Direction) -> Series:
    """The bits of the delivered packets, or without traffic those of the goodput."""

    def series(chunk: Chunk) -> Floats:
        carried = chunk[f"{direction}_goodput"] * channel_uses(chunk)
        if f"{direction}_delivered_bits" not in chunk:
            return carried
        delivered = chunk[f"{direction}_delivered_bits"]
        return np.where(np.isnan(delivered), carried, delivered)

    return series


def total(*parts: Series) -> Series:
    """The sum of several series, over the mobiles too."""

    def series(chunk: Chunk) -> Floats:
        each = (part(chunk) for part in parts)
        return np.asarray(sum(np.nansum(values, axis=2) if values.ndim == 3 else values for values in each))

    return series


def burst_lengths(flags: Series) -> Series:
    """The length of each run of set flags, at the block that ends it or at the last block; NaN elsewhere.

    A block that does not count neither lengthens a burst nor ends it. A burst is carried from one chunk to the
    next, so the chunks must come in order.
    """
    carried = np.zeros((1, 1))

    def series(chunk: Chunk) -> Floats:
        nonlocal carried
        before = carried if chunk.blocks.start > chunk.point.start else np.zeros((chunk.shape[0], 1))
        values = flags(chunk)
        count = before + np.cumsum(values == 1, axis=1)
        so_far = count - np.maximum.accumulate(np.where(values == 0, count, 0), axis=1)
        carried = so_far[:, -1:]
        last = np.r_[chunk.blocks] == chunk.lengths[:, None] - 1
        ended = np.where(values == 0, np.hstack([before, so_far[:, :-1]]), np.where(last, so_far, 0))
        return np.where(ended > 0, ended, np.nan)

    return series
