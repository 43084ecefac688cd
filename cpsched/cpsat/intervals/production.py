"""Runs and batches: their intervals, what flows when they work, and the rules on each alone."""

import math
from dataclasses import replace
from fractions import Fraction

from cpsched.cpsat.intervals.model import Model, stretches
from cpsched.cpsat.intervals.variables import Flow, Run, Slot, Span
from cpsched.cpsat.terms import Expr, weighted
from cpsched.problem.production import PARTS, PlantRecipe, PlantUnit, PlantUse, Portion

# The slots of a recipe in a period, for each of a tank's runs. A sequence grows with their square.
_BATCHES_PER_RUN = 6


def add_runs(m: Model) -> None:
    """Slots for each unit and each on-site tank that it can fill."""
    plant = m.plant
    for u, unit in enumerate(plant.units):
        for grade in dict.fromkeys(mode.grade for mode in unit.modes):
            for k in plant.tanks_of(grade, onsite=True):
                name, key = f"{unit.name} run {plant.tanks[k].name}".strip(), ("production", u, k)
                for p, period in enumerate(m.cap.periods):
                    shift = [t for t in period if t not in unit.closed]
                    within = range(shift[0], shift[-1] + 1) if shift else range(0)
                    for slot in m.add_slots(
                        name, key, p, _usual(m, unit, grade, shift), grade, within
                    ):
                        slot.unit = u
                        _run_flows(m, unit, k, slot)
                _join(m, unit, k, m.slots[key])


def _usual(m: Model, unit: PlantUnit, grade: int, shift: list[int]) -> int:
    """Slots for each stretch that the unit can work, and one more where a stop may break a run."""
    free = len(stretches(t for t in shift if t not in unit.downtime))
    more = grade not in unit.products or unit.cleaning is not None
    return m.cap.per_period and free and m.cap.per_period + free - 1 + more


def _run_flows(m: Model, unit: PlantUnit, k: int, slot: Slot) -> None:
    """A slot works at one rate, and draws one tank for each input."""
    modes = unit.modes_of(slot.grade)
    chosen = m.choose(slot, {mode: f"at {mode.rate_kg} kg" for mode in modes})
    slot.picks.append({mode.rate_kg: on for mode, on in chosen.items()})
    m.fills[k].append(slot)
    for mode, size in m.split(slot, chosen).items():
        slot.modes[mode] = Span(slot.name, slot.reach, chosen[mode], slot.start, size, slot.end)
        m.pump(k, slot, mode.rate_kg, size)
        m.made[slot.grade, slot.period].append((mode.rate_kg, size))
    for portion in modes[0].inputs:
        feeds = _choose_tank(m, slot, portion)
        for feed, on in feeds.items():
            m.draws[feed].append(replace(slot, present=on))
        for mode, part in slot.modes.items():
            for feed, size in m.split(part, feeds).items():
                m.pump(feed, slot, -portion.of(mode.rate_kg), size)


def _choose_tank(m: Model, slot: Slot, portion: Portion) -> dict[int, Expr]:
    tanks = m.plant.tanks_of(portion.grade, onsite=True)
    slot.picks.append(m.choose(slot, {k: f"with {m.plant.tanks[k].name}" for k in tanks}))
    return slot.picks[-1]


def _join(m: Model, unit: PlantUnit, k: int, slots: list[Slot]) -> None:
    """Slots that touch are one run, and its interval belongs to the first of them."""
    end: Expr = None
    touched: Expr = None
    for n, slot in reversed(list(enumerate(slots))):
        reach, later_end, end = range(slot.reach.start, m.plant.steps), end, slot.end
        if touched is not None:
            end = m.integer(f"{slot.name} run end", reach.stop, reach.start)
            m.cp.add(end == later_end).only_enforce_if(touched)
            m.cp.add(end == slot.end).only_enforce_if(~touched)
        present, touched = slot.present, None
        if n and slots[n - 1].reach.stop >= slot.reach.start:
            touched = _is_equal(m, f"{slot.name} goes on", slot.start, slots[n - 1].end)
            present = _but_not(m, f"{slot.name} begins a run", slot.present, touched)
        size = m.integer(f"{slot.name} run size", len(reach))
        m.cp.add(size == 0).only_enforce_if(~present)
        span, is_new = Span(slot.name, reach, present, slot.start, size, end), present
        if k == unit.filling and unit.free_from in slot.reach:
            in_hand = _is_equal(m, f"{slot.name} was in hand", slot.start, unit.free_from)
            is_new = _but_not(m, f"{slot.name} is new", present, in_hand)
        m.runs.append(
            Run(**vars(span), interval=m.interval(span), first=slot, tank=k, is_new=is_new)
        )


def _is_equal(m: Model, name: str, later: Expr, earlier: Expr) -> Expr:
    equal = m.boolean(name)
    m.cp.add(later <= earlier).only_enforce_if(equal)
    m.cp.add(later > earlier).only_enforce_if(~equal)
    return equal


def _but_not(m: Model, name: str, wanted: Expr, unwanted: Expr) -> Expr:
    result = m.boolean(name)
    m.cp.add_bool_and(wanted, ~unwanted).only_enforce_if(result)
    m.cp.add_bool_or(result, ~wanted, unwanted)
    return result


