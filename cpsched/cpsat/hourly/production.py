"""The runs and batches that units may do, and what flows when they do."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise, product

from cpsched.cpsat.hourly import tanks
from cpsched.cpsat.hourly.background import mode_of
from cpsched.cpsat.hourly.model import BatchVar, Flow, Model, WorkVar
from cpsched.cpsat.terms import Expr, total, weighted
from cpsched.problem.activities import IndexedBatch, IndexedRun
from cpsched.problem.plant import overlap
from cpsched.problem.production import PARTS, Mode, PlantRecipe, PlantUnit, Portion


def add_runs(m: Model, u: int) -> None:
    """A Boolean for each hour, tank, rate and choice of feed tanks."""
    unit = m.plant.units[u]
    if m.scope.slack is not None:
        _add_ordered_runs(m, u, m.scope.slack)
        return
    hours = [hour for hour in m.scope.hours if is_free(m, u, hour)]
    for mode in rate(unit):
        if m.scope.makes(mode.grade) and mode.grade in unit.products:
            for k, feeds in product(route(m, mode.grade), _routes(m, mode.inputs)):
                for hour in hours:
                    if _can_run(m, run := IndexedRun(hour, 1, k, mode.rate_kg, u, feeds)):
                        _book_run(m, run, mode, m.boolean())


def _add_ordered_runs(m: Model, u: int, slack: int) -> None:
    """Each freed run is an interval with a free start and length, after the one before it."""
    products = m.plant.units[u].products
    runs = [
        run
        for run in sorted(m.scope.freed.production)
        if run.unit == u and m.plant.tanks[run.tank].grade in products
    ]
    covering = defaultdict(list)
    for run in runs:
        reach = overlap(m.scope.hours, range(run.start - slack, run.start + run.steps + slack))
        start, end = m.integer(reach.stop, reach.start), m.integer(reach.stop, reach.start)
        length, worked = m.integer(len(reach)), []
        m.intervals[u].append(m.cp.new_interval_var(start, length, end, ""))
        m.ordered[run] = start, end
        if core := m.scope.core(run):
            m.cp.add(start <= core.start)
            m.cp.add(end >= core.stop)
        for hour in reach:
            if is_free(m, u, hour) and _can_run(m, row := run._replace(start=hour, steps=1)):
                worked.append(on := m.boolean())
                m.cp.add(start <= hour).only_enforce_if(on)
                m.cp.add(end > hour).only_enforce_if(on)
                covering[row].append(on)
        m.cp.add(length == len(core) + total(worked))
    for one, following in pairwise(runs):
        m.cp.add(m.ordered[one][1] <= m.ordered[following][0])
    for row, literals in covering.items():
        on = literals[0] if len(literals) == 1 else m.boolean()
        if len(literals) > 1:
            m.cp.add(on == total(literals))
        _book_run(m, row, mode_of(m.plant, row), on)


def _can_run(m: Model, run: IndexedRun) -> bool:
    return tanks.can_fill(m, run.tank, run.start) and all(
        tanks.can_draw(m, k, run.start) for k in run.feeds
    )


def _book_run(m: Model, run: IndexedRun, mode: Mode, on: Expr) -> None:
    m.work[run.unit].append(WorkVar(run.start, 1, mode.grade, on))
    m.made[mode.grade].append((run.rate_kg, on))
    book_hour(m, run, mode, on)


def book_hour(m: Model, run: IndexedRun, mode: Mode, on: Expr) -> None:
    """If `on`, the hour's product or waste goes into its tank."""
    m.runs[run] = on
    m.fill(run.tank, run.start, on, (run.rate_kg, on))
    feeding(m, run, mode, on)


def add_waste_hour(m: Model, u: int, hour: int) -> Expr:
    """Whether the unit makes waste in an hour that the model chooses."""
    waste, found = m.plant.waste, []
    if waste and is_free(m, u, hour):
        for mode in m.plant.units[u].modes_of(waste.grade):
            for feeds in _routes(m, mode.inputs):
                if _can_run(m, run := IndexedRun(hour, 1, waste.tank, mode.rate_kg, u, feeds)):
                    found.append(m.boolean())
                    book_hour(m, run, mode, found[-1])
    return total(found)


def feeding(m: Model, run: IndexedRun, mode: Mode, on: Expr) -> None:
    """A continuous unit draws its feed tanks in each hour that it works."""
    for k, portion in zip(run.feeds, mode.inputs, strict=True):
        m.draw(k, run.start, on, portion.of(run.rate_kg))


