"""Plain warnings about a forecast."""

from collections.abc import Iterator

from cpsched.demand.outlook import GradeOutlook
from cpsched.demand.share import backtest_p
from cpsched.problem.plant import Plant
from cpsched.problem.production import PlantUnit
from cpsched.problem.units import plural, show_tonnes

_ENOUGH_MONTHS = 12
# Each grade takes four tests, so at 5% sound history would raise an alarm most of the time.
_SIGNIFICANT = 0.01


def grade_warnings(grade: GradeOutlook) -> Iterator[str]:
    """Why a grade was not forecast, or why its forecast may mislead."""
    name, history = grade.name, plural(grade.months, "month")
    if grade.mean is None:
        yield f"{_obstacle(grade)}, so it is not forecast and is left as it was"
        return
    if grade.months < _ENOUGH_MONTHS:
        yield (
            f"{name} has little history: {history}, where {_ENOUGH_MONTHS} or more are wanted; "
            "its target is wider for that"
        )
    failed = [
        f"{test} {_show_p(p)}"
        for test, p in (("Shapiro-Wilk", grade.normality_p), ("chi-square", grade.chi_square_p))
        if p is not None and p < _SIGNIFICANT
    ]
    if failed:
        yield (
            f"the share of {name} that is ordered ahead is a poor fit to a normal distribution "
            f"({', '.join(failed)}); if customers' habits changed, drop the older history"
        )
    covered, tried = grade.backtest_covered, grade.backtest_months
    if tried and backtest_p(covered, tried, float(grade.service_level)) < _SIGNIFICANT:
        yield f"the target for {name} would have covered only {covered} of {tried} past months"
    if grade.uniformity_p is not None and grade.uniformity_p < _SIGNIFICANT:
        yield (
            f"liftings of {name} were not uniform over the weeks ({_show_p(grade.uniformity_p)}); "
            "the added orders assume that they are"
        )


def _obstacle(grade: GradeOutlook) -> str:
    if not grade.firm:
        return f"{grade.name} has no firm orders to scale up"
    if grade.months < 2:
        return f"{grade.name} has too little history ({plural(grade.months, 'month')})"
    if not grade.share_mean:
        return f"{grade.name} was never ordered ahead"
    return (
        f"the share of {grade.name} that is ordered ahead ({grade.share_mean:.0%} ± "
        f"{grade.share_std:.0%} over {grade.months} months of history) may well be about zero"
    )


def out_of_reach(plant: Plant, g: int) -> Iterator[str]:
    """A target that no schedule can reach, however well it is arranged."""
    grade, tanks = plant.grades[g], [plant.tanks[k] for k in plant.tanks_of(g)]
    most_kg = sum(_most_made_kg(plant, unit, g) for unit in plant.units)
    if grade.max_kg is not None:
        most_kg = min(most_kg, grade.max_kg)
    blending = [mode for unit in plant.units for mode in unit.modes_of(g) if mode.blend_kg]
    if blending:
        most_kg += -(-most_kg * blending[0].blend_kg // blending[0].rate_kg)
    most_kg += sum(x.volume_kg for x in plant.receipts if plant.tanks[x.tank].grade == g)
    most_kg += sum(tank.initial_kg - tank.min_final_kg for tank in tanks)
    most_kg += sum(barge.aboard.get(g, 0) for barge in plant.barges)
    supplies = [x for x in plant.supplies if x.grade == g]
    most_kg += sum(x.volume_kg * (x.most or 0) for x in supplies)
    if grade.target_kg > most_kg and all(x.most is not None for x in supplies):
        yield (
            f"the target for {grade.name}, {show_tonnes(grade.target_kg)}, is above the "
            f"{show_tonnes(max(0, most_kg))} that stock and production can supply, so no schedule "
            "exists; raise max_production or lower the service level"
        )


def _most_made_kg(plant: Plant, unit: PlantUnit, g: int) -> int:
    running = plant.steps - len(unit.downtime)
    from_runs = [running * mode.rate_kg for mode in unit.modes_of(g)]
    from_batches = [
        -(-running * output.of(recipe.max_kg) // recipe.steps)
        for recipe in unit.recipes
        for output in recipe.outputs
        if output.grade == g
    ]
    return max(from_runs + from_batches, default=0)


def _show_p(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
