"""`solve`: from an instance to a checked result."""

import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module

from cpsched.budget.budget import Budget
from cpsched.budget.goal import Goal
from cpsched.budget.incumbent import Incumbent
from cpsched.budget.job import EngineError, Job, supervise
from cpsched.budget.options import ENGINES
from cpsched.budget.progress import Progress
from cpsched.checker import check
from cpsched.errors import Fault, InputError
from cpsched.planning.closing_stock import solve_ahead
from cpsched.planning.commitments import in_force, is_committed, solving_goal
from cpsched.planning.pins import schedule_with_pins
from cpsched.planning.plan_warnings import plan_warnings
from cpsched.planning.request import Request
from cpsched.planning.rescheduler import Rescheduler, try_length
from cpsched.planning.result import Result, without_bound
from cpsched.problem.activities import Activities, known_activities
from cpsched.problem.cautions import cautions
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance, Order
from cpsched.problem.plant import Plant
from cpsched.problem.schedule import Schedule
from cpsched.risk.assumptions import Disturbances, Penalties

# The most of the time that goes to a first schedule that keeps what a plan in force commits to.
_SETTLING_SHARE = 0.6
# Kept back from the limit, to check and write a schedule.
_FINISHING_SECONDS_AN_ORDER = 4.5e-5


def solve(
    instance: Instance,
    *,
    engine: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    gap: float = 0.0,
    start_from: Schedule | None = None,
    work_limit: float | None = None,
    variant: str | None = None,
    mip_solver: str = "highs",
    on_progress: Callable[[Progress], object] | None = None,
    cycle: Sequence[str] = (),
    stop: threading.Event | None = None,
    look_ahead: Iterable[Order] | bool = False,
    robust: bool = False,
    runs: int = 1000,
    disturbances: Disturbances | None = None,
    penalties: Penalties | None = None,
) -> Result:
    """Find the cheapest schedule that the limits allow.

    Ctrl-C ends the search, and the result then holds the best schedule so far.

    On an updated plant the past and the notice bind, a late truck gets later only if it must,
    and what was given up is taken back where it fits again. With pins or a notice, `infeasible`
    means that no schedule keeps them.

    Args:
        instance: The plant and its orders.
        engine: `auto`, `cpsat` or `mip`.
        time_limit: In seconds: 60 by default, or none if there is a `work_limit`.
        seed: Varies the search.
        workers: Cores to use; all of them by default.
        gap: The search ends once its cost is within this share of its bound.
        start_from: A schedule to improve on. One that breaks a rule is only a guide. Its
            `pinned` rows stay exactly.
        work_limit: Makes the run repeatable, on one core. A unit is about a second.
        variant: Of `cpsat`, `intervals` or `hourly`; of `mip`, one of the thesis's five.
        mip_solver: `highs` or `scip`.
        on_progress: Called about ten times a second, in the caller's thread.
        cycle: The grades of a wheel that campaigns must follow. Only `auto` takes one. `bound`
            and `infeasible` still speak of every schedule, on the wheel or not.
        stop: Another thread may set this to end the search, as Ctrl-C does.
        look_ahead: End with stock for the week after the horizon: for these later orders and the
            instance's own, or with True for its own alone. There is then no bound.
        robust: Lower the expected cost under `simulate`'s disturbances, and report it as `risk`.
            `cost` and `bound` are still those of the rules.
        runs: With `robust`, the months of that report. The plan was tuned on none of them.
        disturbances: With `robust`, what goes wrong.
        penalties: With `robust`, what trouble costs.
    """
    request = Request(
        engine, seed, workers, gap, start_from, variant, mip_solver, on_progress, cycle, stop
    )
    clock = request.budget(time_limit, work_limit)
    plan: Callable[[Instance, Request], Result] = partial(search, clock=clock)
    if robust:
        from cpsched.planning.robust import assumptions, solve_robust

        if engine != "auto":
            raise InputError([Fault("robust", "needs the engine auto", "leave `engine` out")])
        assumed = assumptions(disturbances, penalties, runs)
        plan = partial(solve_robust, clock=clock, assumed=assumed)
    elif disturbances or penalties:
        raise InputError("disturbances and penalties have no effect here; add robust=True")

    def cheapest(instance: Instance, request: Request) -> Result:
        if look_ahead is False:
            result = plan(instance, request)
        else:
            later = () if look_ahead is True else look_ahead
            result = solve_ahead(instance, later, lambda covered: plan(covered, request))
        if robust and result.schedule and not result.interrupted:
            # Even if the cheapest plan was the safest, later updates keep to this aim.
            result = replace(result, schedule=result.schedule.replace(robust=True))
        warnings = plan_warnings(instance, result, drains=look_ahead is False)
        return replace(result, warnings=(*result.warnings, *warnings))

    if engine == "auto" and is_committed(instance, start_from):
        return _rescheduled(instance, request, clock, cheapest)
    return cheapest(instance, request)


