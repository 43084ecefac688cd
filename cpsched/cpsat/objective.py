"""The cost, in ticks. Over the whole horizon it is exact; in a window, up to a constant."""

from cpsched.cpsat import waste
from cpsched.cpsat.model import Model
from cpsched.cpsat.spans import Expr, total


def add_costs(m: Model) -> None:
    midnights = _midnight_levels(m)
    for term in (holding, margins):
        term(m, midnights)
    for other in (barges, changeovers, idle, lost_sales):
        other(m)


def _midnight_levels(m: Model) -> list[list[Expr]]:
    """Each tank's level at every midnight that the window affects."""
    early, days = waste.made_early(m), []
    for b, block in enumerate(m.blocks):
        if block.stop % 24 == 0:
            days.append([levels[b + 1] for levels in m.levels])
            if m.plant.waste:
                days[-1][m.plant.waste.tank] += total(early[block.stop])
    for changes in zip(*m.frame.later_kg.values(), strict=True):
        days.append(
            [levels[-1] + m.steps(kg) for levels, kg in zip(m.levels, changes, strict=True)]
        )
    return days


def holding(m: Model, midnights: list[list[Expr]]) -> None:
    for k, tank in enumerate(m.plant.tanks):
        m.costs.append((tank.holding * m.step_kg, total(levels[k] for levels in midnights)))


def margins(m: Model, midnights: list[list[Expr]]) -> None:
    for g, grade in enumerate(m.plant.grades):
        every, onsite = m.plant.tanks_of(g), m.plant.tanks_of(g, onsite=True)
        brim_kg = sum(m.plant.tanks[k].capacity_kg for k in onsite) - grade.safety_ullage_kg
        for levels in midnights if grade.margin_cost else ():
            below = grade.safety_stock_kg - m.step_kg * total(levels[k] for k in every)
            above = m.step_kg * total(levels[k] for k in onsite) - brim_kg
            for excess, most in ((below, grade.safety_stock_kg), (above, grade.safety_ullage_kg)):
                if most:
                    short_kg = m.integer(most)
                    m.cp.add(short_kg >= excess)
                    m.costs.append((grade.margin_cost, short_kg))


def barges(m: Model) -> None:
    plant = m.plant
    for v, used in m.barge_used.items():
        m.costs.append((plant.barges[v].fixed_cost, used))
    for loading, lines in ((True, m.loads), (False, m.discharges)):
        for line in lines:
            barge, day = plant.barges[line.one], m.blocks[line.block].start // 24
            last_day = -(-m.frame.stop // 24) if m.frame.open_end else plant.days
            aboard = plant.grades[plant.tanks[line.tank].grade].holding * (last_day - day)
            per_kg = barge.cost_per_kg + aboard if loading else -aboard
            m.costs.append((per_kg * barge.rate_kg, line.span.hours))


def changeovers(m: Model) -> None:
    m.costs += [(change.listed.cost, change.on) for change in m.changes]


def idle(m: Model) -> None:
    if m.plant.idle_cost:
        running = sum(hour not in m.plant.downtime for hour in range(m.frame.start, m.frame.stop))
        products = total(run.span.hours for run in m.runs)
        wastes = total(change.listed.waste_hours * change.on for change in m.changes)
        m.costs += [(m.plant.idle_cost, running), (-m.plant.idle_cost, products + wastes)]


def lost_sales(m: Model) -> None:
    for lot, picked in zip(m.lots, m.picked, strict=True):
        order = m.plant.orders[lot[0]]
        if not order.firm:
            price = m.plant.grades[order.grade].lost_sale_cost * order.volume_kg
            m.costs.append((price, len(lot) - picked))
