"""What a played month costs, in ticks: the plan's own charges, and what went beyond the plan."""

from collections.abc import Mapping
from decimal import Decimal

from cpsched.problem.numbers import to_decimal
from cpsched.problem.plant import Plant
from cpsched.problem.units import TICKS, ticks, ticks_per_kg
from cpsched.risk.assumptions import LOST_SALE_PER_TONNE, STOP_PER_DAY, Penalties
from cpsched.risk.follower import Follower
from cpsched.risk.risk import AssumedPrices
from cpsched.risk.tanks import Trouble


class Prices:
    """A price that the user gives comes first, then the instance's own, then the default."""

    def __init__(self, plant: Plant, given: Penalties) -> None:
        self.plant = plant
        self.stop_a_day = [
            plant.steps_per_day * unit.idle_cost or ticks(Decimal(STOP_PER_DAY))
            if given.stop_cost is None
            else ticks(to_decimal(given.stop_cost))
            for unit in plant.units
        ]
        self.demurrage_a_day = ticks(to_decimal(given.demurrage_cost))
        self.missed_truck = ticks(to_decimal(given.missed_truck_cost))
        self.short_kg = ticks_per_kg(to_decimal(given.shortfall_cost))
        self.lost_kg = [
            grade.lost_sale_cost or ticks_per_kg(Decimal(LOST_SALE_PER_TONNE))
            if given.lost_sale_cost is None
            else ticks_per_kg(to_decimal(given.lost_sale_cost))
            for grade in plant.grades
        ]

    def of(self, trouble: Trouble) -> int:
        """What one piece of trouble costs."""
        daily = self.stop_a_day[trouble.unit] * trouble.stop_steps
        daily += self.demurrage_a_day * trouble.demurrage_steps
        lost = self.lost_kg[self.plant.tanks[trouble.tank].grade] * trouble.missed_kg
        return daily // self.plant.steps_per_day + self.missed_truck * trouble.missed_trucks + lost

    def assumed(self) -> AssumedPrices:
        """The same prices as a report states them."""
        plant = self.plant
        return AssumedPrices(
            stop_cost={
                unit.label: Decimal(price) / TICKS
                for unit, price in zip(plant.units, self.stop_a_day, strict=True)
            },
            demurrage_cost=Decimal(self.demurrage_a_day) / TICKS,
            missed_truck_cost=Decimal(self.missed_truck) / TICKS,
            lost_sale_cost={
                plant.grades[g].name: Decimal(1000 * self.lost_kg[g]) / TICKS
                for g in plant.products
            },
            shortfall_cost=Decimal(1000 * self.short_kg) / TICKS,
        )


def month_costs(month: Follower, planned: Mapping[str, int], prices: Prices) -> dict[str, int]:
    """The month's cost by component.

    Idle hours, lost sales, and what making and buying cost are as `planned`, so that lost work
    does not look like a saving.
    """
    plant, units = month.plant, month.units
    days = [moment // plant.steps_per_day - 1 for moment in plant.costing_moments]
    stock_kg = map(sum, zip(*(month.midnights_kg[day] for day in days), strict=True))
    own = {
        "holding": sum(t.holding * kg for t, kg in zip(plant.tanks, stock_kg, strict=False)),
        "cargo_holding": month.cargo_holding,
        "barges": month.jetty.freight(),
        "changeovers": units.changeover_cost,
        "margins": _margins(month, days),
        "late_orders": _late_orders(month),
        "tank_changes": month.farm.change_cost,
        "starts": units.start_cost,
        "batches": units.batch_cost,
        "final_value": -sum(
            plant.grades[tank.grade].final_value * kg
            for tank, kg in zip(plant.tanks, month.midnights_kg[-1], strict=True)
        ),
    }
    stops = zip(prices.stop_a_day, units.stop_steps, strict=True)
    return {
        **planned,
        **{name: cost for name, cost in own.items() if cost or name in planned},
        "forced_stops": sum(price * steps for price, steps in stops) // plant.steps_per_day,
        "demurrage": prices.demurrage_a_day * month.jetty.demurrage_steps // plant.steps_per_day,
        "missed_trucks": prices.missed_truck * missed_trucks(month),
        "unmet_demand": _unmet_demand(month, prices),
    }


def missed_trucks(month: Follower) -> int:
    """Only the plan's own: unexpected demand that cannot be met is turned down, not stood up."""
    return sum(truck.order is not None for truck in month.gantry.missed)


def _late_orders(month: Follower) -> int:
    """A truck pays for the time at which it loads, less the time by which it came late itself."""
    plant, gantry = month.plant, month.gantry
    starts = [(truck, step) for truck, step, _ in gantry.loaded]
    starts += [(truck, plant.steps - 1) for truck in gantry.queue if truck.vessel_kg is None]
    return sum(
        plant.late_cost(order, step - truck.own_delay)
        for truck, step in starts
        if truck.order is not None and (order := plant.orders[truck.order]).late_cost
    )


def _margins(month: Follower, days: list[int]) -> int:
    plant, total = month.plant, 0
    for g, grade in enumerate(plant.grades):
        if not grade.margin_cost:
            continue
        tanks, onsite = plant.tanks_of(g), plant.tanks_of(g, onsite=True)
        for day in days:
            level_kg, in_use = month.midnights_kg[day], month.midnights_in_use[day]
            room_kg = sum(plant.tanks[k].capacity_kg - level_kg[k] for k in onsite if k in in_use)
            below_kg = grade.safety_stock_kg - sum(map(level_kg.__getitem__, tanks))
            above_kg = grade.safety_ullage_kg - room_kg
            total += grade.margin_cost * (max(0, below_kg) + max(0, above_kg))
    return total


def _unmet_demand(month: Follower, prices: Prices) -> int:
    """Tonnes that the plan has paid to leave out are not charged again."""
    paid_kg, total = month.table.left_out_kg.copy(), 0
    for truck in month.gantry.missed:
        free_kg = min(truck.volume_kg, paid_kg[truck.grade]) if truck.order is None else 0
        paid_kg[truck.grade] -= free_kg
        total += prices.lost_kg[truck.grade] * (truck.volume_kg - free_kg)
    return total
