"""What the day model counts together: like tanks in pools, like orders in groups."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby

from cpsched.problem.plant import Plant, PlantOrder, PlantTank
from cpsched.problem.production import PlantRecipe
from cpsched.problem.units import TICKS

# The day model counts in tonnes and in the currency, which suits a simplex solver's tolerances.
TONNE = 1000
PER_TONNE = TONNE / TICKS


@dataclass(frozen=True)
class Pool:
    """Tanks that differ only in size and content. Quantities are in tonnes.

    Attributes:
        tanks: Their indexes.
        like: One of them.
        capacity: Their sum.
        opening: What they hold at the start.
        heel: What they hold at least, at any time.
        final: What they hold at least at the end.
        held_until: The first step in which they may be drawn.
    """

    tanks: tuple[int, ...]
    like: PlantTank
    capacity: float
    opening: float
    heel: float
    final: float
    held_until: int

    def open_steps(self, steps: range, drawing: bool = False) -> list[int]:
        """Those of the steps in which the tanks may be filled, or drawn."""
        first = self.held_until if drawing else 0
        return [t for t in steps if t >= first and t not in self.like.outage]


@dataclass(frozen=True)
class Group:
    """Orders that differ only in name.

    Attributes:
        orders: Their indexes.
        like: One of them.
        volume: The tonnes of each.
    """

    orders: tuple[int, ...]
    like: PlantOrder
    volume: float

    @property
    def total(self) -> float:
        """The tonnes of all."""
        return self.volume * len(self.orders)


def day_before(moment: int, per_day: int) -> int:
    """The first day whose closing stock feels a batch's flow at this moment."""
    return max(0, moment - 1) // per_day


def pools_of(plant: Plant, apart: bool) -> list[Pool]:
    """Every tank in one pool, which is its own if `apart`. A swing tank has one for each grade."""
    alike = defaultdict(list)
    for k, x in enumerate(plant.tanks):
        stores = tuple(k in store.tanks for store in plant.stores)
        tests = x.hold_steps, x.lab, x.held_until
        alike[x.grade, x.onsite, x.holding, x.outage, x.swing, tests, stores, apart * k].append(k)
    pools = []
    for members in alike.values():
        tanks = [plant.tanks[k] for k in members]
        # A change of grade writes a heel off.
        heels = [min(x.initial_kg, x.heel_kg) if x.swing is None else 0 for x in tanks]
        capacity, opening, heel, final = (
            sum(x.capacity_kg for x in tanks) / TONNE,
            sum(x.initial_kg for x in tanks) / TONNE,
            sum(heels) / TONNE,
            sum(max(heel, x.min_final_kg) for heel, x in zip(heels, tanks, strict=True)) / TONNE,
        )
        held_until = first_draw(plant, tanks[0])
        pools.append(Pool(tuple(members), tanks[0], capacity, opening, heel, final, held_until))
    return pools


def first_draw(plant: Plant, tank: PlantTank) -> int:
    """No draw comes sooner. A swing tank's opening hold ends if it changes away and back."""
    if tank.swing is None:
        return tank.held_until
    swing = plant.swings[tank.swing]
    return min(tank.held_until, swing.free_from + 2 * swing.steps)


def groups_of(plant: Plant) -> list[Group]:
    """Every order, in one group each."""
    alike = defaultdict(list)
    for o, x in enumerate(plant.orders):
        late = x.late_cost is not None and (x.late_cost, x.window.stop)
        cargo = x.grade, x.volume_kg, x.vessel_kg
        alike[cargo, plant.pickup_window(x), x.onsite_only, x.firm, x.lost_cost, late].append(o)
    firsts = ((orders, plant.orders[orders[0]]) for orders in alike.values())
    return [Group(tuple(orders), like, like.volume_kg / TONNE) for orders, like in firsts]


def batch_starts(
    plant: Plant, stopped: frozenset[int], recipe: PlantRecipe, per_day: int
) -> list[list[int]]:
    """The steps at which a batch may start, grouped by the days on which it works and flows."""
    flows = sorted({0, 1, recipe.steps, *(x.after_steps for x in recipe.outputs)})
    free = (t for t in range(plant.steps - recipe.steps + 1) if is_clear(stopped, t, recipe.steps))
    days = groupby(free, lambda t: [day_before(t + n, per_day) for n in flows])
    return [list(starts) for _, starts in days]


def is_clear(closed: frozenset[int], start: int, steps: int) -> bool:
    """Whether none of so many steps from a start is closed."""
    return closed.isdisjoint(range(start, start + steps))
