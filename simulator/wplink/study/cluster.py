"""A sweep's jobs on Dask. A task turns a checkpoint into the next part, so it can be repeated safely.

Parts come back to the process that owns the output; workers write nothing.
"""

from __future__ import annotations

import logging
import warnings
from collections import Counter, deque
from typing import Any

import cloudpickle
from distributed import Client, KilledWorker, as_completed

from wplink._version import __version__
from wplink.results.outline import Job
from wplink.results.records import Part
from wplink.setup.inputs import Inputs
from wplink.study.agenda import Agenda
from wplink.study.job import Worker, failed_part
from wplink.study.study import Study

_LIVES = 3  # a part that loses its worker this often, and was alone each time but the first, is the cause


class _Shared:
    """All points' inputs in one pickle, where they share their traces. Dask would send a list item by item."""

    def __init__(self, inputs: list[tuple[Inputs, ...]]) -> None:
        self.inputs = inputs


class Dispatcher:
    """When a worker dies, Dask blames all its tasks, the queued ones too. So each of them is tried again alone."""

    def __init__(self, client: Client, study: Study, agenda: Agenda) -> None:
        self._client, self._study, self._agenda = client, study, agenda
        self._running: dict[Any, Job] = {}
        self._completed = as_completed(loop=client.loop)
        self._policies: dict[int, bytes] = {}  # users' policies, as their jobs' last parts left them
        self._suspects, self._deaths = deque[Job](), Counter[int]()
        self._inputs: Any = None

    def run(self) -> None:
        """Keep the workers busy until no job has blocks left."""
        try:
            self._fill()
            for future in self._completed:
                self._collect(self._running.pop(future), future)
                future.release()
                self._fill()
        except Exception as error:
            if self._client.status != "running":
                raise ConnectionError("the Dask Client was closed, or its scheduler is gone") from error
            raise
        finally:
            for future in [*self._running, self._inputs]:
                if future is not None:
                    future.release()

    def _fill(self) -> None:
        """The last jobs all start together, and the one with most left goes first, so no worker ends long idle."""
        waiting, running = self._agenda.waiting, self._running
        if not (threads := sum(self._client.nthreads().values())) and not running and (waiting or self._suspects):
            logging.getLogger("wplink").info("Waiting for a worker of the cluster.")
        if self._suspects:
            if not running:
                self._submit(self._suspects[0])
            return
        width = 2 * max(threads, 2)
        while waiting and (len(running) < width or len(waiting) < width):
            self._submit(waiting.popleft())

    def _submit(self, job: Job) -> None:
        agenda, client = self._agenda, self._client
        if self._inputs is None or self._inputs.status == "error":
            with warnings.catch_warnings():  # a task, not scattered data, so that it outlives the worker that holds it
                warnings.filterwarnings("ignore", "Sending large graph")
                self._inputs = client.submit(
                    cloudpickle.loads, cloudpickle.dumps(_Shared(self._study.inputs)), pure=False
                )
        policy, goal = self._policies.get(job.index, self._study.policies[job.point]), agenda.goal(job)
        task = cloudpickle.dumps((job, goal, policy, agenda.checkpoint(job), job.index in self._policies))
        future = client.submit(_advance, __version__, task, self._inputs, pure=False, priority=goal - agenda.done(job))
        self._running[future] = job
        self._completed.add(future)

    def _collect(self, job: Job, future: Any) -> None:
        agenda, policy = self._agenda, None
        if self._deaths[job.index]:
            self._suspects.popleft()
        try:
            part, policy = future.result()
        except KilledWorker as error:  # a user's scheduler has repeated the task itself
            self._deaths[job.index] += 1 + error.allowed_failures if self._deaths[job.index] else 1
            if self._deaths[job.index] < _LIVES:
                self._suspects.append(job)
                return
            part = failed_part(job, agenda.done(job), "it kills its worker, by a crash or for lack of memory")
        except Exception as error:
            if self._client.status != "running":
                raise
            part = failed_part(job, agenda.done(job), f"{type(error).__name__}: {error}")
        del self._deaths[job.index]
        agenda.meter.advance(part.stop - part.start)
        agenda.record(job, part)
        self._policies.pop(job.index, None)
        if policy is not None and agenda.is_open(job):
            self._policies[job.index] = policy


def _advance(version: str, task: bytes, shared: _Shared) -> tuple[Part, bytes | None]:
    """One part. A user's policy travels with the job, so its state need not be plain data."""
    if version != __version__:
        raise RuntimeError(f"a worker has wplink {__version__}, not {version}")
    job, goal, packed, checkpoint, carried = cloudpickle.loads(task)
    policy = None if packed is None else cloudpickle.loads(packed)
    part = Worker(job, shared.inputs[job.point], policy, checkpoint, carried).next_part(goal)
    return part, None if policy is None else cloudpickle.dumps(policy)
