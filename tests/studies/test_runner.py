import sys

import pytest

from cpsched.studies import processes
from cpsched.studies.cache import ResultCache
from cpsched.studies.runner import Runner
from cpsched.studies.task import StudyTask, TaskResult
from tests.studies.support import PLANT, solvers_under
from tests.support import DATA, EXAMPLE_SCHEDULE, INSTANCES, read_json


def task(instance=PLANT, seed=0, **more):
    options = {"engine": "cpsat", "seed": seed}
    return "a task", StudyTask(**{"instance": instance, "options": options, "seconds": 60} | more)


def test_a_failing_task_and_a_killed_process_lose_nothing_else(tmp_path):
    killed = []

    def kill_once(_):
        if not killed:
            killed.extend(solvers_under())
            for process in killed:
                process.kill()

    with Runner(workers=1, folder=tmp_path, on_progress=kill_once) as runner:
        outcomes = runner.run([task(), task({"days": "many"}), task(seed=1)])
    assert killed and [outcome.cost for outcome in outcomes] == [70, None, 70]
    assert "InputError" in outcomes[1].error
    assert len(list((tmp_path / "saved").iterdir())) == 2
    assert not solvers_under()


@pytest.mark.parametrize(("program", "code"), [("exit(9)", "9"), ("input(); input()", "-9")])
def test_a_process_that_always_crashes_or_hangs_is_reported(monkeypatch, program, code):
    monkeypatch.setattr(processes, "COMMAND", [sys.executable, "-c", program])
    monkeypatch.setattr(processes, "_HUNG_SECONDS", 0.2 if "input" in program else 60)
    with Runner(workers=1) as runner:
        (outcome,) = runner.run([task(seconds=0)])
    assert outcome.status == "unknown" and f"exit code {code}" in outcome.error


def test_the_deadline_ends_a_study_whose_tasks_would_take_an_hour(tmp_path):
    month = read_json(INSTANCES / "high-demand-high-stock-31d.json")
    with Runner(seconds=1, workers=1, folder=tmp_path) as runner:
        outcomes = runner.run([task(month, seed, seconds=3600) for seed in range(3)])
    assert all(outcome.interrupted for outcome in outcomes)


def test_ctrl_c_keeps_the_best_schedule_so_far(tmp_path, monkeypatch):
    monkeypatch.setattr(processes, "_STOP_SECONDS", 60)
    monkeypatch.setattr("cpsched.studies.runner._STOP_SECONDS", 60)
    instance = read_json(INSTANCES / "low-demand-low-stock-6d.json")
    start = read_json(DATA / "reference" / "low-demand-low-stock-6d.json")
    long = task(instance, seconds=3600, schedule=start)
    warm = []

    def interrupt(progress):
        """Once the second task has had a second of processor time, however loaded the machine."""
        if progress.done:
            warm.append(sum(solvers_under()[0].cpu_times()[:2]))
            if warm[-1] > warm[0] + 1:
                raise KeyboardInterrupt

    with Runner(workers=1, folder=tmp_path, on_progress=interrupt) as runner:
        _, cut, never = runner.run([task(), long, task(seed=1)])
    assert cut.interrupted and cut.status == "feasible" and float(cut.cost) <= start["cost"]
    assert never.interrupted and never.status == "unknown"
    saved = ResultCache(tmp_path).get(long[1])
    assert saved.schedule == cut.schedule and not saved.answers(long[1])


def test_what_may_be_reused():
    _, asked = task(terms="10 s each", explain=True)
    assert TaskResult(status="feasible", terms="10 s each").answers(asked)
    assert TaskResult(status="optimal", terms="5 s each").answers(asked)
    assert not TaskResult(status="feasible", terms="5 s each").answers(asked)
    assert not TaskResult(status="infeasible", terms="5 s each").answers(asked)
    assert not TaskResult(terms="10 s each", error="crash").answers(asked)
    assert task(terms="5", timed=True)[1].key() != task(terms="10", timed=True)[1].key()
    assert task(schedule=read_json(EXAMPLE_SCHEDULE))[1].key() == task()[1].key()


def test_a_second_turn_never_loses_what_the_first_knew():
    first = TaskResult(status="feasible", cost=10, bound=8, schedule={}, seconds=1)
    better = TaskResult(status="feasible", cost=9, bound=7, schedule={}, seconds=2).after(first)
    assert (better.cost, better.bound, better.seconds) == (9, 8, 3)
    stopped = TaskResult(interrupted=True).after(first)
    assert stopped.cost == 10 and stopped.finished


def test_fresh_drops_a_saved_outcome(tmp_path):
    ResultCache(tmp_path).put(task()[1], TaskResult())
    assert ResultCache(tmp_path).get(task()[1]) is not None
    assert ResultCache(tmp_path, fresh=True).get(task()[1]) is None
    assert ResultCache(tmp_path).get(task()[1]) is None


def test_solvers_load_while_nothing_waits_on_standard_input(monkeypatch):
    """A stand-in for Windows, where loading scipy then hangs (numpy issue 24290)."""
    program = """
import os, stat, sys
def watch(event, details):
    if event == "import" and details[0].startswith("ortools"):
        if stat.S_ISFIFO(os.fstat(0).st_mode):
            os._exit(9)
sys.addaudithook(watch)
from cpsched.studies.child import main
main()
"""
    monkeypatch.setattr(processes, "COMMAND", [sys.executable, "-c", program])
    with Runner(workers=1) as runner:
        assert runner.run([task()])[0].cost == 70
