"""The paper's eight result figures and its quoted numbers, from shipped scenarios."""

from __future__ import annotations

import logging
import os
from contextlib import ExitStack
from pathlib import Path

from wplink.errors import InputError, SimulationError
from wplink.reproduce import figures, numbers
from wplink.scenario.catalogue import shipped
from wplink.study.execute import check_workers, execute
from wplink.study.study import prepare
from wplink_analysis import open_result

SCENARIOS = (
    "paper-peak-rates",
    "paper-rate-regions",
    "paper-outage-check",
    "paper-ergodic-check",
    "paper-tradeoff-10dbm",
    "paper-tradeoff-0dbm",
)


def reproduce(folder: Path, *, workers: int | None, resume: bool, overwrite: bool) -> str:
    """Run the sweeps into `folder` and draw the figures there. Returns the report."""
    check_workers(workers)
    outputs = {name: folder / f"{name}.h5" for name in SCENARIOS}
    for output in outputs.values():
        if (os.path.lexists(output) or os.path.lexists(f"{output}.parts")) and not (resume or overwrite):
            raise InputError(f"{output} exists or is unfinished; use --resume or --overwrite, or another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror or error}") from None

    for number, (name, output) in enumerate(outputs.items(), 1):
        logging.getLogger("wplink").info("%s (%d of %d)", name, number, len(outputs))
        study = prepare(shipped()[name], None, None, is_sweep=True)
        outcome = execute(study, output, resume=resume, overwrite=overwrite, progress=True, workers=workers)
        if outcome.failures:
            raise SimulationError("\n".join(outcome.failures))
    with ExitStack() as stack:
        results = {name: stack.enter_context(open_result(output)) for name, output in outputs.items()}
        drawn = figures.draw_all(results, folder)
        report = numbers.report(results)
    (folder / "numbers.txt").write_text(report + "\n", encoding="utf-8")
    return "\n".join([report, "", *(f"Wrote {path}" for path in drawn)])
