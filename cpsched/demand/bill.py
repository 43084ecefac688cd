"""What a played month costs, in ticks: the plan's own charges, and what went beyond the plan."""

from decimal import Decimal

from cpsched.demand.assumptions import LOST_SALE_PER_TONNE, STOP_PER_DAY, Penalties
from cpsched.demand.month import Month
from cpsched.problem.numbers import to_decimal
from cpsched.problem.plant import Plant
from cpsched.problem.units import ticks, ticks_per_kg


class Tariff:
    """A price that the user gives comes first, then the instance's own, then the default."""

    def __init__(self, plant: Plant, given: Penalties) -> None:
        self.stop_a_day = 24 * plant.idle_cost or ticks(Decimal(STOP_PER_DAY))
        if given.stop_cost is not None:
            self.stop_a_day = ticks(to_decimal(given.stop_cost))
        self.demurrage_a_day = ticks(to_decimal(given.demurrage_cost))
        self.missed_truck = ticks(to_decimal(given.missed_truck_cost))
        self.lost_kg = [
            grade.lost_sale_cost or ticks_per_kg(Decimal(LOST_SALE_PER_TONNE))
            if given.lost_sale_cost is None
            else ticks_per_kg(to_decimal(given.lost_sale_cost))
            for grade in plant.grades
        ]


def bill(month: Month, tariff: Tariff) -> dict[str, int]:
    plant, book = month.plant, month.book
    stock_kg = map(sum, zip(*month.midnights_kg, strict=True))
    return {
        "holding": sum(t.holding * kg for t, kg in zip(plant.tanks, stock_kg, strict=True)),
        "cargo_holding": month.cargo_holding,
        "barges": month.jetty.freight(),
        "changeovers": month.changeover_cost,
        "idle": plant.idle_cost * book.idle_hours,
        "margins": _margins(month),
        "lost_sales": sum(
            grade.lost_sale_cost * left_kg
            for grade, left_kg in zip(plant.grades, book.left_out_kg, strict=True)
        ),
        "forced_stops": tariff.stop_a_day * month.stop_hours // 24,
        "demurrage": tariff.demurrage_a_day * month.jetty.demurrage_hours // 24,
        "missed_trucks": tariff.missed_truck * missed_trucks(month),
        "unmet_demand": _unmet_demand(month, tariff),
    }


def missed_trucks(month: Month) -> int:
    """Only the plan's own: unexpected demand that cannot be met is turned down, not stood up."""
    return sum(truck.order is not None for truck in month.gantry.missed)


def _margins(month: Month) -> int:
    plant, total = month.plant, 0
    for g, grade in enumerate(plant.grades):
        if not grade.margin_cost:
            continue
        tanks, onsite = plant.tanks_of(g), plant.tanks_of(g, onsite=True)
        ceiling_kg = sum(plant.tanks[k].capacity_kg for k in onsite) - grade.safety_ullage_kg
        for level_kg in month.midnights_kg:
            below_kg = grade.safety_stock_kg - sum(map(level_kg.__getitem__, tanks))
            above_kg = sum(map(level_kg.__getitem__, onsite)) - ceiling_kg
            total += grade.margin_cost * (max(0, below_kg) + max(0, above_kg))
    return total


def _unmet_demand(month: Month, tariff: Tariff) -> int:
    """Tonnes that the plan has paid to leave out are not charged again."""
    paid_kg = [
        left_kg if grade.lost_sale_cost else 0
        for grade, left_kg in zip(month.plant.grades, month.book.left_out_kg, strict=True)
    ]
    total = 0
    for truck in month.gantry.missed:
        free_kg = min(truck.volume_kg, paid_kg[truck.grade]) if truck.order is None else 0
        paid_kg[truck.grade] -= free_kg
        total += tariff.lost_kg[truck.grade] * (truck.volume_kg - free_kg)
    return total