def _rescheduled(
    instance: Instance,
    request: Request,
    clock: Budget,
    cheapest: Callable[[Instance, Request], Result],
) -> Result:
    """The rescheduler settles what can be kept and taken back, and `cheapest` starts from that."""
    held = in_force(instance, request.start_from)
    held = replace(held, goal=solving_goal(held), robust=False)
    found = Rescheduler(held, request.seed, 1 if clock.repeatable else request.cores)
    pins, length, interrupted = list[str](), try_length(clock), False

    def work() -> None:
        found.keep(budget)
        found.win_back(budget, length)
        if found.decision.proof:
            # Explaining loads much that a plain solve can start without.
            from cpsched.planning.clashes import clashing_pins

            pins.extend(x.message for x in clashing_pins(found.decision, budget.part(length)))

    def progress() -> Progress:
        return Progress(clock.seconds(), None, None, "keeping the commitments")

    if not found.stands():
        with clock.phase(_SETTLING_SHARE * clock.left()) as budget:
            interrupted = supervise(work, budget, lambda: request.tick(progress))
    plan, searched = found.plan(), held.instance
    if plan:
        searched = plan.instance_if_changed(searched) or searched
        request = replace(request, start_from=plan.schedule)
    if interrupted or (found.decision.proof and not plan):
        incumbent = Incumbent(plant_of(searched), clock, goal=replace(held.goal, latest={}))
        if plan:
            incumbent.offer(plan.rows, "start")
        elif found.decision.proof:
            incumbent.prove_infeasible(found.decision.proof)
            incumbent.notes += [*(x[2] for x in found.decision.breaches), *pins]
        result = conclude(searched, incumbent, request.engine, interrupted)
    else:
        result = cheapest(searched, request)
    later = (
        x.message for x in (plan.late if plan else ()) if x.worse and instance.as_of is not None
    )
    result = replace(
        result, warnings=tuple(dict.fromkeys((*held.warnings, *later, *result.warnings)))
    )
    if result.schedule and searched.concessions + instance.concessions:
        # The cheapest schedule may need still fewer concessions.
        last = Rescheduler(in_force(searched, result.schedule))
        if last.decision.screen() and (final := last.plan()):
            result = replace(result, instance=final.instance_if_changed(instance))
    return result if searched is instance else without_bound(result)


def goal_of(instance: Instance, request: Request) -> Goal:
    """What every schedule of a search must keep, besides the rules."""
    goal = Goal()
    if is_committed(instance, request.start_from):
        goal = solving_goal(in_force(instance, request.start_from))
    return replace(goal, cycle=request.wheel(plant_of(instance))) if request.cycle else goal


