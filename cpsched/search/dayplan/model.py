"""The day model: every valid schedule maps to a solution of it that costs no more.

docs/bound.md says why each row holds.
"""

from bisect import bisect
from collections import defaultdict

from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant
from cpsched.problem.units import TICKS
from cpsched.search.dayplan.campaigns import UnitDays
from cpsched.search.dayplan.fixing import contain
from cpsched.search.dayplan.flows import Cell, Flows
from cpsched.search.dayplan.linear import Terms, scaled, times
from cpsched.search.dayplan.pools import PER_TONNE, TONNE
from cpsched.search.dayplan.sharing import add_resources, add_stores, add_swings
from cpsched.search.dayplan.shipping import add_barges, add_deliveries, add_orders
from cpsched.search.dayplan.stepwise import add_step_rules

# Up to this size, whole steps and trucks are within reach of branching.
_DETAILED_STEPS = 240
_DETAILED_ORDERS = 400
# Few trucks are later than this in a good schedule.
_LATE_DAYS = 3
# With fewer costing periods, a model by days is small enough, and tighter.
_LEAST_PERIODS = 6


def is_short(plant: Plant) -> bool:
    """Whether the units run for few enough steps for the detailed model."""
    running = max(plant.steps - len(unit.downtime | unit.closed) for unit in plant.units)
    return running <= _DETAILED_STEPS and len(plant.orders) <= _DETAILED_ORDERS


def days_together(plant: Plant) -> int:
    """Stock is priced only at a costing period's end, so a long horizon is modelled by period."""
    periods, rest = divmod(plant.days, plant.costing_days)
    return plant.costing_days if periods >= _LEAST_PERIODS and not rest else 1


