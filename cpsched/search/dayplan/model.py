"""The day model: every valid schedule maps to a solution of it that costs no more.

docs/bound.md says why each row holds.
"""

from collections import defaultdict

from cpsched.problem.plant import Plant
from cpsched.problem.units import TICKS
from cpsched.search.dayplan.campaigns import UnitDays
from cpsched.search.dayplan.flows import Cell, Flows
from cpsched.search.dayplan.linear import Terms, scaled, times
from cpsched.search.dayplan.pools import TONNE
from cpsched.search.dayplan.shipping import add_barges, add_trucks

# Up to this size, whole hours and trucks are within reach of branching.
_DETAILED_HOURS = 240
_DETAILED_ORDERS = 400
# Few trucks are later than this in a good schedule.
_LATE_DAYS = 3


def is_short(plant: Plant) -> bool:
    """Whether the units run for few enough hours for the detailed model."""
    running = max(plant.steps - len(unit.downtime) for unit in plant.units)
    return running <= _DETAILED_HOURS and len(plant.orders) <= _DETAILED_ORDERS


class DayModel:
    """Flows, units and test holds by day.

    Args:
        plant: The site.
        detailed: Whether to add the rows that only pay with whole hours and trucks.

    Attributes:
        same_day: By (unit, pool, day), whether a fill is tested and drawn on within the day.
    """

    def __init__(self, plant: Plant, detailed: bool = False) -> None:
        self.plant, self.detailed = plant, detailed
        self.flows = f = Flows(plant)
        self.lp = f.lp
        add_trucks(f, _DETAILED_HOURS // 24 if detailed else _LATE_DAYS)
        add_barges(f)
        self.units = [UnitDays(f, u, detailed) for u in range(len(plant.units))]
        self.same_day: dict[tuple[int, int, int], int] = {}
        self._drawn: list[int] = []
        self._idle_cost()
        self._test_holds()

    def whole_barges(self) -> set[int]:
        """The columns of barges and their cargoes."""
        return {*self.flows.used.values(), *self.flows.cargo.values()}

    def series(self) -> list[list[int]]:
        """Whole numbers that split the solutions evenly, each as it goes from day to day."""
        found = [[column] for column in (*self.flows.fleet, *sorted(self.whole_barges()))]
        for unit in self.units:
            for counts in (unit.begun, unit.setup):
                days = range(1, self.plant.days + 1)
                found += [[counts[g, d] for d in days] for g in unit.unit.products]
        return found

    def whole_campaigns(self) -> set[int]:
        """The columns of set-ups and changeovers."""
        return {column for unit in self.units for column in unit.whole}

    def whole_hours(self) -> set[int]:
        """The columns of hours, batches and pauses."""
        f = self.flows
        counts = (f.making, f.loads, f.discharges, f.moves, self.same_day)
        columns = {column for count in counts for column in count.values()}
        straddles = (column for unit in self.units for column in unit.detail)
        return {*columns, *straddles, *self._drawn, *(x.number for x in f.batches)}

    def whole_trucks(self) -> set[int]:
        """The columns of trucks. A backlog's share of a day's trucks is no whole number."""
        f = self.flows
        return {*f.lifts.values(), *(() if f.backlogged else f.trucks.values())}

    def _idle_cost(self) -> None:
        for unit in self.units:
            price = unit.unit.idle_cost / TICKS
            self.lp.offset += price * (self.plant.steps - len(unit.unit.downtime))
            for d in self.flows.days if price else ():
                for column, hours in unit.hours(d):
                    self.lp.cost[column] -= price * hours

    def _test_holds(self) -> None:
        """What is filled too late to pass its test by a day's last draw is there at midnight."""
        f, plant = self.flows, self.plant
        whole_fills: dict[Cell, list[tuple[int, Terms]]] = defaultdict(list)
        for (v, p, d), column in f.discharges.items():
            first = max(24 * d, plant.barges[v].discharge.start)
            whole_fills[p, d].append((first, [(column, plant.barges[v].rate_kg / TONNE)]))
        for (p, d), last_draw in f.last_draw.items():
            pool, held = f.pools[p], []
            cutoff = last_draw - pool.like.hold_steps + 1
            for day in range(max(0, cutoff // 24), d + 1) if pool.like.tested else ():
                for first, tonnes in whole_fills[p, day]:
                    held += tonnes if first >= cutoff else []
                for u in f.runs[p, day]:
                    held += self._held(u, p, day, max(0, cutoff - 24 * day), day == d)
            if held:
                label = "tests", plant.grades[pool.like.grade].name
                self.lp.row([(f.stock[p, d], 1.0), *times(held, -1)], pool.heel, label=label)

    def _held(self, u: int, p: int, d: int, spare: int, today: bool) -> Terms:
        """A unit's fills of a day, but for those in its first `spare` hours that are drawn on."""
        f, lp, unit = self.flows, self.lp, self.units[u]
        (hours, tonnes), g = f.runs[p, d][u], f.pools[p].like.grade
        most = max(mode.rate_kg + mode.blend_kg for mode in unit.unit.modes_of(g)) / TONNE
        early = lp.column(spare)
        lp.row([(early, 1.0), *times(hours, -1)], upper=0)
        if not today:
            lp.row([(early, 1.0), *scaled(unit.met(g, d), -spare)], upper=0)
            return [*tonnes, (early, -most)]
        same_day = self.same_day[u, p, d] = lp.column(1)
        lp.row([(early, 1.0), (same_day, -spare)], upper=0)
        lp.row([(same_day, 1.0), *scaled(unit.met(g, d), -1)], upper=0)
        if self.detailed:
            # A grade that only comes last in the day starts after all the rest.
            before = [*unit.hours(d, but=g), *unit.changing(d), (unit.spill[d], -1.0)]
            unless = scaled([unit.setup[g, d], *unit.departures[g, d]], -24)
            lp.row([*before, (early, 1.0), (same_day, 24.0), *unless], upper=24 + spare)
        if len(f.pools[p].tanks) == 1 and f.last_draw[p, d] < 24 * d + 24:
            self._one_tank(unit, p, d, hours, same_day)
        return [*tonnes, (early, -most)]

    def _one_tank(self, unit: UnitDays, p: int, d: int, hours: Terms, same_day: int) -> None:
        """A draw needs `test_hours` without a fill just before it, and an hour of its own."""
        plant, f, lp = self.plant, self.flows, self.lp
        g, test = f.pools[p].like.grade, min(f.pools[p].like.test_steps, 24)
        label = "tests", plant.grades[g].name
        queue = [(f.trucks[p, d], 1 / plant.bays)] if plant.bays and (p, d) in f.trucks else []
        lp.row([*hours, *queue, (same_day, test)], upper=24, label=label)
        lp.row([*hours, (same_day, test + 1), *scaled(unit.met(g, d), -24)], upper=0, label=label)
        if unit.u not in f.runs[p, d - 1]:
            return
        # `tail` is the time between yesterday's last fill and midnight.
        drawn, tail = lp.column(1), lp.column(test)
        self._drawn.append(drawn)
        for column in f.draws[p, d]:
            lp.row([(column, 1.0), (drawn, -lp.upper[column])], upper=0)
        lp.row([*hours, *queue, (drawn, test), (tail, -1.0)], upper=24, label=label)
        lp.row([(tail, 1.0), *f.runs[p, d - 1][unit.u][0]], upper=24)
        if len(f.of_grade(g, onsite=True)) == 1:
            # If the unit stayed set up for the grade, it made nothing in that time.
            free = scaled([unit.idle[d - 1], unit.spill[d]], -1)
            lp.row([(tail, 1.0), *free, (unit.setup[g, d], test)], upper=test)
