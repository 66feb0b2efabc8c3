"""What `wplink check` says of a study, beside its resolved settings."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import cloudpickle

from wplink.scenario.model import Scenario, each_mobile
from wplink.setup.batch import why_not
from wplink.setup.link_budget import link_budget
from wplink.setup.memory import channel_bytes
from wplink.study.study import Study

_NOTABLE_BYTES = 2e8
_ON_ALL_ANTENNAS = {"harvest-then-transmit", "time-switching", "power-splitting", "hd-ac"}


def report(study: Study) -> Iterator[str]:
    """The lines of the report."""
    yield from study.readings()
    yield from _paths(study)
    yield from _antennas(study.grid.points)
    yield from _known_loops(study.grid.points)
    if (needed := max(map(channel_bytes, study.grid.points))) > _NOTABLE_BYTES:
        yield f"The channels take up to about {needed / 1e9:.2g} GB of memory in each worker."
    yield from _link_budget(study)


def _paths(study: Study) -> Iterator[str]:
    """Whether the points take the batch path or go through SimPy, and why."""
    points, by_reason = study.grid.points, defaultdict(list)
    for number, (point, packed) in enumerate(zip(points, study.policies, strict=True)):
        by_reason[why_not(point, cloudpickle.loads(packed) if isinstance(packed, bytes) else packed)].append(number)
    for reason, numbers in by_reason.items():
        which = f"At {len(numbers)} of {len(points)} points, such as {study.grid.name(numbers[0])}, the"
        way = "take the batch path, thousands at a time" if reason is None else "go through SimPy one by one"
        why = reason or "the policy broadcasts and no block depends on an earlier one"
        yield f"{which if len(by_reason) > 1 else 'The'} blocks {way}, as {why}."


def _antennas(points: list[Scenario]) -> Iterator[str]:
    """How each array of the study is split, since a policy that listens on fewer antennas starts behind."""
    links = [link for point in points for link in each_mobile(point)]
    for end, arrays in ("BS", [link.bs for link in links]), ("MS", [link.ms for link in links]):
        splits = [
            f"{total} = {sending} + {total - sending}" if total > 1 else "1 for both in turn"
            for total, sending in sorted({(array.antennas, array.tx_antennas) for array in arrays})
        ]
        yield f"Antennas of the {end}, sending + receiving: {', '.join(splits)}."
    names = {link.policy.name for link in links if not getattr(link.policy, "all_antennas", False)}
    if "hd-optimal" in names and (rivals := sorted(names & _ON_ALL_ANTENNAS)):
        yield f"hd-optimal keeps to that split, unlike {', '.join(rivals)}; policy.all_antennas = true lifts it."


def _known_loops(points: list[Scenario]) -> Iterator[str]:
    """Nulls of the self-interference are 80 dB deep, so it matters that the keys of H's CSI do not reach the loops."""
    for point in points:
        csi = point.csi
        is_old, is_noisy = csi.delay_blocks > 0 or csi.period_blocks > 1, csi.pilot_fraction > 0
        if (is_old or is_noisy) and not csi.loop_delay_blocks and _has_loops(point):
            yield (
                f"The CSI of H is {'old' if is_old else 'noisy'}, but the loop channels stay perfectly known. "
                "To age them too, set csi.loop_delay_blocks and channel.loop_doppler_hz."
            )
            return


def _has_loops(point: Scenario) -> bool:
    return point.bs.antennas > 1 and any(link.ms.antennas > 1 for link in each_mobile(point))


def _link_budget(study: Study) -> Iterator[str]:
    grid = study.grid
    where = f" at {grid.name(0)}, the first of {len(grid.points)} points" if grid.axes else ""
    yield f"Link budget{where} (means over fading, with exact CSI)"
    rows = link_budget(grid.points[0], study.inputs[0])
    width = max(35, *(len(label) for label, _ in rows)) + 2
    yield from (f"  {label:<{width}}{figure}" for label, figure in rows)
