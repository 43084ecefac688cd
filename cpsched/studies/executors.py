"""Where tasks go: this machine's cores, or a Dask cluster. Both use `processes.perform`."""

import pkgutil
import time
import uuid
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Protocol

from cpsched.errors import Fault, InputError
from cpsched.studies import processes
from cpsched.studies.task import StudyTask, TaskResult

CONNECT_SECONDS = 10.0
_PACKAGES = ("dask", "distributed", "cpsched")
_SAME_VERSIONS = "install the same versions of Python, Dask and cpsched everywhere"


class Executor(Protocol):
    def cores(self) -> int:
        """How many can be used now. A cluster grows and shrinks."""

    def submit(self, task: StudyTask, seconds_left: float) -> "Future[TaskResult]": ...

    def stop(self) -> None:
        """Have running tasks answer now."""

    def close(self) -> None: ...


class LocalExecutor:
    def __init__(self, cores: int) -> None:
        self._cores = cores
        self._processes = processes.ProcessPool()
        self._threads = ThreadPoolExecutor(cores, "study")

    def cores(self) -> int:
        return self._cores

    def submit(self, task: StudyTask, seconds_left: float) -> "Future[TaskResult]":
        return self._threads.submit(self._processes.perform, task, seconds_left)

    def stop(self) -> None:
        self._processes.dismiss()

    def close(self) -> None:
        self.stop()
        self._threads.shutdown()


class DaskExecutor:
    """Each thread of a worker counts as a core. Dask itself reruns the tasks of a lost worker."""

    def __init__(self, address: str, most_cores: int | None, seconds_left: float) -> None:
        self._study = uuid.uuid4().hex
        self._most_cores = most_cores
        # Workers that were started along with their scheduler take longer to appear.
        give_up = time.monotonic() + min(3 * CONNECT_SECONDS, seconds_left)
        self._client = _connect(address, max(1.0, min(CONNECT_SECONDS, seconds_left)))
        self._executor = self._client.get_executor(pure=False)
        self._counted = (0.0, 0)
        while not self.cores():
            if time.monotonic() > give_up:
                self._client.close()
                raise _refusal(f"{address} has no workers", f"run: dask worker {address}")
            time.sleep(0.1)
        if strangers := self._other_versions():
            self._client.close()
            raise InputError([Fault("cluster", cause, _SAME_VERSIONS) for cause in strangers])

    def _other_versions(self) -> list[str]:
        """What the cluster has in another version than this machine. Dask would drop our tasks."""
        found = []
        for package in _PACKAGES:
            # A function of the standard library runs there whatever is installed.
            question = (pkgutil.resolve_name, f"{package}:__version__")
            own = pkgutil.resolve_name(question[1])
            places = {"a worker": self._client.run, "the scheduler": self._client.run_on_scheduler}
            for place, run in places.items():
                try:
                    answer = self._call(run, *question, callback_timeout=CONNECT_SECONDS)
                except ImportError:
                    found.append(f"{place} lacks {package}")
                except (OSError, TimeoutError):
                    continue  # A busy or lost machine is no sign of another version.
                except Exception as error:
                    found.append(f"{place} cannot run this machine's calls ({error!r})")
                else:
                    theirs = set(answer.values()) if isinstance(answer, dict) else {answer}
                    found += [
                        f"{place} has {package} {version}, and this machine has {own}"
                        for version in sorted(theirs - {own})
                    ]
        return list(dict.fromkeys(found))

    def cores(self) -> int:
        when, count = self._counted
        if time.monotonic() - when > 0.5:
            count = 0
            if self._client.status == "running":
                with suppress(Exception):
                    threads = self._call(self._client.scheduler.ncores)
                    count = sum(threads.values())
            self._counted = (time.monotonic(), count)
        return min(count, self._most_cores or count)

    def submit(self, task: StudyTask, seconds_left: float) -> "Future[TaskResult]":
        future: Future[TaskResult] = Future()
        try:
            future = self._executor.submit(processes.perform, self._study, task, seconds_left)
        except Exception as error:
            future.set_exception(error)
        return future

    def stop(self) -> None:
        # A cluster that is gone has nothing left to stop.
        with suppress(Exception):
            self._call(
                self._client.run,
                processes.dismiss,
                self._study,
                on_error="ignore",
                callback_timeout=1,
            )

    def close(self) -> None:
        self.stop()
        with suppress(Exception):
            self._client.close(timeout=1)

    def _call(self, function: Any, *args: object, **options: object) -> Any:
        """Within a time limit, so that a silent cluster cannot hold the study up."""
        return self._client.sync(function, *args, **({"callback_timeout": 2} | options))


def _connect(address: str, seconds: float) -> Any:
    try:
        import distributed
    except ImportError:
        raise _refusal("needs Dask", "install cpsched with its extra 'cluster'") from None
    # Given no address, Dask would quietly start a cluster of its own.
    if not address.strip():
        raise _refusal("is empty", "give the scheduler's address, such as tcp://127.0.0.1:8786")
    client: Any = distributed.Client
    try:
        return client(address, timeout=seconds, set_as_default=False)
    except OSError:
        fix = "check the address, and that `dask scheduler` runs there"
        raise _refusal(f"no scheduler answers at {address}", fix) from None
    except (ValueError, TypeError, RuntimeError) as error:
        fix = "write it like tcp://127.0.0.1:8786"
        raise _refusal(f"{address!r} cannot be used ({error})", fix) from None


def _refusal(cause: str, fix: str) -> InputError:
    return InputError([Fault("cluster", cause, fix)])
