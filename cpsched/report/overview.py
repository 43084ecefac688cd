"""What a planner reads in the terminal after `solve` and `check`."""

from cpsched.checker import Replay, Verdict, replay
from cpsched.handouts import purchase_rows
from cpsched.operations import as_asked, contents, hours_late
from cpsched.planning.result import Result
from cpsched.problem.activities import activities_of
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule
from cpsched.report.summary import cost_label, made_grades, sold_grades, voyages
from cpsched.report.terminal import amount, percent, say, show_table, weight


def show_result(instance: Instance, result: Result) -> None:
    """The schedule and its cost, if there is one, and the status."""
    if result.schedule and result.verdict:
        show_schedule(instance, result.schedule)
        show_costs(result.verdict)
        say()
    if result.risk:
        from cpsched.report.risk import show_plans

        show_plans("In months that it was not tuned on", {"robust": result.risk})
    show_status(result)
    if not result.schedule:
        say("`cpsched feasible` looks for the requirements that conflict, and for repairs.")


def show_status(result: Result) -> None:
    """One line on what was found or proved, and any notes."""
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
    """Tables of campaigns, barges, late trucks, totals and stocks."""
    plant = plant_of(instance)
    played = as_asked(instance, replay(plant, activities_of(plant, schedule)))
    show, step = plant.clock.show, plant.clock.step
    for u in range(len(plant.units)):
        _show_campaigns(played, u)
    _show_barges(played)
    _show_late_trucks(played)
    show_table(
        "Purchases",
        ["Call by", "Supply", ">Tonnes", "Arrives", "Tank"],
        (
            [
                show(step(x["call by"])),
                x["supply"],
                x["tonnes"],
                show(step(x["arrives"])),
                x["tank"],
            ]
            for x in purchase_rows(instance, schedule)
            if x["state"] == "to call"
        ),
    )
    _show_grades(played)
    show_table(
        "Stock",
        ["Tank", "Grade", "Site", ">Opening t", ">Closing t", ">Peak t", ">Capacity t"],
        (
            [
                tank.name,
                ", ".join(plant.grades[plant.tanks[n].grade].name for _, n in contents(played, k)),
                "on site" if tank.onsite else "off site",
                *map(weight, (level[0], level[-1], level.max(), tank.capacity_kg)),
            ]
            for k, (tank, level) in enumerate(
                zip(plant.tanks, played.levels_by_name.values(), strict=False)
            )
        ),
    )


def _show_campaigns(r: Replay, u: int) -> None:
    plant, unit, rows = r.plant, r.plant.units[u], []
    # Each run and batch: its start, the product's tank, and the kilograms that go there.
    work = [(x.start, x.tank, x.steps * x.rate_kg) for x in r.within.production if x.unit == u]
    work += [
        (x.start, x.into[0], unit.recipes[x.recipe].outputs[0].of(x.size_kg))
        for x in r.within.batches
        if x.unit == u and x.into
    ]
    for g, start, stop, steps in r.units[u].campaigns:
        own = [x for x in sorted(work) if start <= x[0] < stop and plant.tanks[x[1]].grade == g]
        rows.append(
            [
                plant.grades[g].name,
                plant.clock.show(start),
                plant.clock.show(stop),
                len(own) if unit.recipes else plant.clock.hours(steps),
                weight(sum(made_kg for _, _, made_kg in own)),
                ", ".join(dict.fromkeys(plant.tanks[k].name for _, k, _ in own)),
            ]
        )
    length = ">Batches" if unit.recipes else ">Hours"
    title = f"Campaigns on {unit.name}" if unit.name else "Campaigns"
    show_table(title, ["Grade", "From", "To", length, ">Made t", "Tanks"], rows)


def _show_late_trucks(r: Replay) -> None:
    plant = r.plant
    show_table(
        "Late trucks",
        ["Order", "Window ends", "Loads", ">Hours late"],
        (
            [order.id, plant.clock.show(order.window.stop), plant.clock.show(start), late]
            for start, o, _ in sorted(r.within.pickups)
            if (late := hours_late(plant, order := plant.orders[o], start))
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
    for g in sorted({*made_grades(plant), *sold_grades(plant)}):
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
    """The cost by component."""
    rows = [[cost_label(key), amount(v)] for key, v in verdict.cost_by_component.items() if v]
    show_table("Cost", ["Component", ">Amount"], [*rows, ["Total", amount(verdict.cost)]])


def show_verdict(verdict: Verdict) -> None:
    """The cost of a valid schedule, or each breach of an invalid one."""
    if verdict.valid:
        show_costs(verdict)
        say(f"\nvalid: cost {amount(verdict.cost)}", "bold green")
        return
    for violation in verdict.violations:
        say(f"{violation.rule}: {violation.message}")
    count = len(verdict.violations)
    say(f"\ninvalid: {count:,} {'breach' if count == 1 else 'breaches'}", "bold red")
