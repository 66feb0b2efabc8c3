"""Hand a result to other tools."""

from __future__ import annotations

from ._csv import write_csv
from ._mat import write_mat
from ._open import PathLike, Result, opened
from ._output import replacing, suffix_of

_WRITERS = {".csv": write_csv, ".mat": write_mat}


def export(result: Result, output: PathLike) -> None:
    """Write a result as CSV (a row for each block) or as a MATLAB file, by the suffix of `output`."""
    write = _WRITERS[suffix_of(output, _WRITERS)]
    with opened(result) as dataset, replacing(output) as file:
        write(dataset, file)
