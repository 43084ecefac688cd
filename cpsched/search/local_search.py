"""One thread's simulated annealing: its temperatures, and when it looks up from its work."""

import math
from collections.abc import Callable
from dataclasses import replace
from random import Random
from statistics import fmean
from typing import NamedTuple

import numpy as np

from cpsched.budget.budget import Budget
from cpsched.budget.goal import Goal
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant
from cpsched.problem.units import TICKS
from cpsched.search.evaluator.fields import HUGE
from cpsched.search.evaluator.workspace import Workspace
from cpsched.search.moves.catalogue import move_shares
from cpsched.search.native.loader import annealer
from cpsched.search.params import SearchParams
from cpsched.search.score import hour_kg

# Moves between two looks at the clock: about 20 ms, and fewer in a short cooling.
_CHUNK_MOVES = 4000
_LEAST_STEPS = 40
# The checker takes milliseconds, so it sees a better schedule only this often.
_POST_SECONDS = 0.5
# Sums of prices that differ by this share, or by half a tick, are equal but for floating point.
_ROUNDING = 1e-12
# A repeatable run counts this many moves as a second.
MOVES_PER_SECOND = 100_000


class Evaluation(NamedTuple):
    """The evaluator's reading of a schedule.

    Attributes:
        rows: As it holds them: made to fit the units, and with a pickup for each firm order.
        valid: Whether those break no rule.
        cost: Theirs, in the currency.
        price: The cost, with the goal's prices.
    """

    rows: Activities
    valid: bool
    cost: float
    price: float


def evaluated(plant: Plant, rows: Activities) -> Evaluation:
    """What the search makes of a schedule, to be held against the checker."""
    search = LocalSearch(plant, Goal(), SearchParams(), 0, rows)
    search.start_from(rows)
    return search.present()


