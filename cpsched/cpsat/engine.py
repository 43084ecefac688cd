"""The engine `cpsat`: the CP-SAT model alone."""

from collections.abc import Callable

from cpsched.cpsat import solver
from cpsched.cpsat.blocks import cut
from cpsched.cpsat.build import build, exact_scope
from cpsched.cpsat.frame import whole_horizon
from cpsched.cpsat.model import Model, Scope
from cpsched.cpsat.rows import hint
from cpsched.cpsat.tanks import daily_balance
from cpsched.cpsat.tidy import tidy_up, tidying_time
from cpsched.problem.activities import Activities
from cpsched.solving.budget import Budget
from cpsched.solving.job import Job

_COARSE_HOURS = 12
# Past this many variables the exact model would exhaust memory before it proved anything.
_MOST_VARIABLES = 600_000


def run(job: Job) -> None:
    """Find schedules with long blocks, then improve and prove with the exact form."""
    budget = job.budget.part(job.budget.left() - tidying_time(job.budget))
    provable = exact_size(job) <= _MOST_VARIABLES
    coarse(job, budget.part(0.4 * budget.left()) if provable else budget)
    if provable and not job.board.settled():
        exact(job, budget)
    tidy_up(job)


def exact_size(job: Job) -> int:
    """About how many variables the exact model has."""
    plant = job.plant
    tanks = [len(plant.tanks_of(g)) for g in range(len(plant.grades))]
    pickups = sum(len(plant.clip(order.window)) * tanks[order.grade] for order in plant.orders)
    pairs = sum(n * n for n in tanks) if plant.transfer_kg else 0
    running = plant.hours - len(plant.downtime)
    return pickups + plant.hours * (3 * len(plant.tanks) + pairs) + running * len(plant.changeovers)


def coarse(job: Job, budget: Budget) -> None:
    """This form narrows the choices, so its bounds prove nothing."""
    frame = whole_horizon(job.plant)
    scope = Scope(frame, cut(job.plant, frame, _COARSE_HOURS), transfers=False)
    m = build(job.plant, scope, budget)
    solver.minimize(m, m.costs)
    _search(job, m, budget, "blocks", None, relative_gap_limit=1e-3)


def exact(job: Job, budget: Budget) -> None:
    board = job.board
    m = build(job.plant, exact_scope(job.plant), budget)
    daily_balance(m)
    objective = solver.minimize(m, m.costs)
    if board.best or job.start:
        hint(m, board.best or job.start or Activities())

    def on_bound(bound: float) -> None:
        # With no schedule, a bound may be the solver on its way to a false "infeasible".
        if board.best is not None:
            board.raise_bound(objective.ticks(bound), "exact model")

    outcome = _search(job, m, budget, "exact model", on_bound)
    if outcome.infeasible:
        # False INFEASIBLE has come from presolve (or-tools issues 5274 and 5295).
        outcome = _search(job, m, budget, "exact model", None, cp_model_presolve=False)
    if outcome.infeasible:
        board.prove_infeasible("the exact model, which admits every valid schedule, has none")
    elif outcome.rows or outcome.solver.best_objective_bound > 0:
        board.raise_bound(objective.ticks(outcome.solver.best_objective_bound), "exact model")


def _search(
    job: Job,
    m: Model,
    budget: Budget,
    stage: str,
    on_bound: Callable[[float], object] | None,
    **parameters: object,
) -> solver.Outcome:
    def offer(rows: Activities) -> bool:
        if not job.board.offer(rows, stage):
            job.board.warnings.append("the checker rejected a schedule from the CP-SAT model")
        return job.board.settled()

    outcome = solver.run(
        m,
        budget,
        seed=job.seed,
        workers=job.workers,
        on_rows=offer,
        on_bound=on_bound,
        until=job.board.settled,
        linearization_level=2,
        # Substitution would remove the daily counts that proofs branch on.
        presolve_substitution_level=0,
        subsolvers=["max_lp"] if job.workers <= 2 else [],
        **solver.QUICK,
        **parameters,
    )
    details = job.board.details
    details["work"] = details.get("work", 0.0) + outcome.solver.deterministic_time
    details["variables"] = len(m.cp.proto.variables)
    details["constraints"] = len(m.cp.proto.constraints)
    return outcome
