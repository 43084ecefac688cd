"""What a planner reads in the terminal after `solve` and `check`."""

from cpsched.checker import Replay, Verdict, replay
from cpsched.problem.activities import activities_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of
from cpsched.problem.schedule import Schedule
from cpsched.report.summary import COST_LABELS, campaigns, voyages
from cpsched.report.terminal import amount, percent, say, show_table, weight
from cpsched.solving.result import Result


def show_result(instance: Instance, result: Result) -> None:
    if result.schedule and result.verdict:
        show_schedule(instance, result.schedule)
        show_costs(result.verdict)
        say()
    show_status(result)
    if not result.schedule:
        say("`cpsched feasible` looks for the requirements that conflict, and for repairs.")


def show_status(result: Result) -> None:
    timing = f"engine {result.engine}, {result.seconds:.1f} s"
    if result.interrupted:
        timing += ", interrupted"
    if result.schedule:
        proof = f", bound {amount(result.bound)}, gap {percent(result.gap)}"
        proof = "" if result.bound is None else proof
        say(f"{result.status}: cost {amount(result.cost)}{proof} ({timing})", "bold green")
    elif result.status == "infeasible":
        say(f"infeasible: no valid schedule exists ({timing})", "bold red")
    else:
        say(f"unknown: no schedule was found, and nothing was proved ({timing})", "bold yellow")
    for note in result.notes:
        say(f"  {note}")
    if result.variant and result.variant_status != result.status:
        say(
            f"By its own rules only, variant {result.variant} is {result.variant_status}: "
            f"cost {amount(result.variant_cost)}, bound {amount(result.variant_bound)}"
        )


def show_schedule(instance: Instance, schedule: Schedule) -> None:
    plant = plant_of(instance)
    played = replay(plant, activities_of(plant, schedule))
    _show_campaigns(played)
    _show_barges(played)
    _show_grades(played)
    show_table(
        "Stock",
        ["Tank", "Grade", "Site", ">Opening t", ">Closing t", ">Peak t", ">Capacity t"],
        (
            [
                tank.name,
                plant.grades[tank.grade].name,
                "on site" if tank.onsite else "off site",
                *map(weight, (level[0], level[-1], level.max(), tank.capacity_kg)),
            ]
            for tank, level in zip(plant.tanks, played.level_kg, strict=True)
        ),
    )


def _show_campaigns(r: Replay) -> None:
    plant = r.plant
    show_table(
        "Campaigns",
        ["Grade", "From", "To", ">Hours", ">Made t", "Tanks"],
        (
            [
                plant.grades[campaign.grade].name,
                plant.clock.show(campaign.start),
                plant.clock.show(campaign.end),
                campaign.hours,
                weight(campaign.made_kg),
                ", ".join(plant.tanks[k].name for k in campaign.tanks),
            ]
            for campaign in campaigns(r)
        ),
    )


def _show_barges(r: Replay) -> None:
    plant, used = r.plant, voyages(r)
    if plant.barges and not used:
        say("\nNo barge is used.")
    show_table(
        "Barges",
        ["Barge", "At the jetty", "At the terminal", "Cargo"],
        (
            [
                plant.barges[b].name,
                plant.clock.show(plant.barges[b].load.start),
                plant.clock.show(plant.barges[b].discharge.start),
                ", ".join(f"{weight(kg)} t of {plant.grades[g].name}" for g, kg in cargo.items()),
            ]
            for b, cargo in used.items()
        ),
    )


def _show_grades(r: Replay) -> None:
    plant = r.plant
    picked = {lift.order for lift in r.within.pickups}
    rows = []
    for g in plant.products:
        grade = plant.grades[g]
        orders = [o for o, order in enumerate(plant.orders) if order.grade == g]
        figures = (r.made_kg[g], grade.min_kg, grade.max_kg, r.sold_kg[g], grade.target_kg or None)
        lifted = f"{len(picked.intersection(orders))} of {len(orders)}"
        rows.append([grade.name, *map(weight, figures), lifted])
    show_table(
        "Production against handshake, and sales against service target",
        ["Grade", ">Made t", ">Min t", ">Max t", ">Sold t", ">Target t", ">Orders"],
        rows,
    )


def show_costs(verdict: Verdict) -> None:
    rows = [[COST_LABELS[key], amount(v)] for key, v in verdict.cost_by_component.items() if v]
    show_table("Cost", ["Component", ">Amount"], [*rows, ["Total", amount(verdict.cost)]])


def show_verdict(verdict: Verdict) -> None:
    if verdict.valid:
        show_costs(verdict)
        say(f"\nvalid: cost {amount(verdict.cost)}", "bold green")
        return
    for violation in verdict.violations:
        say(f"{violation.rule}: {violation.message}")
    count = len(verdict.violations)
    say(f"\ninvalid: {count:,} {'breach' if count == 1 else 'breaches'}", "bold red")
