"""Runs tasks side by side, saves each outcome as it arrives, and skips those already saved."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Self

from cpsched.budget.job import all_cores
from cpsched.checker import check
from cpsched.errors import Fault, InputError
from cpsched.files.disk import FilePath
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule
from cpsched.studies.cache import ResultCache
from cpsched.studies.executors import DaskExecutor, Executor, LocalExecutor
from cpsched.studies.task import NOT_RUN, StudyTask, TaskResult

DEFAULT_SECONDS = 60.0
DESERTED_SECONDS = 60.0
"""How long a study waits for a cluster that has lost every worker."""
_STOP_SECONDS = 1.4
# Solvers are told to end this long before the deadline, so that few must be stopped.
_MARGIN_SECONDS = 0.4


@dataclass(frozen=True)
class StudyProgress:
    """How far a study has come.

    Attributes:
        done: Solves that have ended.
        total: Solves in all.
        running: The names of those under way.
        seconds: Since it began.
    """

    done: int
    total: int
    running: tuple[str, ...]
    seconds: float


_STARTED: ContextVar[float | None] = ContextVar("started", default=None)


@contextmanager
def started_at(moment: float) -> Iterator[None]:
    """Count a study's limit from an earlier `time.monotonic`, such as a command's start.

    The limit itself must stay as the user gave it, because saved outcomes are matched by it.
    """
    token = _STARTED.set(_STARTED.get() or moment)
    try:
        yield
    finally:
        _STARTED.reset(token)


def limit_faults(**limits: float | None) -> list[Fault]:
    return [
        Fault(name, f"is {value}", "give a number above zero")
        for name, value in limits.items()
        if value is not None and not 0 < value < math.inf
    ]


@dataclass
class _Batch:
    """The state of one call of `Runner.run`. Tasks that ask the same question share a key."""

    keys: list[str]
    end: float
    waiting: deque[tuple[str, StudyTask]] = field(default_factory=deque)
    running: dict["Future[TaskResult]", tuple[str, StudyTask]] = field(default_factory=dict)


class Runner:
    """Ctrl-C and the deadline both end it in good order: running tasks give what they have."""

    def __init__(
        self,
        *,
        seconds: float | None = None,
        workers: int | None = None,
        cluster: str | None = None,
        folder: FilePath | None = None,
        fresh: bool = False,
        on_progress: Callable[[StudyProgress], object] | None = None,
    ) -> None:
        self.started = _STARTED.get() or time.monotonic()
        self.deadline = self.started + (math.inf if seconds is None else seconds)
        self.stopped = False
        self.warnings: list[str] = []
        self.total = 0
        """The number of tasks that progress is counted against, if more than have been given."""
        self._done = 0
        self._outcomes: dict[str, TaskResult] = {}
        self._on_progress = on_progress
        self._cache = ResultCache(folder, fresh)
        self.executor: Executor = (
            LocalExecutor(workers or all_cores())
            if cluster is None
            else DaskExecutor(cluster, workers, self.left())
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.executor.close()

    def seconds(self) -> float:
        return time.monotonic() - self.started

    def left(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    def run(
        self, tasks: Sequence[tuple[str, StudyTask]], share: float = 1.0, again: bool = False
    ) -> list[TaskResult]:
        """An outcome for each named task. Those with no limit split `share` of the time left.

        With `again`, tasks that this runner has already done get another turn.
        """
        batch = _Batch([task.key() for _, task in tasks], time.monotonic() + share * self.left())
        for key, (name, task) in dict(zip(batch.keys, tasks, strict=True)).items():
            self._plan(batch, key, name, task, again)
        try:
            self._work(batch)
        except KeyboardInterrupt:
            self.stopped = True
        if batch.running:
            self.executor.stop()
            self._collect(batch, wait(batch.running, _STOP_SECONDS).done)
        self._done += len(tasks)
        return [self._outcomes.get(key, NOT_RUN) for key in batch.keys]

    def _plan(self, batch: _Batch, key: str, name: str, task: StudyTask, again: bool) -> None:
        if key not in self._outcomes and (saved := self._cache.get(task)) and _holds(task, saved):
            if saved.answers(task):
                self._outcomes[key] = saved.model_copy(update={"reused": True})
            elif not task.timed:
                self._outcomes[key] = saved.model_copy(update={"interrupted": True})
        earlier = self._outcomes.get(key, NOT_RUN)
        if again or not earlier.finished:
            # More time builds on what less time found.
            start = earlier.schedule or task.schedule
            batch.waiting.append((name, task.model_copy(update={"schedule": start})))

    def _work(self, batch: _Batch) -> None:
        manned = time.monotonic()
        while (batch.waiting or batch.running) and not self.stopped:
            cores = self.executor.cores()
            if cores:
                manned = time.monotonic()
            elif time.monotonic() - manned > DESERTED_SECONDS:
                self.warnings.append("the cluster is gone or has no workers left")
                self.stopped = True
            while cores and batch.waiting and self.left() > _MARGIN_SECONDS:
                lanes = max(1, cores // batch.waiting[0][1].cores)
                if len(batch.running) >= lanes:
                    break
                self._start(batch, lanes)
            self._report(batch)
            if batch.running:
                self._collect(batch, wait(batch.running, 0.1, FIRST_COMPLETED).done)
            else:
                time.sleep(0.1)
            if not self.left() and (batch.waiting or batch.running):
                self.stopped = True

    def _start(self, batch: _Batch, lanes: int) -> None:
        rounds = math.ceil(len(batch.waiting) / lanes)
        name, task = batch.waiting.popleft()
        if task.seconds is None and task.kind == "solve":
            seconds = max(0.0, batch.end - time.monotonic() - _MARGIN_SECONDS) / rounds
            task = task.model_copy(update={"seconds": max(seconds, _MARGIN_SECONDS)})
        batch.running[self.executor.submit(task, self.left() - _MARGIN_SECONDS)] = (name, task)

    def _collect(self, batch: _Batch, done: set["Future[TaskResult]"]) -> None:
        for future in done:
            task = batch.running[future][1]
            outcome = _outcome_of(future).model_copy(update={"terms": task.terms})
            key = task.key()
            self._outcomes[key] = outcome.after(self._outcomes.get(key, NOT_RUN))
            self._save(task, self._outcomes[key])
            del batch.running[future]

    def _save(self, task: StudyTask, outcome: TaskResult) -> None:
        """A full disk costs the means to resume, but not the answers in hand."""
        try:
            self._cache.put(task, outcome)
        except InputError as error:
            self.warnings.append(f"a result was not saved: {error}")

    def _report(self, batch: _Batch) -> None:
        if self._on_progress:
            done = self._done + len(batch.keys) - len(batch.waiting) - len(batch.running)
            total = max(self.total, self._done + len(batch.keys))
            names = tuple(name for name, _ in batch.running.values())
            self._on_progress(StudyProgress(done, total, names, self.seconds()))


def _outcome_of(future: "Future[TaskResult]") -> TaskResult:
    if future.cancelled():
        return TaskResult(error="the cluster dropped it; has a worker joined with other versions?")
    error = future.exception()
    return TaskResult(error=f"{type(error).__name__}: {error}") if error else future.result()


def _holds(task: StudyTask, saved: TaskResult) -> bool:
    """A file can be edited, so its schedule goes through the checker again."""
    if saved.schedule is None:
        return saved.cost is None and saved.status in ("infeasible", "unknown")
    try:
        verdict = check(Instance.from_dict(task.instance), Schedule.from_dict(saved.schedule))
    except InputError:
        return False
    return verdict.valid and verdict.cost == saved.cost