class LocalSearch:
    def __init__(
        self,
        plant: Plant,
        goal: Goal,
        params: SearchParams,
        seed: int,
        known: Activities,
        dispatching: bool = False,
    ) -> None:
        """It has room for `known` rows. With `dispatching`, its trucks are only rough."""
        self._params = params
        # No move is then on a truck or a transfer.
        self._moved = replace(plant, orders=(), transfer_kg=None) if dispatching else plant
        moves = len(move_shares(plant, goal))
        self._space = Workspace(plant, goal, params, moves, known, dispatching)
        self._annealing = self._space.arrays["annealing"][0]
        self._annealing["random"] = Random(seed).getrandbits(62) | 1
        self._scale = self._cost_scale(plant, goal)
        # Reserves can cost far more than the temperature, and would then pay for any breach.
        dearest = max((max(x.room_price, x.stock_price) for x in goal.reserves), default=0)
        self._least_breach_price = params.breach_reserve_days * dearest * hour_kg(plant) / TICKS
        self._annealing["tie_break"] = (
            params.tie_break * params.cold * self._cost_scale(plant, Goal())
        )

    @property
    def valid(self) -> bool:
        """Whether the best schedule since the start breaks no rule."""
        return bool(self._annealing["best_breach"] == 0)

    @property
    def rank(self) -> tuple[float, float]:
        """Of the best schedule: its breaches, and its objective once there are none."""
        return float(self._annealing["best_breach"]), float(self._annealing["best_objective"])

    def best(self) -> Activities:
        return self._space.rows()

    def present(self) -> Evaluation:
        """The schedule that the next move will change."""
        totals = self._space.arrays["totals"][0]
        cost, price = float(totals["cost"]), float(totals["price"])
        return Evaluation(self._space.rows(False), not totals["penalty"], cost, price)

    def can_hold(self, rows: Activities) -> bool:
        return self._space.can_hold(rows)

    def start_from(self, rows: Activities, tidying: bool = False) -> None:
        space, self._annealing["tidying"] = self._space, tidying
        shares = np.cumsum(list(move_shares(self._moved, space.goal, tidying).values()))
        space.arrays["move_counts"]["share"] = shares / shares[-1]
        space.load(rows)
        self._annealing["best_breach"] = self._annealing["best_objective"] = math.inf
        self._annealing["best_is_current"] = False
        annealer()(self._space.descriptors, 0)

    def find(
        self,
        budget: Budget,
        until: Callable[[], bool],
        heat: float | None = None,
        price: float | None = None,
    ) -> None:
        """Go on until a schedule is valid. The weights do the work, at one temperature."""
        params = self._params
        self._annealing["first_only"] = True
        heat, price = heat or params.first_temperature, price or params.first_price
        self._set(heat, price, params.first_weight_decay)
        while not self.valid and not budget.over() and not until():
            self._run(_CHUNK_MOVES, budget)

    def cool(
        self,
        budget: Budget,
        heat: float,
        until: Callable[[], bool],
        post: Callable[[], object],
        cold: float | None = None,
        part_loads: float = 0.0,
    ) -> None:
        """From `heat` down to `cold`, in the whole of `budget`.

        `post` is called now and then, and at the end, if `best` has improved. The dispatch rule
        at first counts `part_loads` of what a part of a late truck would save.
        """
        params, annealing, length = self._params, self._annealing, budget.left()
        posted, posted_at, cold = self.rank, budget.now(), cold or params.cold
        annealing["first_only"] = False
        moves = int(min(_CHUNK_MOVES, 100 + length * MOVES_PER_SECOND / _LEAST_STEPS))
        while (left := budget.left()) > 0 and not until():
            self._set(
                cold * (heat / cold) ** (left / length), params.breach_price, params.weight_decay
            )
            if part_loads:
                self._count_part_loads(
                    part_loads * min(1, left / length / params.whole_loads_from - 1)
                )
            self._run(moves, budget)
            if self.rank < posted and budget.now() > posted_at + _POST_SECONDS:
                post()
                posted, posted_at = self.rank, budget.now()
        if part_loads:
            self._count_part_loads(0)
            self._run(0, budget)
        if self.rank < posted:
            post()

    def mend(self, budget: Budget, until: Callable[[], bool]) -> None:
        """`find`, for a good schedule with a few breaches. They start dear, or more would come."""
        self._space.arrays["weights"][:], self._annealing["breach_price"] = 1.0, 0.0
        self.find(budget, until, self._params.near_temperature, self._params.mending_price)

    def in_temperatures(self, ticks: int) -> float:
        return ticks / TICKS / self._scale

    def fit_steps(self, rows: Activities) -> None:
        """Let moves reach as far as the plant's runs and costing periods are long."""
        plant, table, params = self._space.plant, self._space.arrays["params"], self._params
        hours = fmean([x.steps for x in rows.production] or [0]) / plant.clock.per_hour
        table["long_step_hours"] = max(params.long_step_hours, params.run_step_share * hours)
        table["aim_hours"] = params.aim_hours * math.sqrt(plant.costing_days)

    def _count_part_loads(self, share: float) -> None:
        """A best schedule that was priced by another share is forgotten."""
        if max(0, share) != self._annealing["part_load_share"]:
            self._annealing["part_load_share"] = max(0, share)
            self._annealing["best_breach"] = self._annealing["best_objective"] = math.inf

    def tidy(self, rows: Activities, budget: Budget) -> None:
        """Make valid rows easier to run, at no higher price and with no more changes."""
        self.start_from(rows, tidying=True)
        annealing, totals = self._annealing, self._space.arrays["totals"][0]
        annealing["first_only"], length = False, budget.left()
        annealing["most_price"] = totals["price"] + _ROUNDING * abs(totals["price"]) + 0.5 / TICKS
        annealing["most_differences"] = (
            totals["differences"] if self._space.goal.change_cost else HUGE
        )
        moves = int(min(_CHUNK_MOVES, 100 + length * MOVES_PER_SECOND / _LEAST_STEPS))
        while (left := budget.left()) > 0:
            heat = self._params.tidying_heat * (left / length) ** 2
            annealing["temperature"] = heat * annealing["tie_break"]
            annealing["breach_price"] = self._scale
            self._run(moves, budget)

    def _set(self, temperature: float, price: float, decay: float) -> None:
        annealing, params = self._annealing, self._params
        annealing["temperature"] = temperature * self._scale
        old = annealing["breach_price"]
        new = max(price * annealing["temperature"], self._least_breach_price)
        if old:
            # What the weights have learnt is a price in money, which cooling must not erode.
            weights = self._space.arrays["weights"]
            np.clip(weights * (old / new), 1.0, params.most_weight, out=weights)
        annealing["breach_price"] = new
        annealing["weight_growth"] = params.weight_growth
        annealing["weight_decay"] = decay

    def _run(self, moves: int, budget: Budget) -> None:
        before = int(self._annealing["moves"])
        annealer()(self._space.descriptors, moves)
        budget.charge((1 + int(self._annealing["moves"]) - before) / MOVES_PER_SECOND)

    def _cost_scale(self, plant: Plant, goal: Goal) -> float:
        """What a step in the order of campaigns may gain or lose."""
        params, grades = self._params, self._space.arrays["grade_data"]
        listed = [x.cost for unit in plant.units for x in unit.changeovers.values()]
        listed += [x.cost for unit in plant.units for x in unit.recipes]
        holding = [x.holding * grades["hour_kg"][x.grade] for x in plant.tanks]
        scale = max(
            params.changeover_share * fmean(listed or [0]),
            params.holding_hours * fmean(holding or [0]),
            goal.change_cost,
        )
        return scale / TICKS or 1.0
