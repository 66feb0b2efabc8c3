"""What can go wrong when results are joined along `replication`: repeated seeds, and different geometries.

`xarray.concat` keeps only the first result's scenario, so both must be found from the logged values.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from wplink_analysis.reading import scenario
from wplink_analysis.reading.grid import Floats, Grid, Ints

# Gives a variable at one point for some replications and blocks, with shape (replications, blocks[, mobiles]).
Read = Callable[[str, slice, slice], Floats]

SAME, DIFFERENT = "same", "different"  # the values of the attribute `geometries`, which `join` sets

REPEATED = "Some replications repeat others, as results with the same seed were joined. Each counts only once."
TAKEN_FOR_DROPS = (
    "The joined replications differ far more than fading explains, so each is taken for a drop with its own "
    "geometry. wplink_analysis.join tells this from the scenarios instead."
)

# No two independent replications agree in these.
_FINGERPRINT, _FINGERPRINT_BLOCKS = ("harvested_energy", "downlink_sinr", "downlink_rate", "uplink_rate"), 256
# These follow the path gain, and have a finite variance.
_GEOMETRY_WITNESSES = ("harvested_energy", "downlink_rate")
_LEAST_GAP, _STANDARD_ERRORS = 0.2, 8


def repeats(grid: Grid, read: Read, lengths: Ints) -> list[int]:
    """The replications whose blocks repeat those of a longer or earlier one.

    Their labels cannot tell, as two seeds both number their replications from 0.
    """
    if not (names := [name for name in _FINGERPRINT if grid.has(name)]):
        return []

    def agree_at_the_end(longer: int, shorter: int) -> bool:
        end = slice(max(0, int(lengths[shorter]) - _FINGERPRINT_BLOCKS), int(lengths[shorter]))
        one, other = slice(longer, longer + 1), slice(shorter, shorter + 1)
        return all(np.array_equal(read(name, one, end), read(name, other, end), equal_nan=True) for name in names)

    first_blocks = slice(0, min(_FINGERPRINT_BLOCKS, int(lengths[lengths > 0].min())))
    heads = [np.nan_to_num(read(name, slice(0, len(lengths)), first_blocks)) for name in names]
    varies = np.any([np.ptp(head, axis=1).reshape(len(head), -1).any(axis=1) for head in heads], axis=0)
    labels = grid.dataset["replication"].values
    seen: dict[object, int] = {}
    found = []
    for row in np.argsort(-lengths, kind="stable")[: np.count_nonzero(lengths)].tolist():
        # Constant values may agree by chance, so they count as a repeat only under the same label.
        fingerprint = hash(b"".join(head[row].tobytes() for head in heads)), None if varies[row] else labels[row]
        if seen.setdefault(fingerprint, row) != row and agree_at_the_end(seen[fingerprint], row):
            found.append(row)
    return found


def geometries_differ(grid: Grid, read: Read, lengths: Ints, settings: scenario.Settings) -> bool:
    """Whether some mobile's mean harvest or rate differs between replications by far more than fading explains."""
    links = [scenario.of_mobile(settings, number) for number in grid.mobile_numbers] or [settings]
    memory = max(scenario.channel_memory(link, len(lengths)) for link in links)
    if memory == math.inf or any(link["channel.fading"] == "trace" for link in links):
        return False  # Then fading alone may explain any difference.
    rows = np.flatnonzero(lengths).tolist()
    for name in filter(grid.has, _GEOMETRY_WITNESSES):
        means, errors = [], []
        for row in rows:
            values = np.nan_to_num(read(name, slice(row, row + 1), slice(0, int(lengths[row])))[0])
            means.append(values.mean(axis=0))
            errors.append(np.maximum(values.std(axis=0), means[-1]) * math.sqrt(memory / len(values)))
        allowed = np.maximum(_LEAST_GAP * np.max(means, axis=0), _STANDARD_ERRORS * np.max(errors, axis=0))
        if np.any(np.ptp(means, axis=0) > allowed):
            return True
    return False
