"""`wplink.run` and `wplink.sweep`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from wplink.errors import InputError, SimulationError
from wplink.results.dataset import InMemory, open_lazily
from wplink.scenario.load import Source
from wplink.study.execute import Outcome, execute
from wplink.study.study import prepare

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client


def run(
    scenario: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    policy: Any = None,
    resume: bool = False,
    overwrite: bool = False,
    extend: bool = False,
    progress: bool = False,
) -> xr.Dataset:
    """Simulate one scenario, block by block, and return what happened in each block.

    Args:
        scenario: The path of a TOML file, the name of a shipped scenario, a dictionary of tables such as
            `{"bs": {"power_dbm": 0}}`, or what `load` returned. Keys that are left out have their defaults, so `{}` is
            the paper's link. A `[sweep]` table is ignored with a warning; `sweep` runs it.
        output: The HDF5 file to write. Finished blocks are saved every few seconds, so the run can be resumed, and it
            may be larger than the memory. Without an output, the result exists only in memory.
        overrides: Changes to the scenario, by dotted key, such as `{"run.blocks": 500}`.
        policy: Your own policy, in place of the scenario's: a function from `Knowledge` to a `Schedule` or a `Plan`, an
            object that can be called so, or the class of one.
        resume: Continue an interrupted or failed run of the same scenario. The result equals that of an uninterrupted
            run, bit for bit. If the output does not exist the run starts, and if it is complete nothing is computed.
        overwrite: Start afresh although the output exists. What was stored stays until the new result is complete.
        extend: Add to an existing output: give the same scenario with more `run.blocks` or a tighter `run.precision`.
            Only the new blocks are computed, and no stored block is removed.
        progress: Show the progress on stderr.

    Returns:
        One variable for each logged quantity, or for those in `run.variables`, with its `units` and `long_name`. Each
        lies along the dimension `block`, and in a scenario with `[[mobiles]]` most lie along `mobile` too. Rates are in
        bits per channel use, powers in W and energies in J. The attribute `scenario` holds the resolved scenario as
        TOML. With an output, values are read from the file only when they are used.

    Raises:
        InputError: If the scenario, a file that it names, or the output cannot be used. The message names the cause.
        SimulationError: If the policy fails, or the disk does. After a policy's failure, the error's `result` has the
            blocks that finished.

    See Also:
        sweep: Runs a grid of scenarios, or several replications of one.
        wplink_analysis.mean: Estimates a mean with its confidence interval.

    Examples:
        >>> import wplink
        >>> result = wplink.run("paper-full-csi", overrides={"run.blocks": 200})
        >>> result.downlink_rate.sizes["block"], result.downlink_rate.units
        (200, 'bit/channel use')
    """
    study = prepare(scenario, overrides, policy, is_sweep=False)
    return _dataset(execute(study, output, resume=resume, overwrite=overwrite, extend=extend, progress=progress))


def sweep(
    scenario: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    policy: Any = None,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    resume: bool = False,
    overwrite: bool = False,
    extend: bool = False,
    progress: bool = False,
) -> xr.Dataset:
    """Simulate every combination of the values in a scenario's `[sweep]` table, into one result.

    Each combination is a point, which is run `sweep.replications` times. All points see the same random draws, so
    their differences are paired, while replications are independent. The result is the same, bit for bit, on any
    number of workers.

    By default a local Dask cluster does the work. Its workers import the calling script, which must therefore call
    `sweep` under `if __name__ == "__main__":`.

    Args:
        scenario: As for `run`. Its table `sweep` maps dotted keys to lists of values.
        output: The HDF5 file to write, as for `run`.
        overrides: Changes to the scenario, by dotted key. `{"sweep.bs.power_dbm": [0, 10]}` adds or replaces an axis,
            and `{"bs.power_dbm": 5}` fixes a key that was swept.
        policy: Your own policy, as for `run`. Each replication of each point gets a fresh copy.
        workers: The number of local worker processes; by default, one for each core. With 1, the sweep stays in this
            process and needs no cluster. One replication of one point runs on one worker at a time.
        scheduler: Instead of `workers`: the address of your own Dask scheduler, or a `distributed.Client`. Its workers
            need the same release of wplink, but no shared disk.
        resume: Continue an interrupted sweep, and try its failed points again.
        overwrite: Start afresh although the output exists. What was stored stays until the new result is complete.
        extend: Add blocks, replications, swept values or swept keys to an existing output, or tighten its
            `run.precision`. Only what is new is computed. A scenario that would change or leave out a stored point is
            refused.
        progress: Show the progress on stderr.

    Returns:
        The variables of `run`, with a dimension for each swept key and the dimension `replication` before `block`. A
        key's dimension is its name with underscores for dots; keys that move together share that of the first.
        `completed_blocks` counts the blocks of each point and replication, and whatever a point lacks is NaN.

    Raises:
        InputError: If any point, a file that it names, the output or the cluster cannot be used. Every point is checked
            before the first one runs.
        SimulationError: If points fail, or the disk or the cluster does. Failed points are named in the message, and
            the error's `result` has all the blocks that finished.

    See Also:
        run: Runs a single scenario.
        wplink_analysis.plot: Draws a metric against a swept key.

    Examples:
        >>> import wplink
        >>> scenario = {"run": {"blocks": 50}, "sweep": {"bs.power_dbm": [0, 10, 20], "replications": 2}}
        >>> result = wplink.sweep(scenario, workers=1)
        >>> dict(result.downlink_rate.sizes)
        {'bs_power_dbm': 3, 'replication': 2, 'block': 50}
    """
    study = prepare(scenario, overrides, policy, is_sweep=True)
    options: dict[str, Any] = {"resume": resume, "overwrite": overwrite, "extend": extend, "progress": progress}
    try:
        return _dataset(execute(study, output, workers=workers, scheduler=scheduler, **options))
    except InputError as error:  # the message is the whole story, and the way through Dask only hides it
        raise error.with_traceback(None) from error.__cause__


def _dataset(outcome: Outcome) -> xr.Dataset:
    result = outcome.file.dataset() if isinstance(outcome.file, InMemory) else open_lazily(outcome.file)
    if outcome.failures:
        error = SimulationError("\n".join(outcome.failures))
        error.result = result
        raise error
    return result
