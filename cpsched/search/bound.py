"""Proves bounds and infeasibility by solving the day relaxation on HiGHS."""

import math
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from cpsched.problem.plant import Plant
from cpsched.problem.units import TICKS
from cpsched.search.cuts import tighten
from cpsched.search.relaxation import Relaxation
from cpsched.solving.board import Board
from cpsched.solving.budget import Budget
from cpsched.solving.job import supervise

STAGE = "day relaxation"
_DETAILED_HOURS = 240
_MANY_TRUCKS = 150
# The plan search finds solutions far sooner than HiGHS's own heuristics, so those are off.
BRANCHING: dict[str, Any] = {
    "mip_rel_gap": 1e-6,
    "mip_pscost_minreliable": 1,
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}
_STATUS = highspy.HighsModelStatus

Values = NDArray[np.float64]


def is_short(plant: Plant) -> bool:
    """Whether the unit runs for few enough hours for the detailed relaxation."""
    return plant.hours - len(plant.downtime) <= _DETAILED_HOURS and len(plant.orders) <= 400


def relaxation_bound(plant: Plant, seconds: float) -> int | None:
    """A bound in ticks on the cost of every valid schedule, or None if there is none."""
    board = Board(plant, Budget(seconds))
    prover = Prover(board)

    def prove() -> None:
        prover.cut(board.budget)
        prover.branch(board.budget)

    # HiGHS refuses to run in a thread where the caller has used it with another number of cores.
    if supervise(prove, board.budget):
        raise KeyboardInterrupt
    return None if board.infeasible else board.bound or 0


class Prover:
    """Posts on a board. `on_solution` hears of each better solution of the relaxation."""

    def __init__(
        self,
        board: Board,
        seed: int = 0,
        on_solution: Callable[[Relaxation, Values, float], object] = lambda *_: None,
    ) -> None:
        self._board, self._seed, self._on_solution = board, seed, on_solution
        self.relaxation = Relaxation(board.plant, is_short(board.plant))
        self._trusted = self.relaxation.lp.fit_for_proof()
        self.exhausted = not self._trusted
        """Whether the relaxation has nothing more to give."""

    def cut(self, budget: Budget, share: float = 0.25) -> None:
        """Solve the LP, and add cuts for a `share` of the time."""
        if self.exhausted or self._board.settled():
            return
        if not tighten(self.relaxation, budget, self._post, share):
            self.branch(budget)

    def _post(self, bound: float) -> None:
        if math.isfinite(bound):
            # Less a margin for the solver's tolerances.
            self._board.raise_bound(math.floor((bound - 2e-7 * abs(bound) - 1e-4) * TICKS), STAGE)

    def branch(self, budget: Budget, until: Callable[[], bool] = lambda: False) -> None:
        """Branch and bound, from the root."""
        relaxation, flows = self.relaxation, self.relaxation.flows
        trucks = relaxation.lp.whole & {*flows.trucks.values(), *flows.lifts.values()}
        if len(trucks) > _MANY_TRUCKS:
            # Whole trucks add little to the bound and much to the search, so they come second.
            relaxation.lp.whole -= trucks
            self._branch(budget, until)
            relaxation.lp.whole |= trucks
            if not self.exhausted or not self._trusted:
                return
            self.exhausted = False
        self._branch(budget, until)

    def _branch(self, budget: Budget, until: Callable[[], bool]) -> None:
        if self.exhausted or budget.over() or self._board.settled():
            return
        highs = self._run(budget, until)
        if highs.getModelStatus() == _STATUS.kInfeasible:
            # Presolve has been wrong about this, and a wrong "impossible" is the worst answer.
            highs = self._run(budget, until, presolve="off")
        status = highs.getModelStatus()
        self.exhausted = status in (_STATUS.kOptimal, _STATUS.kInfeasible)
        if status == _STATUS.kInfeasible:
            self._board.prove_infeasible("a day-by-day model that admits every schedule has none")
        elif status == _STATUS.kOptimal:
            self._post(highs.getInfo().mip_dual_bound)
            values = np.array(highs.getSolution().col_value)
            self._on_solution(self.relaxation, values, highs.getObjectiveValue())

    def _run(self, budget: Budget, until: Callable[[], bool], **options: Any) -> highspy.Highs:
        lp, board = self.relaxation.lp, self._board
        highs = lp.highs(self._seed, time_limit=budget.wall_left(), **BRANCHING, **options)
        checks = 0

        def poll(event: Any) -> None:
            nonlocal checks
            # HiGHS asks at fixed points of its search, so counting them is repeatable.
            checks += 1
            budget.charge(4e-6 * len(lp.cost) if checks > 30 else 3e-5 * len(lp.cost))
            bound = event.data_out.mip_dual_bound
            if board.cost is not None or self.relaxation.detailed:
                self._post(min(bound, event.data_out.mip_primal_bound))
            event.interrupt(budget.over() or board.settled() or until())

        def found(event: Any) -> None:
            values = np.array(event.data_out.mip_solution)
            self._on_solution(self.relaxation, values, event.data_out.objective_function_value)

        highs.cbMipInterrupt.subscribe(poll)
        highs.cbMipImprovingSolution.subscribe(found)
        highs.run()
        return highs