class DayModel:
    """Flows, units and test holds by day.

    Args:
        plant: The site.
        detailed: Whether to add the rows that only pay with whole steps and trucks.
        stepwise: Whether each of its days is one step. It is then detailed too.
        days: Otherwise, how many real days each stands for: 1, or `days_together`.

    Attributes:
        same_day: By (unit, pool, day), whether a fill is tested and drawn on within the day.
    """

    def __init__(
        self, plant: Plant, detailed: bool = False, stepwise: bool = False, days: int = 1
    ) -> None:
        self.plant, self.detailed = plant, detailed or stepwise
        self.flows = f = Flows(plant, stepwise, days)
        self.lp = f.lp
        late_days = _DETAILED_STEPS // f.per_day if detailed else _LATE_DAYS
        add_orders(f, len(f.days) if stepwise else late_days)
        add_barges(f)
        self.units = [UnitDays(f, u, self.detailed) for u in range(len(plant.units))]
        self.same_day: dict[tuple[int, int, int], int] = {}
        self._flags: list[int] = []
        add_deliveries(f)
        add_swings(f)
        add_stores(f)
        add_resources(f)
        self._idle_cost()
        self._margins()
        if stepwise:
            self._flags += add_step_rules(f)
        else:
            self._test_holds()
        if plant.in_hand != Activities():
            contain(f, plant.in_hand)

    def whole_barges(self) -> set[int]:
        """The columns of barges and their cargoes."""
        return {*self.flows.used.values(), *self.flows.cargo.values()}

    def series(self) -> list[list[int]]:
        """Whole numbers that split the solutions evenly, each as it goes from day to day."""
        found = [[column] for column in (*self.flows.fleet, *sorted(self.whole_barges()))]
        for unit in self.units:
            for counts in (unit.begun, unit.setup):
                days = range(1, len(self.flows.days) + 1)
                found += [[counts[g, d] for d in days] for g in unit.unit.products]
        return found + self.flows.counts

    def whole_campaigns(self) -> set[int]:
        """The columns of set-ups, changeovers, tank changes and deliveries."""
        counts = (*(unit.whole for unit in self.units), *self.flows.counts)
        return {column for columns in counts for column in columns}

    def whole_steps(self) -> set[int]:
        """The columns of steps, batches and pauses."""
        f = self.flows
        counts = (f.making, f.loads, f.discharges, f.moves, f.deliveries, self.same_day)
        columns = {column for count in counts for column in count.values()}
        straddles = (column for unit in self.units for column in unit.detail)
        return {*columns, *straddles, *self._flags, *(x.number for x in f.batches)}

    def whole_trucks(self) -> set[int]:
        """The columns of trucks. A backlog's share of a day's trucks is no whole number."""
        f = self.flows
        return {*(x.column for x in f.pickups), *(() if f.backlogged else f.trucks.values())}

    def whole(self) -> set[int]:
        """Every column that is a whole number."""
        return (
            self.whole_campaigns() | self.whole_barges() | self.whole_steps() | self.whole_trucks()
        )

    def _idle_cost(self) -> None:
        for unit in self.units:
            price = unit.unit.idle_cost / TICKS
            self.lp.offset += price * (self.plant.steps - len(self.flows.stopped[unit.u]))
            for d in self.flows.days if price else ():
                for column, steps in unit.steps(d):
                    self.lp.cost[column] -= price * steps

    def _margins(self) -> None:
        f, lp = self.flows, self.lp
        for g in self.plant.products:
            grade, onsite = self.plant.grades[g], f.of_grade(g, onsite=True)
            least, room = grade.safety_stock_kg / TONNE, grade.safety_ullage_kg / TONNE
            # A swing tank's room counts only for the grade that it has.
            swings = [p for p in onsite if (p, 0) in f.holds]
            brim = sum(f.pools[p].capacity for p in onsite if p not in swings) - room
            for d in filter(f.is_costed, f.days) if grade.margin_cost else ():
                below, above = (lp.column(x, grade.margin_cost * PER_TONNE) for x in (least, room))
                lp.row([*scaled(f.stock[p, d] for p in f.of_grade(g)), (below, 1.0)], least)
                space = [(f.holds[p, d + 1], -f.pools[p].capacity) for p in swings]
                lp.row([*scaled(f.stock[p, d] for p in onsite), *space, (above, -1.0)], upper=brim)

    def _test_holds(self) -> None:
        """What is filled too late to pass its test by a day's last draw is there at midnight."""
        f, plant = self.flows, self.plant
        whole_fills: dict[Cell, list[tuple[int, Terms]]] = defaultdict(list)
        for (v, p, d), column in f.discharges.items():
            first = max(d * f.per_day, plant.barges[v].discharge.start)
            whole_fills[p, d].append((first, [(column, plant.barges[v].rate_kg / TONNE)]))
        for (p, d), last_draw in f.last_draw.items():
            pool, held = f.pools[p], []
            cutoff = bisect(range(last_draw + 1), last_draw, key=pool.like.release)
            days = range(cutoff // f.per_day, d + 1) if pool.like.tested else range(0)
            for day in days:
                for first, tonnes in whole_fills[p, day]:
                    held += tonnes if first >= cutoff else []
                for u in f.runs[p, day]:
                    held += self._held(u, p, day, range(day * f.per_day, cutoff), day == d)
            if held:
                kept = [
                    f.stock[p, d],
                    *(f.written_off[p, x] for x in days if (p, x) in f.written_off),
                ]
                label = "tests", plant.grades[pool.like.grade].name
                self.lp.row([*scaled(kept), *times(held, -1)], pool.heel, label=label)

    def _held(self, u: int, p: int, d: int, in_time: range, today: bool) -> Terms:
        """A unit's fills of a day, but for those in its first steps that are drawn on."""
        f, lp, unit, day = self.flows, self.lp, self.units[u], self.flows.per_day
        (steps, tonnes), g = f.runs[p, d][u], f.pools[p].like.grade
        most = max(mode.rate_kg + mode.blend_kg for mode in unit.unit.modes_of(g)) / TONNE
        spare = len(set(in_time) - f.stopped[u])
        early = lp.column(spare)
        lp.row([(early, 1.0), *times(steps, -1)], upper=0)
        if not today:
            lp.row([(early, 1.0), *scaled(unit.met(g, d), -spare)], upper=0)
            return [*tonnes, (early, -most)]
        same_day = self.same_day[u, p, d] = lp.column(1)
        lp.row([(early, 1.0), (same_day, -spare)], upper=0)
        lp.row([(same_day, 1.0), *scaled(unit.met(g, d), -1)], upper=0)
        if self.detailed:
            # A grade that only comes last in the day starts after all the rest.
            before = [*unit.steps(d, but=g), *unit.changing(d), (unit.spill[d], -1.0)]
            unless = scaled([unit.setup[g, d], *unit.departures[g, d]], -day)
            lp.row([*before, (early, 1.0), (same_day, day), *unless], upper=day + len(in_time))
        alone = len(f.pools[p].tanks) == 1 and f.pools[p].like.swing is None
        if alone and f.last_draw[p, d] in f.steps_of(d):
            self._one_tank(unit, p, d, steps, same_day)
        return [*tonnes, (early, -most)]

    def _one_tank(self, unit: UnitDays, p: int, d: int, steps: Terms, same_day: int) -> None:
        """A draw needs its test's steps without a fill just before it, and a step of its own."""
        plant, f, lp, day = self.plant, self.flows, self.lp, self.flows.per_day
        g, test = f.pools[p].like.grade, min(f.pools[p].like.test_steps, day)
        label, bays = ("tests", plant.grades[g].name), plant.gantry.bays
        queue = [(f.trucks[p, d], 1 / bays)] if bays and (p, d) in f.trucks else []
        lp.row([*steps, *queue, (same_day, test)], upper=day, label=label)
        lp.row([*steps, (same_day, test + 1), *scaled(unit.met(g, d), -day)], upper=0, label=label)
        if unit.u not in f.runs[p, d - 1]:
            return
        # `tail` is the time between yesterday's last fill and midnight.
        drawn, tail = lp.column(1), lp.column(test)
        self._flags.append(drawn)
        for column, _ in f.draws[p, d]:
            lp.row([(column, 1.0), (drawn, -lp.upper[column])], upper=0)
        lp.row([*steps, *queue, (drawn, test), (tail, -1.0)], upper=day, label=label)
        lp.row([(tail, 1.0), *f.runs[p, d - 1][unit.u][0]], upper=day)
        if len(f.of_grade(g, onsite=True)) == 1:
            # If the unit stayed set up for the grade, it made nothing in that time.
            free = scaled([unit.idle[d - 1], unit.spill[d]], -1)
            closed = day - unit.open_steps(d - 1)
            lp.row([(tail, 1.0), *free, (unit.setup[g, d], test)], upper=test + closed)
