"""A unit in the day model: its walk through the changeovers, its steps and its waste."""

from collections import defaultdict
from typing import NamedTuple

from cpsched.problem.production import FREE, PlantChangeover
from cpsched.problem.units import TICKS
from cpsched.search.dayplan.flows import Flows
from cpsched.search.dayplan.linear import Terms, scaled, times
from cpsched.search.dayplan.pools import PER_TONNE, TONNE, is_clear


class Arc(NamedTuple):
    """A pair of products, and the column that counts a day's changeovers between them."""

    old: int | None
    new: int
    listed: PlantChangeover
    column: int


class UnitDays:
    """One unit's rows. A changeover counts on the day of the new product's first step.

    Attributes:
        start: The set-up that it opens with. None if the state has changed its first changeover.
        pairs: The changeovers that it may make. Those from None are its opening ones.
        setup: By (grade, day), whether it is the last product begun before the day.
        arcs: By day, the changeovers.
        arrivals: By (grade, day), the columns of the changeovers to it.
        departures: Likewise, from it.
        begun: By (grade, day), how many of its campaigns have begun before the day.
        spill: By day, the open steps before its start of a changeover that ends on it or later.
        idle: By day, the open steps of neither product nor changeover.
        whole: The columns that are whole numbers.
        detail: Those that are, where the model is detailed.
    """

    def __init__(self, flows: Flows, u: int, detailed: bool) -> None:
        self.flows, self.lp, self.u, self.unit = flows, flows.lp, u, flows.plant.units[u]
        self.start = last = self.unit.last_grade
        self.pairs: dict[tuple[int | None, int], PlantChangeover] = dict(
            self.unit.changeovers.items()
        )
        listed = {g: FREE if g == last else self.pairs.get((last, g)) for g in self.unit.opening}
        if listed != self.unit.opening or self.unit.filling is not None or self.unit.campaign_owed:
            self.start = None
        if self.start is None:
            self.pairs |= {(None, g): terms for g, terms in self.unit.opening.items()}
        self.setup: dict[tuple[int | None, int], int] = {}
        self.arcs: list[list[Arc]] = [[] for _ in flows.days]
        self.arrivals: dict[tuple[int | None, int], list[int]] = defaultdict(list)
        self.departures: dict[tuple[int | None, int], list[int]] = defaultdict(list)
        self.begun: dict[tuple[int, int], int] = {}
        self.spill: list[int] = []
        self.idle: list[int] = []
        self.detail: list[int] = []
        self._sequence()
        self._count_campaigns()
        self._clock(detailed)
        self._restarts()
        self._min_campaign()
        self._cleaning()
        self._waste(detailed)
        changes = (arc.column for arcs in self.arcs for arc in arcs)
        self.whole = [*self.setup.values(), *self.begun.values(), *changes]

    def met(self, g: int, d: int) -> list[int]:
        """These sum to at least one on any day on which the unit makes the grade."""
        return [self.setup[g, d], *self.arrivals[g, d]]

    def steps(self, d: int, but: int | None = None) -> Terms:
        """A day's steps of every product, or of all but one."""
        return [x for g in self.unit.products if g != but for x in self.flows.work[self.u, g, d]]

    def changing(self, d: int) -> Terms:
        """The steps of a day's changeovers."""
        return [(arc.column, arc.listed.steps) for arc in self.arcs[d]]

    def _sequence(self) -> None:
        f, lp, unit = self.flows, self.lp, self.unit
        states = list(dict.fromkeys([*unit.products, self.start]))
        for g in states:
            first = float(g == self.start)
            self.setup[g, 0] = lp.column(first, lower=first)
            self.setup |= {(g, d + 1): lp.column(1) for d in f.days}
        for d in f.days:
            running = f.running(self.u, d)
            for (old, new), listed in self.pairs.items():
                if old in states and f.work.get((self.u, new, d)):
                    # The new product starts a run, and so does the waste before it. At the opening,
                    # one of them may go on from before.
                    starts = (
                        1 + (listed.waste_steps > 0) - (old is None and unit.filling is not None)
                    )
                    cost = (
                        listed.cost + starts * unit.start_cost - unit.idle_cost * listed.waste_steps
                    )
                    most = min(running, 1 + (f.per_day - 1) // (listed.steps + 2))
                    column = lp.column(most, cost / TICKS)
                    self.arcs[d].append(Arc(old, new, listed, column))
                    self.arrivals[new, d].append(column)
                    self.departures[old, d].append(column)
            for g in states:
                coming = [self.setup[g, d], *self.arrivals[g, d]]
                going = [self.setup[g, d + 1], *self.departures[g, d]]
                lp.row([*scaled(coming), *scaled(going, -1)], 0, 0)
                if g is not None and (steps := f.work.get((self.u, g, d))):
                    # With one running step, a grade that is made is also the day's last.
                    present = going[:1] if running == 1 else coming
                    label = "changeovers", unit.label
                    lp.row([*steps, *scaled(present, -running)], upper=0, label=label)
                    lp.row([*steps, *scaled(self.arrivals[g, d], -1)], 0)

    def _count_campaigns(self) -> None:
        """Running totals split the search far more evenly than one day's set-up does."""
        for g in self.unit.products:
            self.begun[g, 0] = self.lp.column(0)
            for d in self.flows.days:
                self.begun[g, d + 1] = self.lp.column((self.flows.per_day * (d + 1) + 1) // 2)
                terms = scaled([self.begun[g, d], *self.arrivals[g, d]])
                self.lp.row([*terms, (self.begun[g, d + 1], -1.0)], 0, 0)

    def open_steps(self, d: int) -> int:
        """The steps of a day that count towards a changeover or a cleaning."""
        return len(set(self.flows.steps_of(d)) - self.unit.closed)

    def _clock(self, detailed: bool) -> None:
        f, lp, unit = self.flows, self.lp, self.unit
        longest = max((listed.steps for listed in unit.changeovers.values()), default=0)
        self.spill = [lp.column(longest if d in f.days[1:] else 0) for d in range(len(f.days) + 1)]
        for d in f.days:
            day = self.open_steps(d)
            self.idle.append(lp.column(day))
            across = [(self.spill[d], -1.0), (self.spill[d + 1], 1.0), (self.idle[d], 1.0)]
            lp.row([*self.steps(d), *self.changing(d), *across], day, day, ("hours", unit.label))
            if longest and d:
                # A changeover that straddles midnight ends today, or straddles the next one too.
                onward = [(self.spill[d + 1], -1.0)] if longest >= day else []
                lp.row([(self.spill[d], 1.0), *times(self.changing(d), -1), *onward], upper=0)
            if longest and d and detailed:
                # Then the old grade makes nothing today, unless the unit comes back to it.
                straddles = lp.column(1)
                self.detail.append(straddles)
                lp.row([(self.spill[d], 1.0), (straddles, -longest)], upper=0)
                for g in unit.products:
                    terms = [*f.work[self.u, g, d], *scaled(self.arrivals[g, d], -day)]
                    lp.row([*terms, (straddles, day)], upper=day)

    def _restarts(self) -> None:
        """After a stop at midnight, going on with the same product is a start too."""
        f, lp, price = self.flows, self.lp, self.unit.start_cost / TICKS
        for d in f.days[1:] if price else ():
            if not is_clear(f.stopped[self.u], d * f.per_day - 1, 2):
                for g in (g for g in self.unit.products if f.work[self.u, g, d]):
                    starts = scaled(
                        [lp.column(1, price), *self.arrivals[g, d]], -f.running(self.u, d)
                    )
                    lp.row([*f.work[self.u, g, d], *starts], upper=0)

    def _min_campaign(self) -> None:
        """Each campaign that begins and ends within some days has its least steps in them."""
        f, days, unit = self.flows, self.flows.days, self.unit
        for g in unit.products:
            grade, run = (
                f.plant.grades[g],
                max((x.min_run_steps for x in unit.modes_of(g)), default=0),
            )
            least = max(grade.min_campaign_steps, run)
            spans = [days, *(days[d : d + n] for d in days for n in (1, 2 + least // f.per_day))]
            for span in dict.fromkeys(spans) if least > 1 else ():
                terms = [x for d in span for x in f.work[self.u, g, d]]
                terms += scaled([self.begun[g, span.start], self.setup[g, span.stop]], least)
                if self.start is None and (g == unit.last_grade or unit.filling is not None):
                    # A campaign that goes on from before needs only what it owes.
                    done = max(0, least - unit.campaign_owed * (g == unit.last_grade))
                    arcs = (x for d in span for x in self.arcs[d] if (x.old, x.new) == (None, g))
                    terms += scaled((x.column for x in arcs), done)
                terms.append((self.begun[g, span.stop], -least))
                self.lp.row(terms, 0, label=("campaign", grade.name))

    def _cleaning(self) -> None:
        """Each cleaning takes its steps, and allows only so many more."""
        rule, days = self.unit.cleaning, self.flows.days
        if rule is None:
            return
        window = rule.after_steps + rule.steps if self.flows.stepwise else 1
        for span in [days, *(days[d : d + window] for d in days)]:
            worked, stood = (0, 0) if span.start else (rule.worked, rule.stood)
            first, length = max(0, rule.after_steps - worked), sum(map(self.open_steps, span))
            most = max(
                min(length + stood - n * rule.steps, first + n * rule.after_steps)
                for n in range(length + 1)
            )
            if most < length:
                steps = [x for d in span for x in self.steps(d)]
                self.lp.row(steps, upper=most, label=("cleaning", self.unit.label))

    def _waste(self, detailed: bool) -> None:
        f, lp, unit, waste = self.flows, self.lp, self.unit, self.flows.plant.waste
        if waste is None or waste.unit != self.u or not unit.modes_of(waste.grade):
            return
        p, rate = f.pool_of[waste.tank], unit.modes_of(waste.grade)[0].rate_kg / TONNE
        most_blended = f.per_day * max(mode.blend_kg for mode in unit.modes) / TONNE
        idle = max((listed.idle_steps for listed in unit.changeovers.values()), default=0)
        for d in f.days:
            made = [(arc.column, rate * arc.listed.waste_steps) for arc in self.arcs[d]]
            f.flow(p, d, made)
            # Unless the unit leaves the blended grade today, all of today's waste comes first.
            before = [(f.stock[p, d - 1], 1.0)] if d else []
            unless = scaled(self.departures[waste.blend_into, d], -most_blended)
            room = f.pools[p].capacity - (0 if d else f.pools[p].opening)
            label = "room", f.plant.grades[waste.grade].name
            lp.row([*before, *made, *unless], upper=room, label=label)
        if not detailed and not f.fed_waste:
            return
        # Waste that is made before midnight is in the tank, and charged, at midnight.
        price = rate * f.pools[p].like.holding * PER_TONNE
        early = [
            lp.column(lp.upper[x], price * f.is_costed(d - 1)) for d, x in enumerate(self.spill)
        ]
        for d in f.days:
            lp.row([(early[d], 1.0), (self.spill[d], -1.0)], -idle, 0)
        for d, column in f.fed_waste.items():
            steps: Terms = [(arc.column, arc.listed.waste_steps) for arc in self.arcs[d]]
            lp.row([*steps, (early[d], -1.0), (early[d + 1], 1.0), (column, -1.0)], 0, 0)
