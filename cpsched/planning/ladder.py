"""What a search may give up, rung by rung, and the prices that make it give up little.

| rung | gives up |
|---|---|
| 1 | what the instance has given up already |
| 2 | also what its rules allow: a late truck may get later, and a deferred one may wait |
| 3 | the horizon's totals, and the hours of receipts that find no room |
| 4 | the orders' windows |
| 5 | the orders |

No rung gives up the past, the pins or the notice.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

from cpsched.budget.goal import Goal, step_kg
from cpsched.explain.prices import late_price
from cpsched.planning.commitments import InForce
from cpsched.planning.concessions import for_receipts, for_totals
from cpsched.problem.activities import Activities
from cpsched.problem.concessions import OF_THE_HORIZON, Concession, as_typed, conceded
from cpsched.problem.conversion import plant_of
from cpsched.problem.plant import Plant, PlantOrder
from cpsched.problem.units import tonnes

# Leaving a truck out weighs as much as loading it this many days late.
_UNPLACED_DAYS = 40
# A step of work towards a total that is missed is worth so many changes.
_CHANGES_A_STEP = 10
# A change is priced far above any saving. Where cost is the aim, an order's own `late_cost` counts
# this many times, or a truck would wait for days to save one change.
_LATE_COST_WEIGHT = 120
# There a day more for an overdue truck is worth one change, and seldom another truck's slot.
_OVERDUE_CHANGES = 1.1


@dataclass(frozen=True)
class Leeway:
    """One rung between keeping everything and keeping only the rules of the plant.

    Attributes:
        concessions: Given up for nothing.
        latest: The trucks that may be late at a price, each with its last step.
        optional: The owed trucks that may be left out, at a higher price.
        totals: Whether handshakes, service targets and closing stocks bind at all.
    """

    concessions: tuple[Concession, ...]
    latest: Mapping[int, int]
    optional: frozenset[int]
    totals: bool = True

    @property
    def receipts(self) -> tuple[Concession, ...]:
        """The concessions that put receipts off."""
        return tuple(x for x in self.concessions if x.kind == "receipt")


class Ladder:
    """The rungs for one plan in force.

    Args:
        held: The instance and the schedule in force.
        required: Trucks that must load, even if the rules would let them go.
        promised: The same, but these may be given up as a firm order may.
        for_cost: The expected cost is the aim, more than few changes.

    Attributes:
        typed: The plant with no concession that a search could take back.
        owed: The trucks that load unless a rung lets them go.
        first: The first rung.
        second: The second, which allows every schedule that the instance does.
    """

    def __init__(
        self, held: InForce, required: Collection[int], promised: Collection[int], for_cost: bool
    ) -> None:
        instance, plant, self._goal = held.instance, held.plant, held.goal
        granted = tuple(x for x in instance.concessions if x.kind not in OF_THE_HORIZON)
        self.typed = typed = plant_of(as_typed(instance)) if granted else plant
        self._late_price, self._required = late_price(typed), frozenset(required)
        booked = {row.order for row in held.goal.old.pickups}
        firm = {o for o, x in enumerate(typed.orders) if x.firm}
        deferred = {o for o in booked if instance.orders[plant.orders[o].source].firm}
        late = {o for o in booked if plant.orders[o].window != typed.orders[o].window}
        self.owed = self._required.union(firm, deferred, late, promised)
        optional = frozenset(o for o in self.owed if not plant.orders[o].firm) - self._required
        self.first = Leeway(granted, held.goal.latest, (optional & firm) - booked)
        self.second = Leeway(granted, {}, optional)
        self._late_prices = dict(self._prices_for_cost()) if for_cost else {}

    def rung(self, number: int, nearest: Activities) -> Leeway:
        """A rung for an update. Receipts are put off as far as the `nearest` attempt needs."""
        leeway = self.with_overdue(self.first if number == 1 else self.second)
        if number <= 2:
            return self._with_reachable_sales(leeway)
        receipts = tuple(for_receipts(self.typed, nearest))
        if number == 3:
            trucks = tuple(x for x in leeway.concessions if x.kind in ("late", "unplaced"))
            return replace(leeway, concessions=trucks + receipts, totals=False)
        optional = leeway.optional if number == 4 else self.owed - self._required
        return Leeway(receipts, dict.fromkeys(self.owed, self.typed.steps), optional, totals=False)

    def no_worse(self, rows: Activities, receipts: tuple[Concession, ...]) -> Leeway:
        """No truck is later than in these rows, and no total further off."""
        typed, starts = self.typed, {row.order: row.start for row in rows.pickups}
        latest = {o: t for o, t in starts.items() if t >= typed.orders[o].window.stop}
        left_out = self.owed.difference(starts)
        latest |= {o: typed.steps for o in left_out if typed.orders[o].firm}
        return Leeway((*receipts, *for_totals(conceded(typed, receipts), rows)), latest, left_out)

    def with_overdue(self, leeway: Leeway) -> Leeway:
        """A truck that has no loading hour left may be late, or if that is no help, left out."""
        plant, goal = self.question(leeway)
        overdue = {o: plant.steps for o in self.owed if not can_load(plant, goal, o)}
        if not overdue:
            return leeway
        leeway = replace(leeway, latest={**leeway.latest, **overdue})
        plant, goal = self.question(leeway)
        hopeless = {o for o in overdue if not can_load(plant, goal, o)}
        return replace(leeway, optional=leeway.optional | hopeless)

    def question(self, leeway: Leeway) -> tuple[Plant, Goal]:
        """What to search on a rung."""
        latest = {o: step for o, step in leeway.latest.items() if step < self.typed.steps}
        return self._plant(leeway), replace(self._goal, latest=latest)

    def rewarding(
        self, leeway: Leeway, missed: Collection[tuple[str, str | None]]
    ) -> tuple[Plant, Goal]:
        """The same, where making and selling more pays for the grades of some `missed` totals."""
        plant, goal = self.question(leeway)
        dearest = max(goal.change_cost, *(x.holding * step_kg(plant) for x in plant.tanks), 1)
        price = max(1, _CHANGES_A_STEP * dearest // step_kg(plant))
        owners = {x.name: plant.grades[x.grade].name for x in plant.tanks}
        short = {owners.get(x or "") if kind == "min-final" else x for kind, x in missed}
        grades = tuple(
            replace(x, final_value=x.final_value + price * (x.name in short)) for x in plant.grades
        )

        def worth(order: PlantOrder) -> PlantOrder:
            name = plant.grades[order.grade].name
            times = (name in short) + (("service-level", name) in missed)
            return replace(order, lost_cost=order.lost_cost + times * price * order.volume_kg)

        return replace(plant, grades=grades, orders=tuple(map(worth, plant.orders))), goal

    def _with_reachable_sales(self, leeway: Leeway) -> Leeway:
        """No search can sell more than the open orders take, as when placeholders have lapsed."""
        (plant, goal), concessions = self.question(leeway), list(leeway.concessions)
        for g, grade in enumerate(plant.grades):
            own = (o for o, x in enumerate(plant.orders) if grade.target_kg and x.grade == g)
            most_kg = sum(plant.orders[o].volume_kg for o in own if can_load(plant, goal, o))
            if most_kg < grade.target_kg:
                short = tonnes(self.typed.grades[g].target_kg - most_kg)
                # Of two concessions on one subject, the later counts.
                concessions.append(
                    Concession(kind="service-level", subject=grade.name, tonnes=short)
                )
        return replace(leeway, concessions=tuple(concessions))

    def _prices_for_cost(self) -> Iterator[tuple[int, int]]:
        """By truck, a day's lateness. One that pays for it need not give way to an overdue one."""
        typed, goal = self.typed, self._goal
        if not any(x.late_cost for x in typed.orders):
            return
        for o, order in enumerate(typed.orders):
            if own := order.late_cost:
                yield o, max(own, min(self._late_price, _LATE_COST_WEIGHT * own))
            elif own is None and not can_load(typed, goal, o):
                yield o, round(_OVERDUE_CHANGES * goal.change_cost)

    def _plant(self, leeway: Leeway) -> Plant:
        """Lateness has a high price, unless the order names its own."""
        plant, price = conceded(self.typed, leeway.concessions), self._late_price

        def priced(o: int, order: PlantOrder) -> PlantOrder:
            if o in leeway.latest or (o in self.owed and order.late_cost is not None):
                order = replace(order, late_cost=self._late_prices.get(o, order.late_cost or price))
            if o in leeway.optional:
                return replace(order, firm=False, lost_cost=_UNPLACED_DAYS * price)
            return replace(order, firm=True) if o in self.owed and not order.firm else order

        plant = replace(plant, orders=tuple(priced(o, x) for o, x in enumerate(plant.orders)))
        if leeway.totals:
            return plant
        return replace(
            plant,
            grades=tuple(replace(x, min_kg=0, max_kg=None, target_kg=0) for x in plant.grades),
            tanks=tuple(replace(x, min_final_kg=0) for x in plant.tanks),
            swings=tuple(replace(x, min_final_kg=0) for x in plant.swings),
        )


def can_load(plant: Plant, goal: Goal, o: int) -> bool:
    """Whether the calendar and the notice leave an order a step in which to load."""
    order = plant.orders[o]
    if any(row.order == o for row in goal.pinned.pickups + plant.in_hand.pickups):
        return True
    tanks = plant.tanks_of(order.grade, True if order.onsite_only else None)
    points = {x.name: x for x in map(plant.loading_point, tanks)}.values()
    return any(order.vessel_kg or x.open[step] for x in points for step in goal.window(plant, o))
