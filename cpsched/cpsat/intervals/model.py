"""The model under construction, with the few building blocks that its rules are written in."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import groupby
from typing import TypeVar

from ortools.sat.python import cp_model

from cpsched.cpsat.intervals.cap import Cap, Key
from cpsched.cpsat.intervals.variables import (
    Flow,
    Pickup,
    Run,
    Sequence,
    Shortfall,
    Slot,
    Span,
    Swing,
)
from cpsched.cpsat.terms import Expr, total
from cpsched.problem.plant import Plant, overlap

Option = TypeVar("Option")


def stretches(steps: Iterable[int]) -> list[range]:
    """Ascending steps, as unbroken ranges."""
    groups = ([t for _, t in x] for _, x in groupby(enumerate(steps), lambda x: x[1] - x[0]))
    return [range(x[0], x[-1] + 1) for x in groups]


class Model:
    """A plant's variables.

    Attributes:
        slots: By key, in time order.
        runs: Waste runs too.
        sequences: By unit and period.
        open_before: By unit and moment, how many of the steps so far are open.
        stops: When its unit last stopped before each slot, in the unit's open steps.
        blends: By period, the kilograms of a step, the run, and its steps that take waste along.
        pickups: By order.
        barges: Whether each is used.
        kept: For each key and row that the state has in hand, whether each slot holds it.
        made: By grade and period, as terms.
        fills: By tank, when it is filled.
        draws: By tank, when it is drawn.
        flows: By tank and period.
        residues: By tank and period, what a change of grade writes off, in the unit of its levels.
        levels: By tank, at the start of each period and at the horizon's end.
        scales: By tank, the unit of its levels: the most kilograms that keep all of them whole.
        moments: The flows that have been spread over moments, so that none is twice.
        costs: The cost in ticks is the sum of these products.
    """

    def __init__(self, plant: Plant, cap: Cap) -> None:
        self.plant, self.cap, self.cp = plant, cap, cp_model.CpModel()
        self.slots: dict[Key, list[Slot]] = {}
        self.runs: list[Run] = []
        self.sequences: dict[int, list[Sequence]] = defaultdict(list)
        self.open_before: dict[int, list[int]] = {}
        self.stops: dict[Slot, Expr] = {}
        self.blends: dict[int, list[tuple[int, Span, Span]]] = defaultdict(list)
        self.pickups: dict[int, Pickup] = {}
        self.barges: dict[int, Expr] = {}
        self.swings: list[Swing] = []
        self.kept: dict[tuple[Key, object], dict[Slot, Expr]] = {}
        self.made: dict[tuple[int, int], list[tuple[int, Expr]]] = defaultdict(list)
        self.fills: dict[int, list[Span]] = defaultdict(list)
        self.draws: dict[int, list[Span]] = defaultdict(list)
        self.flows: dict[tuple[int, int], list[Flow]] = defaultdict(list)
        self.residues: dict[tuple[int, int], Expr] = {}
        self.levels: dict[int, list[Expr]] = {}
        self.scales: dict[int, int] = {}
        self.moments: dict[object, dict[int, Expr]] = {}
        self.true = self.integer("true", 1, 1)
        self.shortfalls: list[Shortfall] = []
        self.costs: list[tuple[int, Expr]] = []

    def boolean(self, name: str) -> Expr:
        """A new Boolean."""
        return self.cp.new_bool_var(name)

    def integer(self, name: str, most: int, least: int = 0) -> Expr:
        """A new variable from `least` to `most`."""
        return self.cp.new_int_var(least, most, name)

    def named(self, name: str, value: Expr, most: int, least: int = 0) -> Expr:
        """A variable that equals `value`."""
        variable = self.integer(name, most, least)
        self.cp.add(variable == value)
        return variable

    def any_of(self, name: str, exclusive: Iterable[Expr]) -> Expr:
        """A Boolean that says whether one of these holds. No two can."""
        listed = list(exclusive)
        return listed[0] if len(listed) == 1 else self.named(name, total(listed), 1)

    def interval(self, span: Span) -> cp_model.IntervalVar:
        """The span as an optional interval."""
        return self.cp.new_optional_interval_var(
            span.start, span.size, span.end, span.present, span.name
        )

    def level_kg(self, k: int, p: int) -> Expr:
        """What a tank holds when a period begins. One past the last is the horizon's end."""
        return self.scales[k] * self.levels[k][p]

    def table(self, name: str) -> Iterator[Slot]:
        """Every slot for a table of `Activities`."""
        return (x for key, slots in self.slots.items() if key[0] == name for x in slots)

    def add_slots(
        self, name: str, key: Key, p: int, usual: int, grade: int, within: range | None = None
    ) -> list[Slot]:
        """A period's slots of a free length, one after the other, with the unused ones last."""
        period = self.cap.periods[p]
        reach, slots = overlap(period, period if within is None else within), list[Slot]()
        for n in range(min(len(reach), max(usual, self.cap.needed[key, p]))):
            label = f"{name} {self.plant.clock.show(reach.start)} #{n + 1}"
            present, size = self.boolean(label), self.integer(f"{label} size", len(reach))
            start = self.integer(f"{label} start", reach.stop, reach.start)
            end = self.named(f"{label} end", start + size, reach.stop, reach.start)
            self.cp.add(size >= present)
            self.cp.add(size <= len(reach) * present)
            self.cp.add(start == (slots[-1].end if slots else reach.start)).only_enforce_if(
                ~present
            )
            if slots:
                self.cp.add_implication(present, slots[-1].present)
                self.cp.add(start >= slots[-1].end)
            slots.append(Slot(label, reach, present, start, size, end, key, p, grade))
        self.slots.setdefault(key, []).extend(slots)
        return slots

    def add_starts(
        self, name: str, key: Key, p: int, usual: int, grade: int, steps: int, apart: int
    ) -> list[Slot]:
        """The same for activities of a fixed length, which may end in a later period."""
        period, slots = self.cap.periods[p], list[Slot]()
        last = min(period.stop - 1, self.plant.steps - steps)
        for n in range(max(usual, self.cap.needed[key, p]) if last >= period.start else 0):
            label = f"{name} {self.plant.clock.show(period.start)} #{n + 1}"
            present, start = self.boolean(label), self.integer(f"{label} start", last, period.start)
            self.cp.add(start == period.start).only_enforce_if(~present)
            if slots:
                self.cp.add_implication(present, slots[-1].present)
                self.cp.add(start >= slots[-1].start + apart).only_enforce_if(present)
            reach = range(period.start, last + steps)
            slots.append(
                Slot(label, reach, present, start, steps * present, start + steps, key, p, grade)
            )
        self.slots.setdefault(key, []).extend(slots)
        return slots

    def split(
        self, span: Span, chosen: dict[Option, Expr], most: int | None = None, amount: Expr = None
    ) -> dict[Option, Expr]:
        """A span's size, or another amount up to `most`, all under the option that is chosen."""
        amount, most = (span.size, len(span.reach)) if most is None else (amount, most)
        if len(chosen) == 1:
            return dict.fromkeys(chosen, amount)
        parts = {x: self.integer(f"{span.name} part {n}", most) for n, x in enumerate(chosen)}
        for option, on in chosen.items():
            self.cp.add(parts[option] <= most * on)
        self.cp.add(total(parts.values()) == amount)
        return parts

    def choose(self, span: Span, names: dict[Option, str]) -> dict[Option, Expr]:
        """A Boolean for each option. One holds if the span is present, and otherwise none."""
        if len(names) == 1:
            return dict.fromkeys(names, span.present)
        chosen = {option: self.boolean(f"{span.name} {name}") for option, name in names.items()}
        self.cp.add_exactly_one([~span.present, *chosen.values()])
        return chosen

    def cumulative(
        self, intervals: list[cp_model.IntervalVar], demands: list[int], most: Iterable[int]
    ) -> None:
        """The demands fit a capacity that is given for each point of time."""
        capacities = [min(x, sum(demands)) for x in most]
        top, start = max(capacities), 0
        for capacity, same in groupby(capacities):
            size = len(list(same))
            if capacity < top:
                intervals = [
                    *intervals,
                    self.cp.new_fixed_size_interval_var(start, size, "unavailable"),
                ]
                demands = [*demands, top - capacity]
            start += size
        self.cp.add_cumulative(intervals, demands, top)

    def either(self, name: str, given: Collection[Expr], *cases: Expr) -> None:
        """If all that is `given` holds, so does one of the cases. Those that are False cannot."""
        possible = [case for case in cases if case is not False]
        chosen = [self.boolean(f"{name} {n}") for n in range(len(possible) - 1)]
        for on, case in zip(chosen, possible, strict=False):
            self.cp.add(case).only_enforce_if(on)
            self.cp.add_bool_and(given).only_enforce_if(on)
        last = possible[-1] if possible else False
        self.cp.add(last).only_enforce_if(*given, *(~on for on in chosen))

    def avoid(self, span: Span, steps: Collection[int]) -> None:
        """The span takes none of these steps."""
        for barred in stretches(t for t in span.reach if t in steps) if steps else ():
            self.either(
                f"{span.name} before {barred.start}",
                [span.present],
                span.reach.start < barred.start and span.end <= barred.start,
                barred.stop < span.reach.stop and span.start >= barred.stop,
            )

    def lookup(self, name: str, time: Expr, times: range, value: Callable[[int], int]) -> Expr:
        """`value(time)`, with a Boolean for each straight stretch of it if there are several."""
        lines, first = [], times.start
        while first < times.stop:
            slope, last = value(min(first + 1, times[-1])) - value(first), first
            while last < times[-1] and value(last + 1) - value(last) == slope:
                last += 1
            lines.append((first, last, value(first) + slope * (time - first)))
            first = last + 1
        if len(lines) == 1:
            return lines[0][2]
        result = self.integer(name, max(map(value, times)), min(map(value, times)))
        chosen = [self.boolean(f"{name} from {first}") for first, _, _ in lines]
        self.cp.add_exactly_one(chosen)
        for on, (first, last, line) in zip(chosen, lines, strict=True):
            self.cp.add_linear_constraint(time, first, last).only_enforce_if(on)
            self.cp.add(result == line).only_enforce_if(on)
        return result

    def pump(self, k: int, span: Span, kg: int, steps: Expr = None) -> None:
        """Tank `k` gains `kg` in each step of a span that lies in one period, or in its first."""
        flow = Flow(span.start, 1, kg, span.size if steps is None else steps, len(span.reach), True)
        self.flows[k, self.cap.period_of(span.reach.start)].append(flow)

    def book(self, k: int, at: Span, flow: Flow, starts: range) -> None:
        """Tank `k` has a flow at one moment, which may lie in any of several periods."""
        # A period has the moments that end its steps, and the first has moment 0 as well.
        steps = range(max(0, starts.start + flow.delay - 1), max(1, starts.stop + flow.delay - 1))
        chosen = self.choose(at, {p: f"in period {p}" for p in self.cap.periods_in(steps)})
        for p, count in self.split(at, chosen, flow.most, flow.count).items():
            if len(chosen) > 1:
                period = self.cap.periods[p]
                first, moment = period.start + (p > 0), flow.start + flow.delay
                self.cp.add_linear_constraint(moment, first, period.stop).only_enforce_if(chosen[p])
            self.flows[k, p].append(flow._replace(count=count))

    def shortfall(
        self, name: str, most: int, kg: int = 1, grade: int = -1, steps: range | None = None
    ) -> Expr:
        """A variable that is 0. A search for a first schedule lets it rise, at a price."""
        amount = self.integer(f"{name} missed", 0)
        steps = range(self.plant.steps) if steps is None else steps
        self.shortfalls.append(Shortfall(amount, most, kg, grade, steps))
        return amount
