"""The process in which tasks run: a line of JSON in, a line of JSON out.

The end of its input means stop, whether the study was interrupted or its process was killed.
"""

import _thread
import json
import os
import queue
import signal
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module

from cpsched import __version__
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule
from cpsched.solving.options import ENGINES
from cpsched.solving.solve import solve
from cpsched.studies.task import Outcome, Task

_IDLE_SECONDS = 120
_STOP_SECONDS = 1.2
_EXPLAIN_SECONDS = 3.0
# A run that the study's deadline shortens by more than this has not had its turn.
_SLACK_SECONDS = 2.0
_TIMED_SLACK = 0.05
_RISKS = ("service_level", "stop_probability", "expected_cost")


def perform(task: Task, deadline: float) -> Outcome:
    """`deadline` is the end of the whole study, by `time.time`."""
    if task.release != __version__:
        return Outcome(error=f"a worker has cpsched {__version__}; install {task.release} there")
    instance = Instance.from_dict(task.instance)
    schedule = None if task.schedule is None else Schedule.from_dict(task.schedule)
    if task.kind == "simulate" and schedule is not None:
        return _simulate(task, instance, schedule)
    return _solve(task, instance, schedule, deadline)


def _solve(task: Task, instance: Instance, start: Schedule | None, deadline: float) -> Outcome:
    # Imported before the clock starts, or the first run in each process would look slower.
    import_module(ENGINES[task.options.get("engine", "auto")])
    if "mip_solver" in task.options:
        import_module(f"cpsched.mip.{task.options['mip_solver']}")
    wanted = task.seconds or 0.0
    seconds = max(0.0, min(wanted, deadline - time.time()))
    result = solve(
        instance, time_limit=seconds, workers=task.cores, start_from=start, **task.options
    )
    fields = {name: value for name, value in vars(result).items() if name in Outcome.model_fields}
    fields["schedule"] = result.schedule.to_dict() if result.schedule else None
    slack = _TIMED_SLACK * wanted if task.timed else _SLACK_SECONDS
    if seconds < wanted - slack and result.status in ("feasible", "unknown"):
        fields["interrupted"] = True
    if task.explain and result.status == "infeasible" and not result.interrupted:
        left = min(max(seconds - result.seconds, _EXPLAIN_SECONDS), deadline - time.time())
        fields |= _explain(instance, max(0.0, left), task.cores)
    return Outcome(**fields)


def _explain(instance: Instance, seconds: float, cores: int) -> dict[str, object]:
    try:
        from cpsched.advice.feasible import feasible

        answer = feasible(instance, time_limit=seconds, workers=cores, repairs=0).to_dict()
    except Exception as error:
        # The proof stands without its explanation.
        return {"error": f"the conflict was not found: {type(error).__name__}: {error}"}
    return {"conflict": answer["conflict"], "interrupted": answer["interrupted"]}


def _simulate(task: Task, instance: Instance, schedule: Schedule) -> Outcome:
    from cpsched.demand.simulation import simulate

    figures = simulate(instance, schedule, **task.options).to_dict()
    whole = figures["runs"] == task.options["runs"]
    return Outcome(risk={name: figures[name] for name in _RISKS}, interrupted=not whole)


def _listen(requests: "queue.Queue[bytes]") -> None:
    for line in sys.stdin.buffer:
        requests.put(line)
    _thread.interrupt_main()
    requests.put(b"")
    time.sleep(_STOP_SECONDS)
    os._exit(0)


def _answer(line: bytes) -> Outcome:
    try:
        request = json.loads(line)
        return perform(Task(**request["task"]), request["deadline"])
    except Exception as error:
        return Outcome(error=f"{type(error).__name__}: {error}")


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
        threading.Thread(target=_listen, args=(requests,), daemon=True).start()
        while line := requests.get(timeout=_IDLE_SECONDS):
            outcome = _answer(line)
            reply = {"outcome": outcome.model_dump(mode="json"), "spent": _solver_left_behind()}
            print(json.dumps(reply), file=answers, flush=True)
    os._exit(0)


if __name__ == "__main__":
    main()
