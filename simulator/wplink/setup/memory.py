"""How much memory the channels of a job take, and how much this process can still have."""

from __future__ import annotations

import math
from contextlib import suppress
from pathlib import Path

import psutil

from wplink.physics.timeline import PAGE
from wplink.protocol.csi import REMEMBERED
from wplink.scenario.model import Scenario, each_mobile, needed_past, selects_antennas

CONTAINER_LIMITS = [Path("/sys/fs/cgroup", name) for name in ("memory.max", "memory/memory.limit_in_bytes")]

_ENTRY_BYTES = 16
_KEPT_PAGES = 4  # by a `Timeline`
_JAKES_PAGES = 8  # in one page of its filtered noise


def channel_bytes(scenario: Scenario) -> float:
    """About the most that one replication holds at a time, since every channel is drawn `PAGE` blocks at once.

    Each step from white noise to a channel, and on to its estimate, keeps its latest pages.
    """
    bs, csi, channel = scenario.bs, scenario.csi, scenario.channel
    loops = "iid" if channel.loop_doppler_hz is None else "jakes" if channel.fading == "jakes" else "gauss-markov"
    loop_entries = bs.antennas**2 if selects_antennas(scenario) else bs.tx_antennas * (bs.antennas - bs.tx_antennas)
    past = needed_past(scenario) + REMEMBERED * csi.period_blocks
    held, scratch = _pages(loop_entries, loops, scenario.run.blocks, csi.loop_delay_blocks, estimated=False)
    for link in each_mobile(scenario):
        entries = link.ms.antennas * bs.antennas
        own = _pages(entries, link.channel.fading, scenario.run.blocks, past, estimated=csi.pilot_fraction > 0)
        held, scratch = held + own[0], max(scratch, own[1])
    return (held + scratch) * PAGE * _ENTRY_BYTES


def _pages(entries: int, fading: str, blocks: int, past: int, estimated: bool) -> tuple[int, int]:
    """The pages, each of one entry, that a channel keeps, and those that it needs only while it makes new ones."""
    kept = min(math.ceil(blocks / PAGE) + math.ceil(past / PAGE), _KEPT_PAGES)
    steps = {"trace": 1, "iid": 2, "gauss-markov": 3, "jakes": 2}[fading] + 2 * estimated
    if fading == "jakes":  # its filter runs over several long pages of noise at once
        return entries * (steps * kept + _KEPT_PAGES + _JAKES_PAGES), entries * 6 * _JAKES_PAGES
    return entries * steps * kept, entries


def free_bytes() -> float:
    """What is left of the machine's memory, and of any limit that a container or `ulimit -v` sets."""
    process = psutil.Process()
    used, free = process.memory_info(), float(psutil.virtual_memory().available)
    for path in CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # no such file, or "max"
            free = min(free, int(path.read_text(encoding="ascii")) - used.rss)
    if hasattr(psutil, "RLIMIT_AS") and (addresses := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
        free = min(free, addresses - used.vms)
    return max(free, 0.0)
