"""A scenario's trace: its scaling, and the stretch of it that a run takes."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wplink.errors import InputError, warn
from wplink.physics.statistics import ChannelStatistics
from wplink.physics.units import to_db
from wplink.readers.timestamps import LONG_HOLD_BLOCKS
from wplink.scenario.model import Scenario, needed_past, path_gain

if TYPE_CHECKING:
    from wplink.readers.trace import Trace, TraceReader

_ROUNDING = 1e-11  # of a sample's power; single precision gives about 1e-14


class Traces:
    """A trace is scaled as it is replayed, so any number of path gains cost one copy."""

    def __init__(self) -> None:
        self._measured: dict[Any, tuple[float, ChannelStatistics]] = {}
        self._longest_holds: dict[Any, int] = {}

    @cached_property
    def _read(self) -> TraceReader:
        from wplink.readers.trace import TraceReader  # which loads HDF5

        return TraceReader()

    def scaled(self, link: Scenario, mobile: int | None) -> tuple[ChannelStatistics, Trace, str]:
        """The statistics, the trace, and a line that says how it was read."""
        channel = link.channel
        trace = self._read(
            Path(str(channel.trace)),
            antennas=link.bs.antennas,
            ms_antennas=link.ms.antennas,
            block_s=link.run.block_s,
            mobile=mobile,
            variable=channel.trace_variable,
            time_variable=channel.trace_time_variable,
            time_unit=channel.trace_time_unit,
            axes=channel.trace_axes,
            select=channel.trace_select,
        )
        if (view := _view(trace)) not in self._measured:
            self._measured[view] = _measure(trace)
        rms, unit = self._measured[view]
        if channel.trace_scale:
            gain = path_gain(link)
            trace = replace(trace, scale=math.sqrt(gain) / rms)
            scaling = f"scaled by {2 * to_db(trace.scale):+.1f} dB"
        elif 1e-15 <= rms <= 1:
            gain, scaling = rms**2, "not scaled (0 dB)"
        else:
            raise InputError(
                f"{channel.trace}: its rms gain of {rms:.3g} is no path gain; set channel.trace_scale = true"
            )
        reading = f"{trace}; {scaling}, for a mean gain of {to_db(gain):.1f} dB"
        return ChannelStatistics(unit.mean, gain * unit.covariance), trace, reading

    def warn_of_stillness(self, link: Scenario, trace: Trace, replications: int) -> None:
        """While the replayed channel stands still, old CSI is as good as fresh CSI, which flatters every policy."""
        path, has_old_csi = link.channel.trace, link.csi.delay_blocks > 0 or link.csi.period_blocks > 1
        first, stop = trace_start(link, 0) - needed_past(link), trace_start(link, replications - 1) + link.run.blocks
        low, high = (int(trace.indices(block, block + 1)[0]) for block in (first, stop - 1))
        if (stretch := (_view(trace), low, high)) not in self._longest_holds:
            self._longest_holds[stretch] = _longest_hold(trace, low, high + 1)
        hold, blocks_per_sample = self._longest_holds[stretch], (stop - first) / (high + 1 - low)
        if trace.is_static:
            if has_old_csi:
                warn(f"{path}: the channel has no time axis and never changes, so old CSI is as good as fresh CSI")
        elif 1 < hold == high + 1 - low:
            warn(
                f"{path}: the channel never changes in the {hold} samples that are replayed, so all blocks are alike "
                "and old CSI is as good as fresh CSI; a ray tracer gives that unless a device has a velocity"
            )
        elif has_old_csi and hold > 1 and hold * blocks_per_sample > LONG_HOLD_BLOCKS:
            warn(f"{path}: up to {hold} samples in a row are the same, and there old CSI is as good as fresh CSI")


def _longest_hold(trace: Trace, start: int, stop: int) -> int:
    """The most samples in a row that differ only by rounding, or by a common phase, which changes no SINR.

    A slow drift is no hold, so each sample is compared with the first of its run and not only with its neighbour.
    """
    samples = trace.samples(slice(start, stop)).reshape(stop - start, -1)
    power = np.einsum("ij,ij->i", samples, samples.conj()).real

    def same(these: Any, those: Any) -> Any:
        overlap = np.abs(np.einsum("ij,ij->i", samples[these], samples[those].conj()))
        return power[these] + power[those] - 2 * overlap < _ROUNDING * power[these]

    moved = np.r_[True, ~same(slice(1, None), slice(-1))]
    if moved.all():
        return 1
    run_start = np.maximum.accumulate(np.where(moved, np.arange(len(moved)), 0))
    return int(np.bincount(run_start, weights=same(slice(None), run_start)).max())


def _view(trace: Trace) -> Any:
    """Equal for traces with the same samples."""
    return id(trace.recording), trace.times.indices(len(trace.recording)), tuple(trace.ms), tuple(trace.bs)


def _measure(trace: Trace) -> tuple[float, ChannelStatistics]:
    """The rms gain, and the statistics at an rms gain of 1."""
    samples = trace.samples()
    peak = float(np.abs(samples).max())  # squares of a file's own numbers may overflow
    statistics = ChannelStatistics.of_samples(samples / peak)
    gain = float(np.diagonal(statistics.covariance, axis1=1, axis2=2).real.mean())
    return peak * math.sqrt(gain), ChannelStatistics(statistics.mean, statistics.covariance / gain)


def trace_start(link: Scenario, replication: int) -> int:
    """Each replication has its own stretch of the trace, since repeats of one stretch would not be independent."""
    start = link.channel.trace_start_block
    earlier = (link.run.replication + replication) * link.run.blocks
    return earlier + (needed_past(link) if start is None else start)


def check_length(link: Scenario, trace: Trace, replications: int) -> None:
    """Refuse a trace that ends before the last replication does."""
    start = trace_start(link, replications - 1)
    if trace.blocks < start + link.run.blocks:
        stretch = ", where the last replication starts" if link.run.replication + replications > 1 else ""
        raise InputError(
            f"{link.channel.trace}: the trace is too short: it covers {max(trace.blocks - start, 0)} blocks from "
            f"block {start} on{stretch}, and run.blocks = {link.run.blocks}; it is never looped. Read as {trace}"
        )


def warn_of_twins(links: list[Scenario], traces: list[Trace | None]) -> None:
    """Warn if two mobiles replay the same samples at the same time."""
    first: dict[Any, int] = {}
    for number, (link, trace) in enumerate(zip(links, traces, strict=True)):
        if trace and (twin := first.setdefault((_view(trace), trace_start(link, 0)), number)) != number:
            warn(
                f"{link.channel.trace}: mobiles {twin} and {number} replay the same channel; name an axis user in "
                "channel.trace_axes, or give each its own channel.trace, trace_select or trace_start_block"
            )
            return
