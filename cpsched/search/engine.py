"""The engine `auto`: one thread proves bounds while the others search for schedules."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING

from cpsched.budget.budget import Budget
from cpsched.budget.incumbent import Incumbent
from cpsched.budget.job import Job
from cpsched.budget.options import COMPILING
from cpsched.budget.threads import together
from cpsched.cpsat.size import QUICK_VARIABLES, exact_size, wait_for_search
from cpsched.problem.activities import Activities
from cpsched.search.driver import Search
from cpsched.search.native import loader
from cpsched.search.params import SearchParams
from cpsched.search.score import Score

if TYPE_CHECKING:
    from cpsched.search.dayplan.bound import Prover

_PARAMS = SearchParams()


def run(job: Job) -> None:
    """Search and prove until the two meet, or the budget ends."""
    incumbent, budget = job.incumbent, job.budget

    def post(found: Score, stage: str) -> None:
        if found.valid:
            incumbent.offer(found.rows, stage)

    search = Search(job.plant, job.goal, job.seed, job.workers, _PARAMS, post)
    post(search.best, "doing nothing")
    if job.start is not None:
        search.start_from(job.start)
    if not job.plant.tanks:
        _exact(job, search, budget)
        return
    _wait_for_compiler(job, search)
    tidying, whole, began = threading.Event(), budget, budget.now()
    budget = whole.part(whole.left() - search.tidying_time(whole.left()))
    job = replace(job, budget=budget)
    others = [partial(x.improve, budget, incumbent.settled) for x in search.workers[1:]]
    if others and _suits_state_task(job):
        others[-1] = partial(_state_task, job, search)
        job = replace(job, workers=job.workers - 1)
    tasks = [partial(_first_thread, job, search, tidying), *others]
    # The bound's solver can be slow to stop, but tidying after the exact model is waited for.
    together(tasks, budget, lambda: budget.over() or (incumbent.settled() and not tidying.is_set()))
    if incumbent.best is not None:
        search.start_from(incumbent.best)
        spent = max(_PARAMS.least_tidying_seconds, search.tidying_time(whole.now() - began))
        if whole.repeatable and not whole.stopped():
            # A solver may have gone past its share of the counted work.
            search.tidy(Budget(whole.wall_left(), work=spent))
        else:
            search.tidy(whole.part(min(spent, _PARAMS.tidying_rest * whole.left())))
    if not incumbent.best and not incumbent.infeasible:
        incumbent.note_shortfalls(search.shortfalls())


def _wait_for_compiler(job: Job, search: Search) -> None:
    """CP-SAT needs no compiling, and settles a short horizon in the meantime."""
    ready = loader.prepare()
    if loader.is_compiled() or job.budget.repeatable or job.goal.cycle:
        return
    job.incumbent.activity = COMPILING
    if exact_size(job.plant) > _PARAMS.exact_variables:
        # It would only take a core from the compiler.
        loader.is_ready(job.budget)
    else:
        from cpsched.search.windows import engine

        with job.budget.apart() as own:
            ready.add_done_callback(lambda _: own.stop())
            together([partial(engine.run, replace(job, budget=own, workers=1))], own)
    job.incumbent.activity = ""
    if job.incumbent.best is not None:
        search.start_from(job.incumbent.best)


def _first_thread(job: Job, search: Search, tidying: threading.Event) -> None:
    """It proves while that pays, and searches before and after."""
    incumbent, budget, alone = job.incumbent, job.budget, job.workers == 1
    worker, settled = search.workers[0], incumbent.settled

    def turn(seconds: float, share: float) -> Budget:
        return budget.part(min(wait_for_search(job.plant, seconds), share * budget.left()))

    worker.find(turn(_PARAMS.head_start_seconds, 0.25), settled)
    if settled():
        return
    from cpsched.search.dayplan.bound import Prover
    from cpsched.search.dayplan.model import is_short

    size, short = exact_size(job.plant), is_short(job.plant)
    if alone:
        worker.improve(turn(_PARAMS.before_bound_seconds, 0.1), settled)
    prover = Prover(incumbent, job.seed, search.suggest)
    share = (
        _PARAMS.short_proving_share if short and size > QUICK_VARIABLES else _PARAMS.proving_share
    )
    share /= 2 if alone else 1
    if not short:
        # The LP shows most impossible months. Otherwise a second search may find a schedule sooner.
        prover.prove(budget.part(share * budget.left()), lp_only=True)
        worker.find(budget.part(_PARAMS.finding_share * budget.left()), settled)
    prover.prove(budget.part(share * budget.left()))
    if not (short or alone):
        _prove_while_it_pays(prover, incumbent, budget)
    if prover.exhausted and prover.guide and not settled():
        days = job.plant.days
        worker.follow(prover.guide, budget, _PARAMS.following_seconds_a_day * days, settled)
        if short:
            worker.refine(budget.part(_PARAMS.refining_seconds_a_day * days), settled)
    if size <= _PARAMS.exact_variables and not settled() and not job.goal.cycle:
        if alone:
            worker.improve(turn(_PARAMS.before_exact_seconds, 0.25), settled)
        if not settled():
            tidying.set()
            _exact(job, search, budget.part(budget.left() / (2 if alone else 1)))
            tidying.clear()
    worker.improve(budget, settled)


def _prove_while_it_pays(prover: "Prover", incumbent: Incumbent, budget: Budget) -> None:
    """For as long as the bound closes the gap faster than one more worker would."""
    length = _PARAMS.proving_turn_share * budget.left()
    while incumbent.cost is not None and not (prover.exhausted or budget.over()):
        cost, bound = incumbent.cost, prover.bound
        prover.prove(budget.part(length))
        if prover.bound - bound <= (cost - incumbent.cost) * _PARAMS.second_worker_gain:
            return


def _suits_state_task(job: Job) -> bool:
    if not any(unit.recipes for unit in job.plant.units) or not job.goal.free:
        return False
    from cpsched.search.dayplan import state_task

    return state_task.suits(job.plant)


def _state_task(job: Job, search: Search) -> None:
    """HiGHS chooses the batches, and CP-SAT gives them sizes in whole kilograms."""
    from cpsched.search.dayplan import state_task

    @cache
    def sizing() -> Callable[[Activities, Budget], None]:
        from cpsched.cpsat.hourly.cutoffs import size_batches
        from cpsched.cpsat.hourly.exact_model import ExactModel

        return partial(size_batches, ExactModel(replace(job, workers=1), job.budget))

    def offer(rows: Activities) -> None:
        if not job.incumbent.offer(rows, state_task.STAGE):
            search.suggest(rows)
            if exact_size(job.plant) <= _PARAMS.exact_variables:
                sizing()(rows, job.budget)

    state_task.solve(job.incumbent, job.budget, job.seed, offer)
    if job.incumbent.best is not None:
        search.suggest(job.incumbent.best)
    search.workers[-1].improve(job.budget, job.incumbent.settled)


def _exact(job: Job, search: Search, budget: Budget) -> None:
    from cpsched.cpsat.optimum import any_schedule, exact
    from cpsched.cpsat.tidy import tidy_up

    before, alone = job.incumbent.best, replace(job, workers=1)
    any_schedule(alone, budget)
    exact(alone, budget)
    if job.incumbent.best is not before:
        tidy_up(job)
    if job.incumbent.best is not None:
        search.start_from(job.incumbent.best)
