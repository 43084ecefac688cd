"""The engine `mip`: one variant of the network, on HiGHS or SCIP."""

import math
from dataclasses import replace
from importlib import import_module

from cpsched.checker import judge, replay
from cpsched.errors import InputError
from cpsched.mip.build import build, read_answer
from cpsched.mip.fixed import values_of
from cpsched.mip.matrix import Floats, Matrix, SolverCall, SolverExit, matrix_of
from cpsched.mip.network import VARIANTS, Network
from cpsched.problem.activities import Activities
from cpsched.problem.units import TICKS
from cpsched.solving.board import Board
from cpsched.solving.job import Job

# Leaves a solver that overruns its limit the time to hand in its last bound.
_MARGIN_SECONDS = 0.1
_LEAST_SECOND_OPINION_SECONDS = 2.0


def run(job: Job) -> None:
    job.board.details.update(variant=job.variant, variant_status="unknown")
    try:
        net = build(job.plant, VARIANTS[job.variant], job.budget.ensure)
    except InputError as too_large:
        job.board.notes += too_large.lines()
        return
    matrix = matrix_of(net.model)
    job.board.details.update(variables=len(matrix.cost), constraints=len(matrix.rules))
    ledger = _Ledger(job, net, matrix)
    search = SolverCall(
        seconds=math.inf,
        on_solution=ledger.post_solution,
        on_bound=ledger.post_bound,
        stopped=job.budget.stopped,
        gap=job.board.gap,
        seed=job.seed,
        workers=job.workers,
        start=_start(job, net, matrix),
    )
    started = job.budget.seconds()
    outcome = _solve(job, matrix, search)
    if outcome.infeasible:
        # Both solvers' presolve has been known to cut off every solution, so look again without.
        seconds = max(_LEAST_SECOND_OPINION_SECONDS, 2 * (job.budget.seconds() - started))
        _solve(job, matrix, replace(search, careful=True, seconds=seconds))
        if ledger.own.cost is None:
            ledger.post_infeasible()
        elif job.board.cost is not None and not job.board.settled():
            _solve(job, matrix, replace(search, careful=True))
    elif outcome.failure or (net.variant.exact and ledger.rejected):
        _solve(job, matrix, replace(search, careful=True))


def _solve(job: Job, matrix: Matrix, search: SolverCall) -> SolverExit:
    solver = import_module(f"cpsched.mip.{job.mip_solver}")
    seconds = min(search.seconds, job.budget.wall_left() - _MARGIN_SECONDS)
    if seconds <= 0 or job.budget.stopped():
        return SolverExit(False, 0)
    outcome: SolverExit = solver.solve(matrix, replace(search, seconds=seconds))
    job.board.details["work"] = job.board.details.get("work", 0) + outcome.iterations
    if outcome.failure:
        job.board.warnings.append(outcome.failure)
    return outcome


def _start(job: Job, net: Network, matrix: Matrix) -> Floats | None:
    """The user's valid schedule as a solution, if the variant has the same schedules."""
    if job.board.best is None or not net.variant.exact:
        return None
    return matrix.from_model(values_of(net, job.board.best))


class _Ledger:
    """Keeps the variant's own figures apart from what holds for the plant."""

    def __init__(self, job: Job, net: Network, matrix: Matrix) -> None:
        self.job, self.net, self.matrix = job, net, matrix
        self.own = Board(job.plant, job.budget)
        self.rejected = ""
        """Why the checker refused the best answer so far, if it did."""

    def post_solution(self, solution: Floats, cost: float) -> None:
        board, ticks = self.job.board, round(cost * TICKS)
        rows = read_answer(self.net, self.matrix.to_model(solution))
        valid = board.offer(rows, "mip")
        if self.net.variant.exact:
            self.own.cost = board.cost
            self._say_why("" if valid else self._breaches(rows))
        elif self.own.cost is None or ticks <= self.own.cost:
            self.own.cost = max(0, ticks)
            self._say_why("" if valid else self._breaches(rows))
        self._publish()

    def post_bound(self, bound: float) -> None:
        if not math.isfinite(bound):
            return
        # Floating point must never lift a bound above the true optimum.
        ticks = math.floor((bound - 1e-6 - 1e-9 * abs(bound)) * TICKS)
        if self.own.bound is None or ticks > self.own.bound:
            self.own.bound = max(0, ticks)
            if self.net.variant.exact:
                self.job.board.raise_bound(ticks, "mip")
            self._publish()

    def post_infeasible(self) -> None:
        self.own.infeasible, self.own.bound = True, None
        if self.net.variant.exact:
            self.job.board.prove_infeasible("the MIP has no solution")
        else:
            self.job.board.notes.append(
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
        warnings = self.job.board.warnings
        if self.rejected:
            warnings.remove(self.rejected)
        if rejected:
            warnings.append(rejected)
        self.rejected = rejected

    def _publish(self) -> None:
        now = self.own.progress()
        self.job.board.details.update(
            variant_status=self.own.status(), variant_cost=now.cost, variant_bound=now.bound
        )
