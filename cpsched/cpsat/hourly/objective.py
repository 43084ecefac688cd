"""The cost, in ticks. With no fixed rows it is exact, and otherwise exact up to a constant."""

from collections import defaultdict
from collections.abc import Iterator

from cpsched.cpsat.hourly import tanks
from cpsched.cpsat.hourly.model import Model
from cpsched.cpsat.terms import Expr, total

# Margins and reserves are priced for this many days after a scope, so that its model stays small.
_DAYS_AHEAD = 31


def add_costs(m: Model) -> None:
    """Put every cost of the rules into `Model.costs`."""
    for term in (
        holding,
        final_value,
        margins,
        barges,
        changeovers,
        idle,
        starts,
        batches,
        lost_sales,
        late_orders,
    ):
        term(m)


def days_affected(m: Model) -> range:
    """The days whose levels are priced one by one."""
    first = min([m.scope.hours.start, *(min(added) for added in m.added if added)])
    day = m.plant.steps_per_day
    return range(
        max(0, first - 1) // day, min(m.plant.days, m.scope.hours.stop // day + _DAYS_AHEAD)
    )


def _midnights_from(m: Model, moment: int) -> int:
    return m.plant.days - max(0, moment - 1) // m.plant.steps_per_day


def holding(m: Model) -> None:
    """What flows into a tank is charged at every later midnight."""
    for k, tank in enumerate(m.plant.tanks):
        m.costs.append(
            (tank.holding, sum(m.background.level_kg[k, m.plant.costing_moments].tolist()))
        )
        for moment, flows in m.flows[k].items():
            price = tank.holding * _midnights_from(m, moment)
            m.costs += [(price * kg, count) for kg, count in flows]


def final_value(m: Model) -> None:
    """What is left in the tanks takes its value off the cost."""
    for k, tank in enumerate(m.plant.tanks):
        if value := m.plant.grades[tank.grade].final_value:
            m.costs.append((-value, int(m.background.level_kg[k, -1])))
            m.costs += [(-value * kg, n) for flows in m.flows[k].values() for kg, n in flows]


def margins(m: Model) -> None:
    """Stock or room below a grade's margin is charged at each midnight."""
    for g, grade in enumerate(m.plant.grades):
        every, onsite = m.plant.tanks_of(g), m.plant.tanks_of(g, onsite=True)
        level = {k: tanks.levels_of(m, k) for k in every}
        brim_kg = sum(m.plant.tanks[k].capacity_kg for k in onsite) - grade.safety_ullage_kg
        for day in days_affected(m) if grade.margin_cost else ():
            midnight = m.plant.costing_moments[day]
            below = grade.safety_stock_kg - total(level[k](midnight) for k in every)
            above = total(level[k](midnight) for k in onsite) - brim_kg
            for excess, most in ((below, grade.safety_stock_kg), (above, grade.safety_ullage_kg)):
                if most:
                    m.costs.append((grade.margin_cost, excess_kg(m, [excess], most)))


def excess_kg(m: Model, amounts: list[Expr], most: int) -> Expr:
    """At least 0 and each of `amounts`. None passes `most` while the tanks keep their limits."""
    if all(isinstance(amount, int) for amount in amounts):
        return max(0, *amounts)
    excess = m.integer(most + sum(reach for _, reach in m.shortfalls))
    for amount in amounts:
        m.cp.add(excess >= amount)
    return excess


def barges(m: Model) -> None:
    """Each barge used, each tonne loaded, and the holding of cargo."""
    plant = m.plant
    m.costs += [(plant.barges[b].fixed_cost, used) for b, used in m.barge_used.items()]
    aboard_kg = (x for barge in plant.barges for x in barge.aboard.items())
    m.costs += [(plant.grades[g].holding, kg * plant.days) for g, kg in aboard_kg]
    for loading, chosen in ((True, m.loads), (False, m.discharges)):
        for row, on in chosen.items():
            barge, grade = plant.barges[row.barge], plant.grades[plant.tanks[row.tank].grade]
            aboard = grade.holding * _midnights_from(m, row.start + 1)
            m.costs.append(
                ((barge.cost_per_kg + aboard if loading else -aboard) * barge.rate_kg, on)
            )


def changeovers(m: Model) -> None:
    """Each changeover's own cost."""
    m.costs += [(x.listed.cost, x.on) for changes in m.changes.values() for x in changes]


def idle(m: Model) -> None:
    """Every hour outside downtime is charged, and each one worked is paid back."""
    units = m.plant.units
    m.costs += [
        (unit.idle_cost, m.plant.steps - len(unit.downtime | unit.closed)) for unit in units
    ]
    m.costs += [(-units[run.unit].idle_cost, on) for run, on in m.runs.items()]
    for row, batch in m.batches.items():
        unit = units[row.unit]
        m.costs.append((-unit.idle_cost * unit.recipes[row.recipe].steps, batch.on))


def starts(m: Model) -> None:
    """Each hour in which a unit fills a tank that it did not fill in the hour before."""
    for u in m.scope.units:
        if price := m.plant.units[u].start_cost:
            m.costs += [(price, started) for started in run_starts(m, u)]


def run_starts(m: Model, u: int) -> Iterator[Expr]:
    """Terms that are at least 1 for each start of the unit that the model has a say in."""
    filling = defaultdict(list)
    for run, on in m.runs.items():
        if run.unit == u:
            filling[run.tank, run.start].append(on)
    near = m.scope.fixed.between(m.scope.hours.start - 1, m.scope.hours.stop + 1).production
    fixed = {(x.tank, t) for x in near if x.unit == u for t in range(x.start, x.start + x.steps)}
    if (in_hand := m.plant.units[u].filling) is not None:
        fixed.add((in_hand, m.plant.units[u].free_from - 1))
    for (k, hour), literals in filling.items():
        if (k, hour - 1) in filling:
            started = m.boolean()
            m.cp.add(started >= total(literals) - total(filling[k, hour - 1]))
            yield started
        elif (k, hour - 1) not in fixed:
            yield from literals
        if (k, hour + 1) in fixed:
            parted = m.boolean()
            m.cp.add(parted == 1 - total(literals))
            yield parted


def batches(m: Model) -> None:
    """Each batch's own cost."""
    for row, batch in m.batches.items():
        m.costs.append((m.plant.units[row.unit].recipes[row.recipe].cost, batch.on))


def lost_sales(m: Model) -> None:
    """Every order is charged as lost, and each pickup is paid back."""
    for lot in m.lots:
        if price := m.plant.orders[lot.orders[0]].lost_cost:
            m.costs += [(price, len(lot.orders)), *((-price, count) for count in lot.counts)]


def late_orders(m: Model) -> None:
    """Each started day past an order's window."""
    for trucks in m.trucks:
        for i, count in trucks.by_lot.items():
            order = m.plant.orders[m.lots[i].orders[0]]
            m.costs.append((m.plant.late_cost(order, min(trucks.by_hour)), count))
