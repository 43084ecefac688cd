"""The child processes that do a study's tasks on one machine, a laptop or a Dask worker.

A solver in a process of its own can crash, hang or hold the interpreter's lock, and harm nothing.
The pools of `multiprocessing` and loky cannot do this job: they refuse to start inside a Dask
worker, which is a daemon, and cannot ask a running task for its best answer so far.
"""

import json
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress

from cpsched.studies.task import NOT_RUN, Json, StudyTask, TaskResult

COMMAND = [sys.executable, "-P", "-m", "cpsched.studies.child"]
_ATTEMPTS = 2
_HUNG_SECONDS = 120.0
_STOP_SECONDS = 1.3


class Child:
    """One process, kept from task to task because importing the solvers takes a second."""

    def __init__(self, cores: int) -> None:
        self.cores = cores
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(cores))
        self.process = subprocess.Popen(
            COMMAND,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | threads | {"PYTHONPATH": os.pathsep.join(sys.path)},
            # Ctrl-C goes to the study alone, which then stops its children in good order.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def ask(self, request: Json, patience: float | None) -> Json | None:
        """The reply, or None if the process ended without one."""
        assert self.process.stdin and self.process.stdout
        watchdog = self._kill_after(patience)
        try:
            self.process.stdin.write(json.dumps(request).encode() + b"\n")
            self.process.stdin.flush()
            return dict(json.loads(self.process.stdout.readline()))
        except (OSError, ValueError):
            return None
        finally:
            watchdog.cancel()

    def stop(self) -> None:
        """Have it answer now, with the best that it has."""
        self._kill_after(_STOP_SECONDS)
        assert self.process.stdin
        with suppress(OSError):
            self.process.stdin.close()

    def end(self) -> int:
        self.process.kill()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                pipe.close()
        return self.process.wait()

    def _kill_after(self, seconds: float | None) -> threading.Timer:
        timer = threading.Timer(min(seconds or 0, threading.TIMEOUT_MAX), self.process.kill)
        timer.daemon = True
        if seconds is not None:
            timer.start()
        return timer


class ProcessPool:
    """Gives each calling thread a child, and replaces those that die."""

    def __init__(self) -> None:
        self._idle: list[Child] = []
        self._busy: set[Child] = set()
        self._dismissed = False
        self._lock = threading.Lock()

    def perform(self, task: StudyTask, seconds_left: float) -> TaskResult:
        request = {"task": task.model_dump(mode="json"), "deadline": time.time() + seconds_left}
        patience = 2 * (task.seconds or 0) + _HUNG_SECONDS if task.kind == "solve" else None
        for _ in range(_ATTEMPTS):
            child = self._take(task.cores)
            if child is None:
                return NOT_RUN
            reply = child.ask(request, patience)
            self._release(child, keep=reply is not None and not reply["spent"])
            if reply is not None:
                result = TaskResult(**reply["outcome"])
                # A stop that falls in a library's import comes out as that library's error.
                return NOT_RUN if result.error and self._dismissed else result
            code = child.process.returncode
        if self._dismissed:
            return NOT_RUN
        return TaskResult(error=f"its process ended twice with no answer (exit code {code})")

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
            for child in self._busy:
                child.stop()
            while self._idle:
                self._idle.pop().end()

    def _take(self, cores: int) -> Child | None:
        with self._lock:
            if self._dismissed:
                return None
            while self._idle:
                child = self._idle.pop()
                # Solvers fix their number of threads once for each process.
                if child.cores == cores and child.process.poll() is None:
                    break
                child.end()
            else:
                child = Child(cores)
            self._busy.add(child)
            return child

    def _release(self, child: Child, keep: bool) -> None:
        with self._lock:
            self._busy.discard(child)
            if keep and not self._dismissed:
                self._idle.append(child)
            else:
                child.end()


# A Dask worker can serve several studies at once, so each has a pool of its own.
_POOLS: dict[str, ProcessPool] = {}


def perform(study: str, task: StudyTask, seconds_left: float) -> TaskResult:
    return _POOLS.setdefault(study, ProcessPool()).perform(task, seconds_left)


def dismiss(study: str) -> None:
    """Stop a study's tasks on this machine, and refuse any that are still on their way."""
    _POOLS.setdefault(study, ProcessPool()).dismiss()
