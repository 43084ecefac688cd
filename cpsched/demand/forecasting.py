"""`forecast`: total demand from the firm orders, by the share that is usually ordered ahead."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from statistics import median_low

from cpsched.demand import share
from cpsched.demand.forecast_warnings import grade_warnings, out_of_reach
from cpsched.demand.history import Months, read_history, shares_ordered_ahead, whole_months
from cpsched.demand.options import number_faults
from cpsched.demand.outlook import GradeOutlook, Outlook
from cpsched.demand.weeks import loading_days_of, soft_orders, uniformity_p, working_weeks
from cpsched.errors import Fault, InputError
from cpsched.files.exports import with_mapping
from cpsched.files.tables import TableOptions, TableSource
from cpsched.problem import limits
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Forecast, Instance
from cpsched.problem.numbers import to_decimal
from cpsched.problem.plant import Plant, service_target_kg
from cpsched.problem.units import kg, plural, tonnes

ABOUT_A_MONTH = range(28, 36)
_USUAL_LEVEL = Forecast.model_fields["service_level"].default


def forecast(
    instance: Instance,
    history: TableSource,
    *,
    since: date | None = None,
    cutoff_day: int | None = None,
    service_level: float | Decimal | None = None,
    truck_size: float | Decimal | None = None,
    options: TableOptions | None = None,
) -> Outlook:
    """Forecast each grade, and add orders that are not firm until its service target is on offer.

    Args:
        instance: The month, with its firm orders.
        history: A CSV, TSV or xlsx file, or a frame, of `grade`, `volume`, `ordered` and
            `picked_up`.
        since: Months that start before this are dropped.
        cutoff_day: An order counts as placed ahead up to this day of the month before its pickup.
            By default, the last.
        service_level: In place of each grade's own.
        truck_size: In place of the usual load, in tonnes.
        options: Settles what the table leaves open.
    """
    if faults := list(_nonsense(instance, cutoff_day, service_level, truck_size)):
        raise InputError(faults)
    liftings, table = read_history(instance, history, options)
    months, warnings = whole_months(liftings, since, instance.start)
    if not months:
        wanted = f"from {since} to" if since else "before"
        cause = f"holds no month of liftings {wanted} the instance's start, {instance.start}"
        raise InputError([Fault("", cause, "check the dates")], table.source)
    plant = plant_of(instance)
    found = {
        g: _assess(instance, plant, g, months, cutoff_day, service_level) for g in plant.products
    }
    loads_kg = {
        g: _missing_loads_kg(plant, g, kg(grade.target), months, truck_size)
        for g, grade in found.items()
        if grade.target is not None and working_weeks(plant)
    }
    for g, loads in loads_kg.items():
        found[g] = replace(found[g], orders_added=len(loads), tonnes_added=tonnes(sum(loads)))
    written = with_mapping(_with_forecasts(instance, found), "history", options)
    if added := soft_orders(plant, loads_kg):
        written = written.replace(orders=[*instance.orders, *added])
    warnings += _warnings(plant_of(written), found)
    return Outlook(written, tuple(found.values()), tuple(warnings), tuple(table.notes))


def _assess(
    instance: Instance,
    plant: Plant,
    g: int,
    months: Months,
    cutoff_day: int | None,
    service_level: float | Decimal | None,
) -> GradeOutlook:
    grade = instance.grades[g]
    level = grade.forecast.service_level if grade.forecast else _USUAL_LEVEL
    if service_level is not None:
        level = to_decimal(service_level)
    firm_kg = sum(order.volume_kg for order in plant.orders if order.grade == g and order.firm)
    shares = shares_ordered_ahead(months, grade.name, cutoff_day)
    fit = share.ShareFit.of(shares) if len(shares) > 1 else None
    total_kg = fit.total(firm_kg, float(level)) if fit and firm_kg else None
    made = None
    if total_kg and max(total_kg) <= 1000 * limits.MAX_TONNES:
        mean, std = (tonnes(round(value)) for value in total_kg)
        made = Forecast(mean=mean, std=std, service_level=level)
    covered, tried = share.backtest(shares, float(level))
    return GradeOutlook(
        name=grade.name,
        mean=made.mean if made else None,
        std=made.std if made else None,
        service_level=level,
        target=tonnes(service_target_kg(made)) if made else None,
        firm=tonnes(firm_kg),
        months=len(shares),
        share_mean=fit.mean if fit else None,
        share_std=fit.std if fit else None,
        normality_p=share.shapiro_p(shares),
        chi_square_p=share.chi_square_p(shares),
        uniformity_p=uniformity_p(months, grade.name, instance.calendar),
        backtest_covered=covered,
        backtest_months=tried,
    )


def _missing_loads_kg(
    plant: Plant, g: int, target_kg: int, months: Months, truck_size: float | Decimal | None
) -> list[int]:
    """Orders that are there already count, firm or not, so a second run adds nothing."""
    name, orders = plant.grades[g].name, [order for order in plant.orders if order.grade == g]
    offered_kg = sum(o.volume_kg for o in orders if o.firm or loading_days_of(plant, o))
    if truck_size is None:
        # Either list may hold sums of trucks rather than trucks, so the smaller is believed.
        load_kg = min(
            median_low(o.volume_kg for o in orders if o.firm and o.volume_kg),
            median_low(r.volume_kg for rows in months.values() for r in rows if r.grade == name),
        )
    else:
        load_kg = kg(to_decimal(truck_size))
    trucks = max(0, math.ceil((target_kg - offered_kg) / load_kg))
    if trucks + len(plant.orders) > limits.MAX_ORDERS:
        cause = f"{name} would need {trucks:,} more orders of {tonnes(load_kg)} t"
        raise InputError([Fault("truck_size", cause, "give a larger one")])
    return [load_kg] * trucks


def _with_forecasts(instance: Instance, found: dict[int, GradeOutlook]) -> Instance:
    grades = list(instance.grades)
    for g, grade in found.items():
        if grade.mean is not None:
            made = {"mean": grade.mean, "std": grade.std, "service_level": grade.service_level}
            grades[g] = grades[g].replace(forecast=made)
    return instance.replace(grades=grades)


def _warnings(plant: Plant, found: dict[int, GradeOutlook]) -> Iterator[str]:
    if not working_weeks(plant):
        yield "the horizon has no loading day, so no orders are added"
    for g, grade in found.items():
        yield from grade_warnings(grade)
        yield from out_of_reach(plant, g)


def _nonsense(
    instance: Instance,
    cutoff_day: int | None,
    service_level: float | Decimal | None,
    truck_size: float | Decimal | None,
) -> Iterator[Fault]:
    if instance.days not in ABOUT_A_MONTH:
        cause = f"the horizon is {plural(instance.days, 'day')}, but a forecast is for a month"
        fix = f"use an instance of {ABOUT_A_MONTH[0]} to {ABOUT_A_MONTH[-1]} days"
        yield Fault("days", cause, fix)
    if cutoff_day is not None and cutoff_day not in range(1, 32):
        yield Fault("cutoff_day", f"is {cutoff_day}", "give a day of the month, from 1 to 31")
    if service_level is not None:
        try:
            Forecast.from_dict({"mean": 0, "std": 0, "service_level": service_level})
        except InputError as error:
            yield from error.faults
    if truck_size is not None:
        yield from number_faults(
            "truck_size", truck_size, most=limits.MAX_TONNES, decimals=3, positive=True
        )
