"""A `Plant`'s units and resources: what each unit can make, how fast, and from what."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from cpsched.problem.instance import Instance
from cpsched.problem.records import equipment
from cpsched.problem.records.equipment import Input, Product, Recipe, Unit
from cpsched.problem.records.state import UnitState
from cpsched.problem.timeline import Timeline, overlap
from cpsched.problem.units import kg, ticks, ticks_per_kg

PARTS = 10_000
"""A fraction has four decimals, so it is a whole number of these."""
UNLIMITED = 10**13
"""A resource's capacity in a step in which it has no limit. All units together take less."""


class Portion(NamedTuple):
    """An input or an output."""

    grade: int
    parts: int
    after_steps: int = 0
    """The moment of a batch's flow, from its start: 0 for an input."""

    def of(self, size_kg: int) -> int:
        """The amount for a batch's size or a step's flow, rounded half up."""
        return (self.parts * size_kg + PARTS // 2) // PARTS


class PlantUse(NamedTuple):
    """What work takes of a resource in each step, in thousandths."""

    resource: int
    amount: int


@dataclass(frozen=True)
class PlantResource:
    """A resource, step by step."""

    name: str
    capacity: tuple[int, ...]
    """In thousandths, less what batches in hand take."""
    price: tuple[int, ...]
    """Ticks for a thousandth and an hour. A step's share of it need not be whole."""


@dataclass(frozen=True)
class Mode:
    """A continuous unit making one grade at one rate."""

    grade: int
    rate_kg: int
    """In a step."""
    blend_kg: int
    """Waste taken along in a step; 0 unless this unit blends waste into this grade."""
    inputs: tuple[Portion, ...]
    hourly_kg: int
    """The rate as a schedule names it."""
    uses: tuple[PlantUse, ...]
    cost_per_kg: int
    min_run_steps: int


@dataclass(frozen=True)
class PlantRecipe:
    """A kind of batch. `cost` is in ticks."""

    name: str
    steps: int
    min_kg: int
    """At least 1, since a batch's size is above 0. Both limits are multiples of the size step."""
    max_kg: int
    cost: int
    inputs: tuple[Portion, ...]
    outputs: tuple[Portion, ...]
    uses: tuple[PlantUse, ...]
    cost_per_kg: int
    size_step_kg: int
    """1 if any size will do."""

    @property
    def grade(self) -> int:
        """Its product, for changeovers and campaigns."""
        return self.outputs[0].grade


@dataclass(frozen=True)
class PlantChangeover:
    """The terms of an allowed change of product. `cost` is in ticks."""

    idle_steps: int
    waste_steps: int
    cost: int

    @property
    def steps(self) -> int:
        """The fewest open steps between the two products."""
        return self.idle_steps + self.waste_steps


FREE = PlantChangeover(0, 0, 0)


class PlantCleaning(NamedTuple):
    """A stop of `steps` is due after `after_steps` of work."""

    after_steps: int
    steps: int
    worked: int
    """Since the last cleaning, when the unit comes free."""
    stood: int = 0
    """The steps of a stop that is under way then. They count towards a cleaning."""


@dataclass(frozen=True)
class PlantUnit:
    """A continuous unit has `modes`, and a batch unit `recipes`."""

    name: str
    """Empty for an instance's single `unit`."""
    last_grade: int | None
    downtime: frozenset[int]
    changeovers: dict[tuple[int, int], PlantChangeover]
    """Every allowed pair that the unit can come to, the free unlisted ones included."""
    idle_cost: int
    """For a step."""
    start_cost: int
    cleaning: PlantCleaning | None
    modes: tuple[Mode, ...]
    """A grade's own rate comes before its other rates. Waste has a mode too."""
    recipes: tuple[PlantRecipe, ...]
    products: tuple[int, ...]
    """The grades of its campaigns: those of its modes or recipes, without waste."""
    closed: frozenset[int]
    """Steps outside its shifts, or before `free_from`. Nothing is done or counted in them."""
    free_from: int
    """The state's step, or the end of the batch in hand."""
    opening: dict[int, PlantChangeover]
    """What is left of the changeover to each product that may be its first."""
    campaign_owed: int
    """The steps of `last_grade` that must come before any other product."""
    filling: int | None
    """A run into this tank from `free_from` goes on from before: it is no start."""

    @property
    def label(self) -> str:
        """What a message calls it."""
        return self.name or "the unit"

    @property
    def feed_grades(self) -> set[int]:
        """The grades that it may draw."""
        feeds = {x.grade for mode in self.modes for x in mode.inputs}
        return feeds | {x.grade for recipe in self.recipes for x in recipe.inputs}

    def modes_of(self, grade: int) -> list[Mode]:
        """The rates at which it makes a grade, its own rate first."""
        return [mode for mode in self.modes if mode.grade == grade]


def unit_records(instance: Instance) -> Sequence[Unit]:
    """An instance's `units`, or its single `unit` as a site of one."""
    return instance.units or (instance.unit,)


def unit_states(instance: Instance) -> list[UnitState]:
    """The state of each of `unit_records`."""
    given = {x.unit: x for x in instance.state.units} if instance.state else {}
    empty = UnitState.model_construct()
    return [given.get(x.name, empty) for x in instance.units] or [given.get(None, empty)]


def units_of(
    instance: Instance, timeline: Timeline, waste_unit: int | None, tank_of: Callable[[str], int]
) -> tuple[PlantUnit, ...]:
    """An instance's units.

    Args:
        instance: A valid instance.
        timeline: Its steps.
        waste_unit: The index of the unit that blends waste, if any does.
        tank_of: Gives the index of a tank with its opening grade.
    """
    index = {grade.name: g for g, grade in enumerate(instance.grades)}
    waste, clock = instance.waste, timeline.clock

    def portion(flow: Input, after_steps: int = 0) -> Portion:
        return Portion(index[flow.grade], int(flow.fraction * PARTS), after_steps)

    def modes_for(product: Product, blends: bool) -> Iterator[Mode]:
        blend_kg = clock.flow_kg(kg(waste.blend_rate)) if waste and blends else 0
        for rate in dict.fromkeys(map(kg, (product.rate, *product.other_rates))):
            yield Mode(
                grade=index[product.grade],
                rate_kg=clock.flow_kg(rate),
                blend_kg=blend_kg * clock.flow_kg(rate) // clock.flow_kg(kg(product.rate)),
                inputs=tuple(map(portion, product.inputs)),
                hourly_kg=rate,
                uses=_uses(instance, product.uses),
                cost_per_kg=ticks_per_kg(product.cost_per_tonne),
                min_run_steps=clock.steps(product.min_run_hours),
            )

    def recipe_for(recipe: Recipe) -> PlantRecipe:
        size_step = kg(recipe.size_step) if recipe.size_step else 1
        return PlantRecipe(
            name=recipe.name,
            steps=clock.steps(recipe.hours),
            min_kg=max(1, -(-kg(recipe.min_size) // size_step)) * size_step,
            max_kg=kg(recipe.max_size) // size_step * size_step,
            cost=ticks(recipe.cost),
            inputs=tuple(map(portion, recipe.inputs)),
            outputs=tuple(
                portion(x, clock.steps(x.after_hours or recipe.hours)) for x in recipe.outputs
            ),
            uses=_uses(instance, recipe.uses),
            cost_per_kg=ticks_per_kg(recipe.cost_per_tonne),
            size_step_kg=size_step,
        )

    def unit_for(u: int, unit: Unit, state: UnitState) -> PlantUnit:
        site = instance.units[u] if instance.units else None
        blended = waste.blend_into if waste and u == waste_unit else None
        makes = site.makes if site else _products(instance)
        modes = tuple(mode for x in makes for mode in modes_for(x, x.grade == blended))
        batches = tuple(map(recipe_for, site.recipes if site else ()))
        made = dict.fromkeys([*(x.grade for x in modes), *(x.grade for x in batches)])
        products = tuple(g for g in made if not waste or g != index[waste.grade])
        last = None if unit.last_grade is None else index[unit.last_grade]
        changeovers = _changeovers(instance, unit, products, last)
        free_from = max(timeline.now, clock.step(state.batch.until) if state.batch else 0)
        idle, wasted = clock.steps(state.idle_hours), clock.steps(state.waste_hours)
        owed = 0
        if last is not None and state.campaign_hours is not None:
            owed = clock.steps(instance.grades[last].min_campaign_hours - state.campaign_hours)
        cleaning = None
        if due := unit.cleaning:
            after, stop, worked = map(clock.steps, (due.after_hours, due.hours, due.hours_since))
            cleaning = PlantCleaning(after, stop, *((worked, idle) if idle < stop else (0, 0)))
        return PlantUnit(
            name=site.name if site else "",
            last_grade=last,
            downtime=timeline.within(unit.downtime),
            changeovers=changeovers,
            idle_cost=ticks(unit.idle_cost) // clock.per_hour,
            start_cost=0 if batches else ticks(unit.start_cost),
            cleaning=cleaning,
            modes=modes,
            recipes=batches,
            products=products,
            closed=(timeline.open(None) - timeline.open(unit.shifts))
            | frozenset(overlap(range(free_from), timeline.horizon)),
            free_from=free_from,
            opening={
                g: FREE if last is None or last == g else _rest(changeovers[last, g], idle, wasted)
                for g in products
                if last in (None, g) or (last, g) in changeovers
            },
            campaign_owed=max(0, owed),
            filling=None if state.filling is None else tank_of(state.filling),
        )

    pairs = zip(unit_records(instance), unit_states(instance), strict=True)
    return tuple(unit_for(u, unit, state) for u, (unit, state) in enumerate(pairs))


def resources_of(instance: Instance, timeline: Timeline) -> Iterator[PlantResource]:
    """An instance's resources."""
    clock, horizon = timeline.clock, timeline.horizon
    in_hand = [
        (use, overlap(range(clock.step(state.batch.until)), horizon))
        for unit, state in zip(instance.units, unit_states(instance), strict=False)
        for recipe in unit.recipes
        if state.batch and state.batch.recipe == recipe.name
        for use in recipe.uses
    ]
    for resource in instance.resources:
        capacity = [UNLIMITED if resource.capacity is None else kg(resource.capacity)] * len(
            horizon
        )
        price = [ticks_per_kg(resource.price)] * len(horizon)
        for period in resource.periods:
            steps: Iterable[int] = timeline.open(period.calendar)
            if period.from_ is not None and period.to is not None:
                steps = overlap(range(clock.step(period.from_), clock.end_step(period.to)), horizon)
            most = None if period.capacity is None else kg(period.capacity)
            dear = None if period.price is None else ticks_per_kg(period.price)
            for step in steps:
                capacity[step] = capacity[step] if most is None else most
                price[step] = price[step] if dear is None else dear
        for use, steps in in_hand:
            for step in steps if use.resource == resource.name else ():
                if capacity[step] < UNLIMITED:
                    capacity[step] = max(0, capacity[step] - kg(use.amount))
        yield PlantResource(resource.name, tuple(capacity), tuple(price))


def _products(instance: Instance) -> list[Product]:
    """What a single `unit` makes: its grades have the keys of `makes`."""
    keys = Product.model_fields.keys() - {"grade", "inputs"}
    return [
        Product.model_construct(grade=x.name, **{key: getattr(x, key) for key in keys})
        for x in instance.grades
        if x.rate is not None
    ]


def _uses(instance: Instance, uses: Iterable[equipment.Use]) -> tuple[PlantUse, ...]:
    names = [resource.name for resource in instance.resources]
    return tuple(PlantUse(names.index(x.resource), kg(x.amount)) for x in uses if x.amount)


def _rest(listed: PlantChangeover, idle: int, wasted: int) -> PlantChangeover:
    """Waste comes last, so once any is made the idle steps are over."""
    return replace(
        listed,
        idle_steps=0 if wasted else max(0, listed.idle_steps - idle),
        waste_steps=max(0, listed.waste_steps - wasted),
    )


def _changeovers(
    instance: Instance, unit: Unit, products: tuple[int, ...], last: int | None
) -> dict[tuple[int, int], PlantChangeover]:
    clock, grades = instance.clock, instance.grades
    listed = {
        (x.from_, x.to): PlantChangeover(
            clock.steps(x.idle_hours), clock.steps(x.waste_hours), ticks(x.cost)
        )
        for x in unit.changeovers
    }
    unlisted = FREE if unit.unlisted_changeovers == "free" else None
    allowed = {}
    for a in sorted({*products} if last is None else {*products, last}):
        for b in products:
            old, new = grades[a], grades[b]
            pairs = (
                (x or "", y or "") for x in (old.name, old.family) for y in (new.name, new.family)
            )
            terms = next((listed[pair] for pair in pairs if pair in listed), unlisted)
            if terms and a != b:
                allowed[a, b] = terms
    return allowed
