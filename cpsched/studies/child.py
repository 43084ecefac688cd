"""The process in which tasks run: a line of JSON in, a line of JSON out.

The end of its input means stop, whether the study was interrupted or its process was killed.
"""

import _thread
import json
import os
import queue
import signal
import threading
import time
from concurrent.futures import wait
from contextlib import suppress
from importlib import import_module
from typing import Any, BinaryIO

from cpsched import __version__
from cpsched.budget.options import ENGINES
from cpsched.planning.solve import solve
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule
from cpsched.risk.assumptions import Disturbances, Penalties
from cpsched.studies.task import RISKS, StudyTask, TaskResult

_IDLE_SECONDS = 120
_STOP_SECONDS = 1.2
_EXPLAIN_SECONDS = 3.0
# Less than the time after which a silent process counts as hung.
_COMPILE_SECONDS = 100.0
# A run that the study's deadline shortens by more than this has not had its turn.
_SLACK_SECONDS = 2.0
_TIMED_SLACK = 0.05


def perform(task: StudyTask, deadline: float) -> TaskResult:
    """`deadline` is the end of the whole study, by `time.time`."""
    if task.release != __version__:
        return TaskResult(error=f"a worker has cpsched {__version__}; install {task.release} there")
    instance = Instance.from_dict(task.instance)
    schedule = None if task.schedule is None else Schedule.from_dict(task.schedule)
    if task.kind == "simulate" and schedule is not None:
        return _simulate(task, instance, schedule)
    return _solve(task, instance, schedule, deadline)


def _options(task: StudyTask) -> dict[str, Any]:
    kinds = {"disturbances": Disturbances, "penalties": Penalties}
    return {key: kinds[key](**x) if key in kinds else x for key, x in task.options.items()}


def _solve(
    task: StudyTask, instance: Instance, start: Schedule | None, deadline: float
) -> TaskResult:
    # Imported before the clock starts, or the first run in each process would look slower.
    import_module(ENGINES[task.options.get("engine", "auto")])
    if "mip_solver" in task.options:
        import_module(f"cpsched.mip.{task.options['mip_solver']}")
    if task.timed and task.options.get("engine", "auto") == "auto":
        _await_compiled_search(deadline)
    wanted = task.seconds or 0.0
    seconds = max(0.0, min(wanted, deadline - time.time()))
    result = solve(
        instance, time_limit=seconds, workers=task.cores, start_from=start, **_options(task)
    )
    fields = {
        name: value for name, value in vars(result).items() if name in TaskResult.model_fields
    }
    fields["schedule"] = result.schedule.to_dict() if result.schedule else None
    fields["risk"] = None
    slack = _TIMED_SLACK * wanted if task.timed else _SLACK_SECONDS
    if seconds < wanted - slack and result.status in ("feasible", "unknown"):
        fields["interrupted"] = True
    if task.explain and result.status == "infeasible" and not result.interrupted:
        left = min(max(seconds - result.seconds, _EXPLAIN_SECONDS), deadline - time.time())
        fields |= _explain(instance, max(0.0, left), task.cores)
    return TaskResult(**fields)


def _await_compiled_search(deadline: float) -> None:
    """A machine compiles the search once, which is no part of the speed that is compared."""
    from cpsched.search.native import loader

    wait([loader.prepare()], min(max(0.0, deadline - time.time()), _COMPILE_SECONDS))


def _explain(instance: Instance, seconds: float, cores: int) -> dict[str, object]:
    try:
        from cpsched.planning.feasible import feasible

        answer = feasible(instance, time_limit=seconds, workers=cores, repairs=0).to_dict()
    except Exception as error:
        # The proof stands without its explanation.
        return {"error": f"the conflict was not found: {type(error).__name__}: {error}"}
    return {"conflict": answer["conflict"], "interrupted": answer["interrupted"]}


def _simulate(task: StudyTask, instance: Instance, schedule: Schedule) -> TaskResult:
    from cpsched.planning.simulation import simulate

    figures = simulate(instance, schedule, **_options(task)).to_dict()
    whole = figures["runs"] == task.options["runs"]
    return TaskResult(risk={name: figures[name] for name in RISKS}, interrupted=not whole)


def _private_input() -> BinaryIO:
    """Take the pipe away from standard input, which then reads nothing.

    On Windows, a library that looks at standard input as it loads, as scipy's do, waits for ever
    while another thread is blocked reading it (numpy issue 24290).
    """
    pipe = os.fdopen(os.dup(0), "rb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return pipe


def _listen(pipe: BinaryIO, requests: "queue.Queue[bytes]") -> None:
    for line in pipe:
        requests.put(line)
    _thread.interrupt_main()
    requests.put(b"")
    time.sleep(_STOP_SECONDS)
    os._exit(0)


def _answer(line: bytes) -> TaskResult:
    try:
        request = json.loads(line)
        return perform(StudyTask(**request["task"]), request["deadline"])
    except Exception as error:
        return TaskResult(error=f"{type(error).__name__}: {error}")


def _solver_left_behind() -> bool:
    """One that ignored its limit would take the core from the next task."""
    solvers = [thread for thread in threading.enumerate() if thread.name.startswith("cpsched-")]
    for thread in solvers:
        thread.join(0.1 / len(solvers))
    return any(thread.is_alive() for thread in solvers)


def main() -> None:
    # Solvers may print, so the answers get a channel of their own.
    answers = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    requests: queue.Queue[bytes] = queue.Queue()
    with suppress(KeyboardInterrupt, queue.Empty, BrokenPipeError):
        threading.Thread(target=_listen, args=(_private_input(), requests), daemon=True).start()
        while line := requests.get(timeout=_IDLE_SECONDS):
            outcome = _answer(line)
            reply = {"outcome": outcome.model_dump(mode="json"), "spent": _solver_left_behind()}
            print(json.dumps(reply), file=answers, flush=True)
    os._exit(0)


if __name__ == "__main__":
    main()
