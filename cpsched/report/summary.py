"""A schedule in a planner's terms: headline figures, voyages and the names of costs."""

from collections import Counter

from cpsched.checker import Replay, Verdict
from cpsched.checker.barges import cargo_kg
from cpsched.checker.finding import between
from cpsched.operations import hours_late
from cpsched.problem.plant import Plant
from cpsched.report.terminal import amount, weight

COST_LABELS = {
    "holding": "Stock in tanks",
    "cargo_holding": "Stock aboard barges",
    "barges": "Barges",
    "changeovers": "Changeovers",
    "idle": "Idle unit",
    "margins": "Safety margins",
    "lost_sales": "Lost sales",
    "starts": "Starts",
    "batches": "Batches",
    "late_orders": "Late orders",
    "final_value": "Final stock value",
    "production": "Production",
    "resources": "Resources",
    "tank_changes": "Tank changes",
    "deliveries": "Deliveries",
}


def cost_label(component: str) -> str:
    """What planners call a component of the cost. A new rule's needs no entry of its own."""
    return COST_LABELS.get(component, component.replace("_", " ").capitalize())


def horizon(plant: Plant) -> str:
    """`Mon 1 Mar to Wed 31 Mar 2027`."""
    clock, last = plant.clock, plant.days - 1
    year = "" if clock.start.year == clock.day(last).year else f" {clock.start.year}"
    first = clock.show(plant.now) if plant.now else clock.show_day(0)
    return f"{first}{year} to {clock.show_day(last)} {clock.day(last).year}"


def window_text(plant: Plant, window: range) -> str:
    """`Tue 9 Mar`, `Tue 9 Mar to Thu 11 Mar` with both included, or two times."""
    (first, early), (stop, late) = (
        divmod(x, plant.steps_per_day) for x in (window.start, window.stop)
    )
    if early or late:
        return between(plant, window)
    return " to ".join(map(plant.clock.show_day, sorted({first, stop - 1})))


def made_grades(plant: Plant) -> list[int]:
    """The grades that can or must be made: feedstock and waste are left out."""
    made = {g for unit in plant.units for g in unit.products}
    made |= {x.grade for unit in plant.units for recipe in unit.recipes for x in recipe.outputs}
    return [g for g in plant.products if g in made or plant.grades[g].min_kg]


def sold_grades(plant: Plant) -> list[int]:
    """The grades that have orders or a service target."""
    ordered = {order.grade for order in plant.orders}
    return [g for g in plant.products if g in ordered or plant.grades[g].target_kg]


def late_trucks(r: Replay) -> int:
    """How many trucks load after their window."""
    return sum(hours_late(r.plant, r.plant.orders[x.order], x.start) > 0 for x in r.within.pickups)


def headlines(r: Replay, verdict: Verdict) -> list[tuple[str, str]]:
    """The figures that sum a schedule up. What the plant does not have is left out."""
    plant = r.plant
    lifted = {lift.order for lift in r.within.pickups}
    waiting = (x for o, x in enumerate(plant.orders) if o not in lifted and not x.firm)
    later = sum(order.window.stop > plant.steps for order in waiting)
    busy = sum(int((unit.busy > 0).sum()) for unit in r.units)
    usable = sum(plant.steps - len(unit.closed | unit.downtime) for unit in plant.units)
    vessels = {o for o, order in enumerate(plant.orders) if order.vessel_kg}
    loaded = "Orders loaded" if vessels else "Trucks loaded"
    running = "Units running" if len(plant.units) > 1 else "Unit running"
    figures = [
        ("Cost", amount(verdict.cost) if verdict.valid else "–", True),
        ("Made", f"{weight(sum(r.made_kg[g] for g in plant.products))} t", True),
        ("Sold", f"{weight(sum(r.sold_kg))} t", plant.orders),
        (loaded, f"{len(lifted):,} of {len(plant.orders) - later:,}", plant.orders),
        ("Left for later", f"{later:,}", later),
        ("Late trucks", f"{late_trucks(r):,}", late_trucks(r)),
        (running, f"{plant.clock.hours(busy):,} of {plant.clock.hours(usable):,} h", True),
        ("Batches", f"{len(r.within.batches):,}", any(unit.recipes for unit in plant.units)),
        ("Changeovers", f"{len(r.changes):,}", True),
        ("Tank changes", f"{len(r.within.tank_changes):,}", plant.swings),
        ("Deliveries", f"{len(r.within.deliveries):,}", plant.supplies),
        ("Vessels", f"{len(vessels & lifted):,}", vessels),
        ("Barges", f"{len(voyages(r)):,}", plant.barges),
    ]
    return [(name, value) for name, value, shown in figures if shown]


def voyages(r: Replay) -> dict[int, Counter[int]]:
    """Each barge that is used, in order of loading, with its cargo in kilograms by grade."""
    return dict(cargo_kg(r.plant, sorted(r.within.loads)))
