"""Hand a result's blocks to other tools."""

from __future__ import annotations

from wplink_analysis._output import replacing, suffix_of
from wplink_analysis.exports.blocks import write_csv
from wplink_analysis.exports.mat import write_mat
from wplink_analysis.reading.open import PathLike, Result, opened

_WRITERS = {".csv": write_csv, ".mat": write_mat}


def export(result: Result, output: PathLike) -> None:
    """Write the blocks of a result as they are stored, idle and warm-up blocks included, in SI units.

    Args:
        result: A result file or Dataset, finished or not.
        output: A .csv file gets a row for each finished block and mobile, and a column for each entry of an array,
            such as `channel_0_3_re`. A .mat file gets every variable with its dimensions in the result's order. It is
            replaced only once the new one is whole.

    Raises:
        ResultError: If the file cannot be written, or a variable is beyond the 2 GiB that a .mat file allows.
    """
    write, dataset = _WRITERS[suffix_of(output, _WRITERS)], opened(result)
    with replacing(output) as file:
        write(dataset, file)
