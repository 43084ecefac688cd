"""What the day models lump together: like tanks into pools, like orders into groups."""

from collections import defaultdict
from dataclasses import dataclass

from cpsched.cpsat.frame import Frame
from cpsched.problem.plant import Plant, PlantTank, overlap
from cpsched.problem.units import TICKS
from cpsched.search.packing import TruckSizes

# The day models count in tonnes and in the currency, which suits a simplex solver's tolerances.
TONNE = 1000
PER_TONNE = TONNE / TICKS


@dataclass(frozen=True)
class Pool:
    """Tanks that differ only in size and content."""

    tanks: tuple[int, ...]
    like: PlantTank
    capacity: float
    opening: float
    released: int

    @property
    def single(self) -> bool:
        return len(self.tanks) == 1

    def open_hours(self, hours: range, drawing: bool = False) -> list[int]:
        first = self.released if drawing else 0
        return [hour for hour in hours if hour >= first and hour not in self.like.outage]


@dataclass(frozen=True)
class Group:
    """Orders that a day model counts together, at their mean volume."""

    orders: tuple[int, ...]
    grade: int
    volume: float
    window: range
    onsite_only: bool
    firm: bool


def day_hours(day: int) -> range:
    return range(24 * day, 24 * day + 24)


def pools_of(plant: Plant, frame: Frame, remote_apart: bool) -> list[Pool]:
    alike = defaultdict(list)
    for k in (k for g in plant.products for k in plant.tanks_of(g)):
        tank = plant.tanks[k]
        held = tank.held_until if tank.held_until > frame.start else 0
        site = -1 if tank.onsite else k if remote_apart else -2
        alike[tank.grade, site, tank.test_hours, tank.holding, held, tank.outage].append(k)
    return [
        Pool(
            tuple(tanks),
            plant.tanks[tanks[0]],
            sum(plant.tanks[k].capacity_kg for k in tanks) / TONNE,
            sum(frame.level_kg[k] for k in tanks) / TONNE,
            min(frame.released[k] for k in tanks),
        )
        for tanks in alike.values()
    ]


def groups_of(plant: Plant, frame: Frame, hours: range, exact_until: int) -> list[Group]:
    """The open orders that `hours` can serve. Only equal volumes mix before `exact_until`."""
    done = {lift.order for lift in frame.outside.pickups}
    remote = {tank.grade for tank in plant.tanks if not tank.onsite}
    usual = [(2 * s.small_kg + s.large_kg) / 3 for s in TruckSizes.by_grade(plant)]
    alike = defaultdict(list)
    for o, order in enumerate(plant.orders):
        window = overlap(order.window, hours)
        if o in done or not (window or len(hours) == plant.hours):
            continue
        # An order that can wait for the days after these need not be served in them.
        firm = order.firm and min(order.window.stop, plant.hours) <= hours.stop
        size = order.volume_kg
        if window.start >= exact_until:
            # Volumes within a factor of about four mix. Small trucks stay apart from large ones
            # where they can go to the terminal, since they save the gantry more for each tonne.
            small = order.grade in remote and not order.onsite_only and size < usual[order.grade]
            size = -(size.bit_length() // 2 * 2 + small)
        alike[order.grade, window, order.onsite_only, firm, size].append(o)
    return [
        Group(
            tuple(orders),
            grade,
            sum(plant.orders[o].volume_kg for o in orders) / len(orders) / TONNE,
            window,
            onsite_only,
            firm,
        )
        for (grade, window, onsite_only, firm, _), orders in alike.items()
    ]