def add_batches(m: Model, u: int) -> None:
    """An optional interval and a size for each recipe, start and choice of tanks."""
    for r, recipe in enumerate(m.plant.units[u].recipes):
        if not m.scope.makes(recipe.grade):
            continue
        routes = list(product(_routes(m, recipe.inputs), _routes(m, recipe.outputs)))
        for start in _batch_starts(m, u, r):
            if not all(is_free(m, u, hour) for hour in range(start, start + recipe.steps)):
                continue
            for feeds, into in routes:
                if _can_charge(m, row := IndexedBatch(start, u, r, 0, feeds, into), recipe):
                    on = m.boolean()
                    m.batches[row] = BatchVar(on, batch_size(m, recipe, on))
                    m.work[u].append(WorkVar(start, recipe.steps, recipe.grade, on))
                    m.intervals[u].append(
                        m.cp.new_optional_fixed_size_interval_var(start, recipe.steps, on, "")
                    )
                    batch_flows(m, row, recipe)


def _batch_starts(m: Model, u: int, r: int) -> Iterable[int]:
    if (slack := m.scope.slack) is None:
        return m.scope.hours
    known = [x.start for x in m.scope.freed.batches if (x.unit, x.recipe) == (u, r)]
    near = {hour for start in known for hour in range(start - slack, start + slack + 1)}
    return sorted(near.intersection(m.scope.hours))


def _can_charge(m: Model, batch: IndexedBatch, recipe: PlantRecipe) -> bool:
    return all(tanks.can_draw(m, k, batch.start) for k in batch.feeds) and all(
        tanks.can_fill(m, k, batch.start + portion.after_steps - 1)
        for k, portion in zip(batch.into, recipe.outputs, strict=True)
    )


def batch_size(m: Model, recipe: PlantRecipe, on: Expr) -> Expr:
    """A size within the recipe's limits if the batch is made, and otherwise 0."""
    size = m.integer(recipe.max_kg)
    m.cp.add(size >= recipe.min_kg * on)
    m.cp.add(size <= recipe.max_kg * on)
    return size


def batch_flows(m: Model, row: IndexedBatch, recipe: PlantRecipe) -> None:
    """Inputs leave at the moment that the batch starts, and each output comes at its own."""
    batch = m.batches[row]
    shares = {x.parts: x for x in recipe.inputs + recipe.outputs}
    amounts = {parts: _amount(m, batch, recipe, x) for parts, x in shares.items()}
    for k, portion in zip(row.feeds, recipe.inputs, strict=True):
        kg, count = amounts[portion.parts]
        m.draws[k][row.start].append((batch.on, 1))
        m.flows[k][row.start].append((-kg, count))
    for k, portion in zip(row.into, recipe.outputs, strict=True):
        m.fill(k, row.start + portion.after_steps - 1, batch.on, amounts[portion.parts])
        m.made[portion.grade].append(amounts[portion.parts])


def _amount(m: Model, batch: BatchVar, recipe: PlantRecipe, portion: Portion) -> Flow:
    """The portion of a batch's size, rounded half up."""
    if recipe.min_kg == recipe.max_kg:
        return portion.of(recipe.max_kg), batch.on
    common = math.gcd(portion.parts, PARTS)
    top, bottom = portion.parts // common, PARTS // common
    if bottom == 1:
        return top, batch.size
    # In lowest terms and times `on`, so that the linear relaxation gains no more by rounding
    # than a real batch can, and nothing from a batch that is not made.
    amount = m.integer(portion.of(recipe.max_kg))
    error = bottom * amount - top * batch.size
    m.cp.add(error <= bottom // 2 * batch.on)
    m.cp.add(error >= (bottom // 2 + 1 - bottom) * batch.on)
    return 1, amount


def _routes(m: Model, portions: Iterable[Portion]) -> Iterator[tuple[int, ...]]:
    return product(*(route(m, portion.grade) for portion in portions))


def route(m: Model, grade: int) -> list[int]:
    """The tanks that a unit may fill with a grade, or draw it from."""
    return m.plant.tanks_of(grade, onsite=True)


def rate(unit: PlantUnit) -> Iterable[Mode]:
    """The model has variables for the unit's own rates only."""
    return unit.modes


def downtime(m: Model, u: int, hour: int) -> bool:
    """Whether the unit is down."""
    return hour in m.plant.units[u].downtime


def is_free(m: Model, u: int, hour: int) -> bool:
    """Whether the model may give the unit work in an hour."""
    within = m.plant.units[u].free_from <= hour < m.plant.steps
    return within and not downtime(m, u, hour) and not m.background.busy[u, hour]


def handshake(m: Model) -> None:
    """What all units make of a product is within its limits."""
    for g in m.plant.products:
        grade, made = m.plant.grades[g], weighted(m.made[g]) + m.background.made_kg[g]
        if grade.min_kg and not m.scope.open_end:
            m.require(made, grade.min_kg, grade.min_kg)
        if grade.max_kg is not None:
            # Rounded to what can be made, which only presolve would do, and a proof runs without.
            unit = math.gcd(m.background.made_kg[g], *(kg for kg, _ in m.made[g])) or 1
            m.require(-made, -(grade.max_kg // unit * unit), grade.max_kg + m.background.made_kg[g])
