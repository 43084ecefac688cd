"""Runs the parts of a search side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import suppress

from cpsched.budget.budget import Budget, OutOfTimeError


def together(
    tasks: Sequence[Callable[[], object]],
    budget: Budget,
    leave: Callable[[], bool] = lambda: False,
) -> None:
    """Run the tasks until all have ended. One that fails stops the budget, and so the rest.

    Once `leave` holds, a task that is slow to stop is left behind.
    """

    def guarded(task: Callable[[], object]) -> None:
        with suppress(OutOfTimeError):
            task()

    if len(tasks) == 1:
        guarded(tasks[0])
        return
    pool = ThreadPoolExecutor(len(tasks), "cpsched-search")
    running = {pool.submit(guarded, task) for task in tasks}
    pool.shutdown(wait=False)
    try:
        while running and not leave():
            done, running = wait(running, 0.02, FIRST_EXCEPTION)
            for task in done:
                task.result()
    except BaseException:
        budget.stop()
        raise
