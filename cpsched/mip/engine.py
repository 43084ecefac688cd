"""The engine `mip`: one variant of the network, on HiGHS or SCIP."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from importlib import import_module

from cpsched.budget.incumbent import Incumbent
from cpsched.budget.job import Job
from cpsched.checker import judge, replay
from cpsched.errors import InputError
from cpsched.mip.build import build, read_answer, require_basic
from cpsched.mip.fixed import values_of
from cpsched.mip.matrix import Floats, Matrix, SolverCall, SolverExit, matrix_of
from cpsched.mip.network import VARIANTS, Network
from cpsched.problem.activities import Activities
from cpsched.problem.units import TICKS

# Leaves a solver that overruns its limit the time to hand in its last bound.
_MARGIN_SECONDS = 0.1
# With the tasks fixed, whole kilograms are found at once. Proving them best is not worth the time.
_ROUNDING_SECONDS = 2.0
_ROUNDING_GAP = 3e-5
# Rounding sizes to kilograms widens the gap, so fractions are searched to this share of it.
_RELAXED_GAP_SHARE = 0.5
_UNCONFIRMED = "the solver found no solution, but the run to confirm that failed or ran out of time"


def run(job: Job) -> None:
    """Solve the job's variant, and post what is found on its incumbent."""
    require_basic(job.plant)
    job.incumbent.details.update(variant=job.variant, variant_status="unknown")
    try:
        net = build(job.plant, VARIANTS[job.variant], job.budget.ensure)
    except InputError as refusal:
        job.incumbent.notes += refusal.lines()
        return
    matrix = matrix_of(net.model)
    job.incumbent.details.update(variables=len(matrix.cost), constraints=len(matrix.rules))
    ledger = _Ledger(job, net, matrix)
    if net.size:
        # Solvers are many times quicker when batch sizes need not be whole kilograms.
        relaxed = matrix_of(net.model, relaxed=True)
        _search(job, ledger, relaxed, ledger.post_relaxed, _RELAXED_GAP_SHARE * job.incumbent.gap)
    if ledger.own.status() not in ("optimal", "infeasible") and not job.incumbent.settled():
        _search(job, ledger, matrix, ledger.post_solution, job.incumbent.gap)


def _search(
    job: Job,
    ledger: "_Ledger",
    matrix: Matrix,
    on_solution: Callable[[Floats, float], object],
    gap: float,
) -> None:
    call = SolverCall(
        seconds=math.inf,
        on_solution=on_solution,
        on_bound=ledger.post_bound,
        stopped=job.budget.stopped,
        gap=gap,
        seed=job.seed,
        workers=job.workers,
        start=_start(job, ledger.net, matrix),
    )
    ended = _solve(job, matrix, call)
    if ended.infeasible or ended.failure or (ledger.net.variant.exact and ledger.rejected):
        # Both solvers' presolve has been known to cut off every solution, so only a run without
        # it can prove that there is none.
        before = ledger.solutions
        confirmed = _solve(job, matrix, replace(call, careful=True)).infeasible
        if ended.infeasible and ledger.own.cost is None and ledger.solutions == before:
            if confirmed:
                ledger.post_infeasible()
            elif _UNCONFIRMED not in job.incumbent.notes:
                job.incumbent.notes.append(_UNCONFIRMED)


def _solve(job: Job, matrix: Matrix, search: SolverCall) -> SolverExit:
    solver = import_module(f"cpsched.mip.{job.mip_solver}")
    seconds = min(search.seconds, job.budget.wall_left() - _MARGIN_SECONDS)
    if seconds <= 0 or job.budget.stopped():
        return SolverExit(False, 0)
    outcome: SolverExit = solver.solve(matrix, replace(search, seconds=seconds))
    job.incumbent.details["work"] = job.incumbent.details.get("work", 0) + outcome.iterations
    if outcome.failure:
        job.incumbent.warnings.append(outcome.failure)
    return outcome


def _start(job: Job, net: Network, matrix: Matrix) -> Floats | None:
    """The user's valid schedule as a solution, if the variant has the same schedules."""
    if job.incumbent.best is None or not net.variant.exact:
        return None
    return matrix.from_model(values_of(net, job.incumbent.best))


class _Ledger:
    """Keeps the variant's own figures apart from what holds for the plant."""

    def __init__(self, job: Job, net: Network, matrix: Matrix) -> None:
        self.job, self.net, self.matrix = job, net, matrix
        self.own = Incumbent(job.plant, job.budget)
        self.solutions = 0
        self.rejected = ""
        """Why the checker refused the best answer so far, if it did."""

    def post_solution(self, solution: Floats, cost: float) -> None:
        self.solutions += 1
        incumbent, ticks = self.job.incumbent, round(cost * TICKS)
        rows = read_answer(self.net, self.matrix.to_model(solution))
        valid = incumbent.offer(rows, "mip")
        if self.net.variant.exact:
            self.own.cost = incumbent.cost
            self._say_why("" if valid else self._breaches(rows))
        elif self.own.cost is None or ticks <= self.own.cost:
            self.own.cost = ticks
            self._say_why("" if valid else self._breaches(rows))
        self._publish()

    def post_relaxed(self, solution: Floats, cost: float) -> None:
        """Keep the solution's tasks, and find sizes in whole kilograms for its batches."""
        self.solutions += 1
        call = SolverCall(
            seconds=_ROUNDING_SECONDS,
            on_solution=self.post_solution,
            on_bound=lambda _: None,
            stopped=self.job.budget.stopped,
            gap=_ROUNDING_GAP,
        )
        # A solver cannot be called from within its own callback, except on another thread.
        with ThreadPoolExecutor(1) as pool:
            pool.submit(_solve, self.job, self.matrix.with_tasks_of(solution), call).result()

    def post_bound(self, bound: float) -> None:
        if not math.isfinite(bound):
            return
        # Floating point must never lift a bound above the true optimum.
        ticks = math.floor((bound - 1e-6 - 1e-9 * abs(bound)) * TICKS)
        if self.own.bound is None or ticks > self.own.bound:
            self.own.bound = ticks
            if self.net.variant.exact:
                self.job.incumbent.raise_bound(ticks, "mip")
            self._publish()

    def post_infeasible(self) -> None:
        self.own.infeasible, self.own.bound = True, None
        if self.net.variant.exact:
            self.job.incumbent.prove_infeasible("the MIP has no solution")
        else:
            self.job.incumbent.notes.append(
                f"variant {self.job.variant} has no solution, which proves nothing of the plant"
            )
        self._publish()

    def _breaches(self, rows: Activities) -> str:
        broken = dict.fromkeys(v.rule for v in judge(replay(self.job.plant, rows)).violations)
        return (
            f"the best answer of variant {self.job.variant} breaks the full rules "
            f"({', '.join(broken)}), so it is not a schedule"
        )

    def _say_why(self, rejected: str) -> None:
        warnings = self.job.incumbent.warnings
        if self.rejected:
            warnings.remove(self.rejected)
        if rejected:
            warnings.append(rejected)
        self.rejected = rejected

    def _publish(self) -> None:
        now = self.own.progress()
        self.job.incumbent.details.update(
            variant_status=self.own.status(), variant_cost=now.cost, variant_bound=now.bound
        )
