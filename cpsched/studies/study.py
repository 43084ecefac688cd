"""What `whatif` answers, and what can be said of the order of its scenarios."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

from cpsched.budget.progress import Status, gap_of
from cpsched.checker.cost import cost_floor
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plain import plain_fields
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import money


@dataclass(frozen=True, kw_only=True)
class ScenarioResult:
    """One version of the instance. Its true optimum lies from `bound` to `cost`.

    Attributes:
        name: The scenario's, or `base`.
        status: As in `Result`.
        cost: Of the cheapest schedule found.
        bound: What no valid schedule can cost less than.
        difference: `cost` less the base case's. In a robust study, that of the expected costs.
        difference_range: The least and the most by which the two optima can differ.
        rank: The best and worst place that it can truly have; 1 is cheapest. The base case has
            none.
        barges: How many its schedule uses.
        changeovers: How many it has.
        risk: Figures of `Risk`, such as `service_level` and `expected_cost`, if asked for.
        conflict: Requirements that cannot all hold, each with `rule`, `subject` and `message`.
        schedule_from: The other scenario whose search found this schedule, if it beat this one's
            own.
        seconds: Wall time.
        interrupted: Stopped before its time was up, or never started.
        error: Why it failed, if it did.
        reused: Whether it was saved earlier.
        warnings: What is odd about the scenario.
        notes: Why there is no schedule.
        instance: With the scenario's changes.
        schedule: It has passed the checker.
    """

    name: str
    status: Status
    cost: Decimal | None = None
    bound: Decimal | None = None
    difference: Decimal | None = None
    difference_range: tuple[Decimal, Decimal] | None = None
    rank: tuple[int, int] | None = None
    barges: int | None = None
    changeovers: int | None = None
    risk: Mapping[str, float | None] | None = None
    conflict: tuple[Mapping[str, Any], ...] = ()
    schedule_from: str | None = None
    seconds: float = 0.0
    interrupted: bool = False
    error: str | None = None
    reused: bool = False
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    instance: Instance = field(repr=False)
    schedule: Schedule | None = field(default=None, repr=False)

    @property
    def gap(self) -> float | None:
        return gap_of(self.cost, self.bound)

    @property
    def expected_cost(self) -> Decimal | None:
        """Over the simulated months, if there were any."""
        expected = (self.risk or {}).get("expected_cost")
        return None if expected is None else round(Decimal(expected), 2)

    def to_dict(self) -> dict[str, Any]:
        """As plain JSON values."""
        return plain_fields(self, without="instance schedule") | {"gap": self.gap}


@dataclass(frozen=True)
class Study:
    """What `whatif` gives.

    Attributes:
        scenarios: The base case first, and then the others in the order given.
        engine: The one that solved them.
        seconds: Wall time in all.
        warnings: About the study as a whole.
        robust: The plans are robust ones, and are compared by their expected costs.
    """

    scenarios: tuple[ScenarioResult, ...]
    engine: str
    seconds: float
    warnings: tuple[str, ...] = ()
    robust: bool = False

    def figure(self, scenario: ScenarioResult) -> Decimal | None:
        """The cost by which a scenario is compared."""
        return scenario.expected_cost if self.robust else scenario.cost

    @property
    def base(self) -> ScenarioResult:
        return self.scenarios[0]

    @property
    def cheapest(self) -> ScenarioResult | None:
        """The cheapest found, the base case aside. It is proved so only if its rank is (1, 1)."""
        priced = (s for s in self.scenarios[1:] if self.figure(s) is not None)
        return min(priced, key=lambda s: self.figure(s) or 0, default=None)

    @property
    def complete(self) -> bool:
        return not any(s.interrupted or s.error for s in self.scenarios)

    def to_dict(self) -> dict[str, Any]:
        """As plain JSON values."""
        cheapest = self.cheapest
        return {
            "format": 1,
            **plain_fields(self, "scenarios complete engine robust seconds warnings"),
            "cheapest": cheapest.name if cheapest else None,
            "cheapest_proved": cheapest is not None and cheapest.rank == (1, 1),
        }


def ranked(results: Sequence[ScenarioResult]) -> tuple[ScenarioResult, ...]:
    """Add differences and ranks. A scenario with no answer could still be as cheap as its bound."""
    base, *others = results
    costs = sorted(s.cost for s in others if s.cost is not None)
    bounds = sorted(floor_of(s) for s in others if s.status != "infeasible")
    done = [base]
    for s in others:
        if s.cost is not None:
            surely_cheaper = bisect_left(costs, floor_of(s))
            perhaps_cheaper = bisect_left(bounds, s.cost) - (floor_of(s) < s.cost)
            s = replace(s, rank=(1 + surely_cheaper, 1 + perhaps_cheaper))
        if s.cost is not None and base.cost is not None:
            span = (floor_of(s) - base.cost, s.cost - floor_of(base))
            s = replace(s, difference=s.cost - base.cost, difference_range=span)
        done.append(s)
    return tuple(done)


def with_expected_differences(results: Sequence[ScenarioResult]) -> tuple[ScenarioResult, ...]:
    """An expected cost has no bound, so there are no ranks."""
    base = results[0].expected_cost
    return results[0], *(
        s
        if base is None or s.expected_cost is None
        else replace(s, difference=s.expected_cost - base)
        for s in results[1:]
    )


def floor_of(scenario: ScenarioResult) -> Decimal:
    """A cost that no schedule can beat. With no bound, it is that of ending with full tanks."""
    if scenario.bound is not None:
        return scenario.bound
    return money(cost_floor(plant_of(scenario.instance)))
