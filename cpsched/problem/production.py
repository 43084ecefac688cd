"""A `Plant`'s units: what each can make, how fast, and from what."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from cpsched.problem.instance import Input, Instance, Product, Recipe, Unit, Window
from cpsched.problem.units import kg, ticks

PARTS = 10_000
"""A fraction has four decimals, so it is a whole number of these."""


class Portion(NamedTuple):
    """An input or an output."""

    grade: int
    parts: int
    after_steps: int = 0
    """The moment of a batch's flow, from its start: 0 for an input."""

    def of(self, size_kg: int) -> int:
        """The amount for a batch's size or an hour's rate, rounded half up."""
        return (self.parts * size_kg + PARTS // 2) // PARTS


@dataclass(frozen=True)
class Mode:
    """A continuous unit making one grade at one rate."""

    grade: int
    rate_kg: int
    blend_kg: int
    """Waste taken along in an hour; 0 unless this unit blends waste into this grade."""
    inputs: tuple[Portion, ...]


@dataclass(frozen=True)
class PlantRecipe:
    """A kind of batch. `cost` is in ticks."""

    name: str
    steps: int
    min_kg: int
    """At least 1, since a batch's size is above 0."""
    max_kg: int
    cost: int
    inputs: tuple[Portion, ...]
    outputs: tuple[Portion, ...]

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
        """The least time between the two products."""
        return self.idle_steps + self.waste_steps


class PlantCleaning(NamedTuple):
    """A stop of `steps` is due after `after_steps` of work."""

    after_steps: int
    steps: int
    worked: int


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
    start_cost: int
    cleaning: PlantCleaning | None
    modes: tuple[Mode, ...]
    """A grade's own rate comes before its other rates. Waste has a mode too."""
    recipes: tuple[PlantRecipe, ...]
    products: tuple[int, ...]
    """The grades of its campaigns: those of its modes or recipes, without waste."""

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


def units_of(
    instance: Instance,
    waste_unit: int | None,
    hours_in: Callable[[Iterable[Window]], frozenset[int]],
) -> tuple[PlantUnit, ...]:
    """An instance's `units`, or its single `unit` as a site of one.

    Args:
        instance: A valid instance.
        waste_unit: The index of the unit that blends waste, if any does.
        hours_in: Gives the hours of the horizon that some windows cover.
    """
    index = {grade.name: g for g, grade in enumerate(instance.grades)}
    waste = instance.waste

    def portion(flow: Input, after_hours: int = 0) -> Portion:
        return Portion(index[flow.grade], int(flow.fraction * PARTS), after_hours)

    def modes_for(product: Product, blends: bool) -> Iterator[Mode]:
        rates = list(dict.fromkeys(map(kg, (product.rate, *product.other_rates))))
        blend_kg = kg(waste.blend_rate) if waste and blends else 0
        for rate in rates:
            inputs = tuple(map(portion, product.inputs))
            yield Mode(index[product.grade], rate, blend_kg * rate // rates[0], inputs)

    def recipe_for(recipe: Recipe) -> PlantRecipe:
        return PlantRecipe(
            name=recipe.name,
            steps=recipe.hours,
            min_kg=max(1, kg(recipe.min_size)),
            max_kg=kg(recipe.max_size),
            cost=ticks(recipe.cost),
            inputs=tuple(map(portion, recipe.inputs)),
            outputs=tuple(portion(x, x.after_hours or recipe.hours) for x in recipe.outputs),
        )

    def unit_for(
        u: int, name: str, unit: Unit, makes: Iterable[Product], recipes: Iterable[Recipe]
    ) -> PlantUnit:
        blended = waste.blend_into if waste and u == waste_unit else None
        modes = tuple(mode for x in makes for mode in modes_for(x, x.grade == blended))
        batches = tuple(map(recipe_for, recipes))
        made = dict.fromkeys([*(x.grade for x in modes), *(x.grade for x in batches)])
        products = tuple(g for g in made if not waste or g != index[waste.grade])
        last = None if unit.last_grade is None else index[unit.last_grade]
        return PlantUnit(
            name=name,
            last_grade=last,
            downtime=hours_in(unit.downtime),
            changeovers=_changeovers(unit, index, products, last),
            idle_cost=ticks(unit.idle_cost),
            start_cost=0 if batches else ticks(unit.start_cost),
            cleaning=PlantCleaning(c.after_hours, c.hours, c.hours_since)
            if (c := unit.cleaning)
            else None,
            modes=modes,
            recipes=batches,
            products=products,
        )

    if instance.units:
        return tuple(
            unit_for(u, x.name, x, x.makes, x.recipes) for u, x in enumerate(instance.units)
        )
    makes = [
        Product.model_construct(grade=x.name, rate=x.rate, other_rates=x.other_rates)
        for x in instance.grades
        if x.rate is not None
    ]
    return (unit_for(0, "", instance.unit, makes, ()),)


def _changeovers(
    unit: Unit, index: dict[str, int], products: tuple[int, ...], last: int | None
) -> dict[tuple[int, int], PlantChangeover]:
    new = set(products)
    old = new if last is None else new | {last}
    allowed = {
        pair: PlantChangeover(c.idle_hours, c.waste_hours, ticks(c.cost))
        for c in unit.changeovers
        if (pair := (index[c.from_], index[c.to]))[0] in old and pair[1] in new
    }
    if unit.unlisted_changeovers == "forbidden":
        return allowed
    pairs = [(a, b) for a in sorted(old) for b in products if a != b]
    return dict.fromkeys(pairs, PlantChangeover(0, 0, 0)) | allowed
