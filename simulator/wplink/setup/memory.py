"""How much memory the channels of a job take, and how much this process can still have."""

from __future__ import annotations

import math

import psutil

from wplink.physics.timeline import PAGE
from wplink.scenario.model import Scenario, each_mobile, needed_past

NOTABLE_BYTES = 2e8  # below this, neither the estimate nor a container's limit is worth a look

_ENTRY_BYTES = 16
_KEPT_PAGES = 4  # by a `Timeline`
_JAKES_PAGES = 8  # in one page of its filtered noise


def channel_bytes(scenario: Scenario) -> float:
    """About the most that one replication holds at a time, since every channel is drawn `PAGE` blocks at once.

    Each step from white noise to a channel, and on to its estimate, keeps its latest pages.
    """
    bs, csi = scenario.bs, scenario.csi
    pages = math.ceil(scenario.run.blocks / PAGE) + math.ceil(max(needed_past(scenario), csi.loop_delay_blocks) / PAGE)
    kept = min(pages, _KEPT_PAGES)

    def pages_of(fading: str) -> float:
        """Those that stay, for each entry of a channel."""
        return {"trace": kept, "iid": 2 * kept, "gauss-markov": 3 * kept, "jakes": 2 * kept + 4 + _JAKES_PAGES}[fading]

    loops = "jakes" if scenario.channel.fading == "jakes" else "gauss-markov"
    loops = "iid" if scenario.channel.loop_doppler_hz is None else loops
    selects = getattr(scenario.policy, "select_antennas", False)
    channels = [(bs.antennas**2 if selects else bs.tx_antennas * (bs.antennas - bs.tx_antennas), loops, 0)]
    for link in each_mobile(scenario):
        channels.append((link.ms.antennas * bs.antennas, link.channel.fading, 2 * kept * (csi.pilot_fraction > 0)))
    held = sum(entries * (pages_of(fading) + estimates) for entries, fading, estimates in channels)
    scratch = max(entries * (6 * _JAKES_PAGES if fading == "jakes" else 1) for entries, fading, _ in channels)
    return (held + scratch) * PAGE * _ENTRY_BYTES


def free_bytes(needed: float) -> float:
    """What is left of the machine's memory and, if so much is `needed`, of a container's or `ulimit`'s limit."""
    free = float(psutil.virtual_memory().available)
    if needed < NOTABLE_BYTES:
        return free
    from distributed.system import MEMORY_LIMIT  # which knows cgroups, and is slow to import

    process = psutil.Process()
    used = process.memory_info()
    free = min(free, MEMORY_LIMIT - used.rss)
    if hasattr(psutil, "RLIMIT_AS") and (addresses := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
        free = min(free, addresses - used.vms)
    return max(free, 0.0)