def within_notice(plant: Plant, goal: Goal) -> Plant:
    """For the engines that take no goal, the notice as narrower windows."""
    if goal.now or goal.pinned != Activities():
        what = "the past in the schedule" if goal.now else "pinned rows"
        raise InputError([Fault("engine", f"only auto can keep {what}", "leave `engine` out")])
    loading = {row.order for row in plant.in_hand.pickups}
    orders = (
        x if o in loading else replace(x, window=range(goal.window(plant, o).start, x.window.stop))
        for o, x in enumerate(plant.orders)
    )
    return replace(plant, orders=tuple(orders))


def search(instance: Instance, request: Request, clock: Budget, share: float = 1.0) -> Result:
    """Run an engine for a share of what `clock` has left."""
    plant, goal, start = plant_of(instance), goal_of(instance, request), None
    warnings = cautions(plant)
    if narrowed := request.engine != "auto" and not goal.free:
        plant, goal = within_notice(plant, goal), Goal()
    finishing = 0 if clock.repeatable else _FINISHING_SECONDS_AN_ORDER * len(plant.orders)
    with clock.phase(share * max(clock.left() - finishing, clock.left() / 2)) as budget:
        incumbent = Incumbent(plant, budget, request.gap, goal=goal, warnings=warnings)
        if request.start_from is not None:
            start, unknown = known_activities(plant, request.start_from)
            incumbent.warnings += [f"start: dropped {f.place}, {f.cause}" for f in unknown]
            if not goal.cycle and not incumbent.offer(start, "start"):
                words = "the start breaks this instance's rules, so it is only a guide"
                incumbent.warnings.append(words)
        cores, variant = 1 if budget.repeatable else request.cores, request.variant or "full"
        seed, engine = request.seed % 2**31, ENGINES[request.engine]
        job = Job(
            plant, budget, incumbent, seed, cores, variant, request.mip_solver, start, goal=goal
        )
        shown: tuple[Activities | None, Schedule | None] = None, None

        def progress() -> Progress:
            nonlocal shown
            now = incumbent.snapshot()
            if now.best is not None and now.best is not shown[0]:
                shown = now.best, schedule_with_pins(plant, goal.pinned, now.best)
            return replace(now.progress(), schedule=shown[1])

        interrupted = False
        try:
            interrupted = supervise(
                lambda: import_module(engine).run(job), budget, lambda: request.tick(progress)
            )
        except EngineError as error:
            if incumbent.best is None:
                raise
            incumbent.warnings.append(f"the search ended early, on a fault in cpsched: {error}")
    result = conclude(instance, incumbent, request.engine, interrupted)
    if narrowed and result.status == "infeasible":
        result = replace(result, notes=(*result.notes, "this counts the last update's notice"))
    return without_bound(result) if narrowed else result


def conclude(
    instance: Instance, incumbent: Incumbent, engine: str, interrupted: bool = False
) -> Result:
    """The result, with its schedule checked once more in the form that users get."""
    incumbent = incumbent.snapshot()
    final, status, warnings = incumbent.progress(), incumbent.status(), list(incumbent.warnings)
    schedule = verdict = None
    if incumbent.best is not None:
        schedule = schedule_with_pins(incumbent.plant, incumbent.goal.pinned, incumbent.best)
        schedule = schedule.replace(status=status, cost=final.cost, bound=final.bound)
        verdict = check(instance, schedule)
        if verdict.cost != final.cost:
            raise RuntimeError(f"a schedule failed its last check: {verdict.violations}")
    if incumbent.contradicted():
        warnings.append("a solver's proof is withdrawn, because a checked schedule refutes it")
    return Result(
        status=status,
        engine=engine,
        schedule=schedule,
        verdict=verdict,
        cost=final.cost,
        bound=None if status == "infeasible" else final.bound,
        seconds=incumbent.budget.seconds(),
        first_schedule_seconds=incumbent.first_seconds,
        interrupted=interrupted,
        warnings=tuple(warnings),
        notes=() if schedule else tuple(incumbent.notes),
        history=tuple(incumbent.history),
        **incumbent.details,
    )
