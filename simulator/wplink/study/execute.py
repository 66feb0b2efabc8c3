"""Carrying a study out, from the first check of its output to the merged file."""

from __future__ import annotations

import os
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from wplink.errors import InputError, SimulationError
from wplink.results.dataset import InMemory
from wplink.results.durable import exclusive
from wplink.results.file_store import FileStore, Mode
from wplink.results.store import Store
from wplink.setup.memory import channel_bytes, free_bytes
from wplink.study.agenda import Agenda
from wplink.study.job import Worker, failed_part
from wplink.study.progress import track
from wplink.study.selection import warn_of_unlogged
from wplink.study.spawning import leave_if_starting_worker
from wplink.study.study import Study

MAX_WORKERS = 1024


class Outcome(NamedTuple):
    """Where the result is, and one line for each job that failed."""

    file: Path | InMemory
    failures: list[str]


def check_workers(workers: int | None) -> None:
    """Refuse a number of workers that no cluster could have."""
    if workers is not None and (type(workers) is not int or not 1 <= workers <= MAX_WORKERS):
        raise InputError(f"workers = {workers!r}: it must be a whole number from 1 to {MAX_WORKERS}")


def execute(
    study: Study,
    output: str | os.PathLike[str] | None,
    *,
    resume: bool = False,
    overwrite: bool = False,
    extend: bool = False,
    progress: bool = False,
    workers: int | None = 1,
    scheduler: Any = None,
) -> Outcome:
    """Simulate what the output still lacks, and merge it. The options are those of `wplink.sweep`."""
    if (resume or extend) and (overwrite or output is None):
        raise InputError(
            f"{'extend' if extend else 'resume'} needs an output file, and cannot be combined with overwrite"
        )
    check_workers(workers)
    if workers is not None and scheduler is not None:
        raise InputError("give either workers or a scheduler, not both")
    if workers != 1 and scheduler is None and len(study.jobs) > 1:
        leave_if_starting_worker()
    room = MAX_WORKERS if scheduler is not None else _jobs_that_fit(study)
    with ExitStack() as stack:
        stack.push(lambda kind, *_: leave_if_starting_worker() if kind is InputError else None)
        if output is None:
            store = Store(study, partial(track, progress))
        else:
            path = Path(os.path.realpath(os.path.expanduser(output)))  # noqa: PTH111 (Path's may raise)
            if not path.name:
                raise InputError(f"cannot write {path}: it is not a regular file")
            stack.enter_context(exclusive(path))
            store = FileStore(study, partial(track, progress), path, Mode(resume, overwrite, extend))
        client = None
        if scheduler is not None:  # before the output is touched, as the address may be wrong
            from wplink.study.clients import connect

            client = stack.enter_context(connect(scheduler))
        try:
            store.begin()
        except OSError as error:
            raise InputError(f"cannot use {error.filename or output}: {error.strerror or error}") from None
        try:
            if not store.is_merged:
                _simulate(study, Agenda(store, progress), client, workers, room)
            outcome = Outcome(store.finish(), store.tally.failure_lines(study))
        except (OSError, MemoryError) as error:
            cause = error.strerror or error if isinstance(error, OSError) else f"out of memory. {error}".strip(". ")
            kept = "" if output is None else f"; the finished parts of {output} are kept, so continue with --resume"
            raise SimulationError(f"{cause}{kept}") from error
    if not store.is_merged:
        warn_of_unlogged(study, store.tally)
    return outcome


def _jobs_that_fit(study: Study) -> int:
    """How many of the largest jobs this machine has the memory to run side by side. If none, the study is refused."""
    needed, point = max((channel_bytes(scenario), point) for point, scenario in enumerate(study.grid.points))
    if needed > (free := free_bytes()):
        where = f" at {study.grid.name(point)}" if study.grid.axes else ""
        raise InputError(
            f"the channels{where} need about {needed / 1e9:.3g} GB of memory and {free / 1e9:.3g} GB are free; "
            "use fewer mobiles or antennas"
        )
    return int(free // needed)


def _simulate(study: Study, agenda: Agenda, client: Any, workers: int | None, room: int) -> None:
    left = sum(map(agenda.is_open, study.jobs))
    # A last job is not worth a cluster, unless it is a user's code that may have been killing its workers.
    alone = left < 2 and (len(study.jobs) < 2 or all(study.policies[job.point] is None for job in agenda.waiting))
    with agenda.meter, ExitStack() as stack:
        if client is None and (workers == 1 or alone):
            _run_here(study, agenda)
            return
        from wplink.study.clients import local_cluster
        from wplink.study.cluster import Dispatcher

        Dispatcher(client or stack.enter_context(local_cluster(workers, min(left, room))), study, agenda).run()


def _run_here(study: Study, agenda: Agenda) -> None:
    """The replications of a point with `run.precision` take turns. Between turns only a user's policy is kept."""
    worker: Worker | None = None
    policies: dict[int, Any] = {}
    while agenda.waiting:
        job = agenda.waiting.popleft()
        checkpoint = agenda.checkpoint(job)
        try:
            if worker is None or worker.job is not job:
                policies = policies if worker is not None and worker.job.point == job.point else {}
                if not (carried := job.index in policies):
                    policy = study.policies[job.point]
                    policies[job.index] = cloudpickle.loads(policy) if isinstance(policy, bytes) else policy
                worker = Worker(job, study.inputs[job.point], policies[job.index], checkpoint, carried)
            part = worker.next_part(agenda.goal(job), agenda.meter.advance)
        except Exception as error:
            if not study.is_sweep:
                raise
            part = failed_part(job, agenda.done(job), f"{type(error).__name__}: {error}")
        agenda.record(job, part)
        if not agenda.is_open(job):
            policies.pop(job.index, None)