def add_batches(m: Model) -> None:
    """Slots for each recipe. Inputs leave as a batch starts, and each output comes at its time."""
    for u, unit in enumerate(m.plant.units):
        for r, recipe in enumerate(unit.recipes):
            name, key = f"{unit.name} batch {recipe.name}", ("batches", u, r)
            for p, period in enumerate(m.cap.periods):
                free = sum(t not in unit.downtime and t not in unit.closed for t in period)
                room = math.ceil(free / recipe.steps)
                usual = min(room, _BATCHES_PER_RUN * m.cap.per_period)
                for slot in m.add_starts(name, key, p, usual, recipe.grade, *[recipe.steps] * 2):
                    most = recipe.max_kg // recipe.size_step_kg
                    slot.unit, slot.lots = u, m.integer(f"{slot.name} size steps", most)
                    _batch_flows(m, recipe, slot)


def _batch_flows(m: Model, recipe: PlantRecipe, slot: Slot) -> None:
    starts = range(slot.reach.start, slot.reach.stop - recipe.steps + 1)
    for portion in recipe.inputs + recipe.outputs:
        chosen, delay = _choose_tank(m, slot, portion), portion.after_steps
        kg, count, most = _amount(m, recipe, slot, portion)
        if delay:
            m.made[portion.grade, slot.period].append((kg, count))
        for k, part in m.split(slot, chosen, most, count).items():
            after = max(0, delay - 1)
            reach, step = range(starts.start + after, starts.stop + after), slot.start + after
            use = Span(f"{slot.name} at {k}", reach, chosen[k], step, chosen[k], step + 1)
            (m.fills if delay else m.draws)[k].append(use)
            m.book(k, use, Flow(slot.start, delay, kg if delay else -kg, part, most), starts)


def _amount(m: Model, recipe: PlantRecipe, slot: Slot, portion: Portion) -> tuple[int, Expr, int]:
    """The portion of a batch's size, rounded half up: kilograms, their count, and its limit."""
    if recipe.min_kg == recipe.max_kg:
        return portion.of(recipe.max_kg), slot.present, 1
    top, bottom = Fraction(portion.parts * recipe.size_step_kg, PARTS).as_integer_ratio()
    if bottom == 1:
        return top, slot.lots, recipe.max_kg // recipe.size_step_kg
    amount = m.integer(f"{slot.name} kg of {portion.grade}", portion.of(recipe.max_kg))
    m.cp.add(bottom * amount - top * slot.lots <= bottom // 2 * slot.present)
    m.cp.add(bottom * amount - top * slot.lots >= (bottom // 2 + 1 - bottom) * slot.present)
    return 1, amount, portion.of(recipe.max_kg)


def batch_size(m: Model) -> None:
    """A batch's size is within its recipe's limits."""
    for slot in m.table("batches"):
        recipe = m.plant.units[slot.unit].recipes[slot.key[2]]
        m.cp.add(recipe.size_step_kg * slot.lots >= recipe.min_kg * slot.present)
        m.cp.add(recipe.size_step_kg * slot.lots <= recipe.max_kg * slot.present)


def work(m: Model) -> list[Slot]:
    """Every slot that takes a unit's time."""
    return [*m.table("production"), *m.table("batches")]


def downtime(m: Model) -> None:
    """A unit makes nothing in its downtime."""
    for slot in work(m):
        m.avoid(slot, m.plant.units[slot.unit].downtime)


def shift(m: Model) -> None:
    """A unit works only in its open steps, and not before it is free of a batch in hand."""
    for slot in work(m):
        m.avoid(slot, m.plant.units[slot.unit].closed)


def min_run(m: Model) -> None:
    """A run is long enough, unless it goes on from the state."""
    for run in m.runs:
        if (least := max(mode.min_run_steps for mode in run.first.modes)) > 1:
            m.cp.add(run.size >= least).only_enforce_if(run.is_new)


def uses(m: Model, slot: Slot) -> tuple[PlantUse, ...]:
    """What a slot's work takes of the resources."""
    unit = m.plant.units[slot.unit]
    return next(iter(slot.modes)).uses if slot.modes else unit.recipes[slot.key[2]].uses


def resource(m: Model) -> None:
    """A crew, steam or power is a cumulative resource."""
    for r, shared in enumerate(m.plant.resources):
        taken = {slot: x.amount for slot in work(m) for x in uses(m, slot) if x.resource == r}
        if min(shared.capacity) < sum(taken.values()):
            m.cumulative([m.interval(x) for x in taken], list(taken.values()), shared.capacity)


def handshake(m: Model) -> None:
    """What all units make of a product is within its limits."""
    for g in m.plant.products:
        grade = m.plant.grades[g]
        made = weighted(x for p in range(len(m.cap.periods)) for x in m.made[g, p])
        if grade.min_kg:
            short = m.shortfall(f"handshake of {grade.name}", grade.min_kg, grade=g)
            m.cp.add(made + short >= grade.min_kg)
        if grade.max_kg is not None:
            m.cp.add(made <= grade.max_kg)
