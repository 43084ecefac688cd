"""What the day model counts together: like tanks in pools, like orders in groups."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby

from cpsched.problem.plant import Plant, PlantOrder, PlantTank
from cpsched.problem.production import PlantRecipe, PlantUnit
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
    """

    tanks: tuple[int, ...]
    like: PlantTank
    capacity: float
    opening: float
    heel: float
    final: float

    def open_hours(self, hours: range, drawing: bool = False) -> list[int]:
        """Those of the hours in which the tanks may be filled, or drawn."""
        first = self.like.held_until if drawing else 0
        return [hour for hour in hours if hour >= first and hour not in self.like.outage]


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


def day_hours(day: int) -> range:
    """The hours of a day."""
    return range(24 * day, 24 * day + 24)


def days_of(hours: range) -> range:
    """The days that some of the hours fall on."""
    return range(hours[0] // 24, hours[-1] // 24 + 1) if hours else range(0)


def day_before(moment: int) -> int:
    """The first day whose closing stock feels a batch's flow at this moment."""
    return max(0, moment - 1) // 24


def pools_of(plant: Plant) -> list[Pool]:
    """Every tank, in one pool each."""
    alike = defaultdict(list)
    for k, x in enumerate(plant.tanks):
        alike[x.grade, x.onsite, x.hold_steps, x.holding, x.held_until, x.outage].append(k)
    pools = []
    for members in alike.values():
        tanks = [plant.tanks[k] for k in members]
        heels = [min(x.initial_kg, x.heel_kg) for x in tanks]
        kilograms = (
            sum(x.capacity_kg for x in tanks),
            sum(x.initial_kg for x in tanks),
            sum(heels),
            sum(max(heel, x.min_final_kg) for heel, x in zip(heels, tanks, strict=True)),
        )
        pools.append(Pool(tuple(members), tanks[0], *(kg / TONNE for kg in kilograms)))
    return pools


def groups_of(plant: Plant) -> list[Group]:
    """Every order, in one group each."""
    alike = defaultdict(list)
    for o, x in enumerate(plant.orders):
        late = x.late_cost is not None and (x.late_cost, x.window.stop)
        window = plant.pickup_window(x)
        alike[x.grade, x.volume_kg, window, x.onsite_only, x.firm, x.lost_cost, late].append(o)
    firsts = ((orders, plant.orders[orders[0]]) for orders in alike.values())
    return [Group(tuple(orders), like, like.volume_kg / TONNE) for orders, like in firsts]


def batch_starts(plant: Plant, unit: PlantUnit, recipe: PlantRecipe) -> list[list[int]]:
    """The hours at which a batch may start, grouped by the days on which it works and flows."""
    flows = sorted({0, 1, recipe.steps, *(x.after_steps for x in recipe.outputs)})
    hours = range(plant.steps - recipe.steps + 1)
    free = (t for t in hours if unit.downtime.isdisjoint(range(t, t + recipe.steps)))
    return [list(ts) for _, ts in groupby(free, lambda t: [day_before(t + n) for n in flows])]
