"""First plans, for the search to start from."""

from collections.abc import Iterator
from itertools import accumulate

from cpsched.cpsat.frame import last_product
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant
from cpsched.search.flows import Flows
from cpsched.search.plan import Campaign, Pause, Plan, Routes
from cpsched.search.pools import TONNE


def first_plans(flows: Flows, routes: Routes) -> Iterator[Plan]:
    """Plans that keep turning round the grades, and plans that chase what runs out first."""
    plant, days = flows.plant, flows.days
    due = hours_due(flows, routes)
    needed = {g: hours[-1] for g, hours in due.items() if hours[-1] > 0}
    sequences = [[], *(_chase(flows, due, ahead) for ahead in (0, 2, 4, 7, 11))]
    for wheel in _wheels(plant, routes, needed) if needed else ():
        for turns in sorted(
            {max(1, round(len(days) / length)) for length in (5, 6, 8, 10, 15, 31)}
        ):
            sequences.append(_turn(wheel, needed, turns, days))
    for campaigns in dict.fromkeys(routes.legal(flows.frame.last_grade, s) for s in sequences):
        yield Plan(campaigns, pauses_for(plant, campaigns))


def pauses_for(plant: Plant, campaigns: tuple[Campaign, ...]) -> tuple[Pause, ...]:
    ends = {campaign.day for campaign in campaigns}
    return tuple(Pause.AFTER if d in ends else Pause.NEVER for d in range(plant.days))


def plan_of(plant: Plant, rows: Activities, routes: Routes, start: int = 0) -> Plan:
    """The plan that a schedule follows from hour `start`."""
    waste = plant.waste.tank if plant.waste else None
    ahead, first = rows.between(start, plant.hours), last_product(plant, rows.between(0, start))[0]
    runs = sorted(run for run in ahead.production if run.tank != waste)
    campaigns = routes.legal(
        first, (Campaign(r.start // 24, plant.tanks[r.tank].grade) for r in runs)
    )
    pauses = []
    for d in range(plant.days):
        last = next((c.grade for c in reversed(campaigns) if c.day < d), first)
        today = ahead.between(24 * d, 24 * d + 24)
        tanks = [] if last is None else plant.tanks_of(last, True)
        fill = min(
            (run.start for run in today.production if run.tank in tanks), default=plant.hours
        )
        draw = max((lift.start for lift in today.pickups if lift.tank in tanks), default=None)
        if fill == plant.hours and any(c.day == d for c in campaigns):
            pauses.append(Pause.ENDED)
        else:
            pauses.append(Pause.NEVER if draw is None else Pause(1 + (draw > fill)))
    cargo: dict[tuple[int, int], int] = {}
    for row in rows.loads:
        cell = row.barge, plant.tanks[row.tank].grade
        cargo[cell] = cargo.get(cell, 0) + row.hours
    return Plan(campaigns, tuple(pauses), tuple((v, g, hours) for (v, g), hours in cargo.items()))


def hours_due(flows: Flows, routes: Routes) -> dict[int, list[float]]:
    """For each grade, the hours that should have been made by the end of each day."""
    plant, days, due = flows.plant, flows.days, {}
    for g in routes.makeable:
        grade, demand = plant.grades[g], [0.0] * len(days)
        for group in flows.groups:
            if group.grade == g and group.window and (group.firm or grade.target_kg):
                demand[group.window[-1] // 24 - days.start] += group.volume * len(group.orders)
        stock = sum(flows.pools[p].opening for p in flows.of_grade(g))
        least = (grade.min_kg * days.stop / plant.days - flows.frame.made_kg[g]) / TONNE
        totals = list(accumulate(demand))
        paced = [least * (sold / totals[-1] if totals[-1] else 1) for sold in totals]
        due[g] = [
            max(sold - stock, pace, 0) * TONNE / grade.rate_kg
            for sold, pace in zip(totals, paced, strict=True)
        ]
    return due


def _wheels(plant: Plant, routes: Routes, needed: dict[int, float]) -> Iterator[list[int]]:
    """Each rotation of a short round of the grades."""

    def distance(old: int, new: int) -> tuple[int, int, int, int]:
        listed = plant.changeovers.get((old, new))
        if listed is None:
            return len(routes.chain(old, new) or range(99)), 0, 0, 0
        # Among equals, go first to the grade from which the most others can follow.
        onward = sum((new, other) in plant.changeovers for other in needed)
        return 1, listed.cost, listed.hours, -onward

    wheel = [max(needed, key=lambda g: needed[g])]
    while rest := [g for g in needed if g not in wheel]:
        wheel.append(min(rest, key=lambda g: distance(wheel[-1], g)))
    for turn in range(0, len(wheel), max(1, len(wheel) // 4)):
        yield wheel[turn:] + wheel[:turn]


def _turn(wheel: list[int], needed: dict[int, float], turns: int, days: range) -> list[Campaign]:
    lengths = [needed[g] + 2 * turns for g in wheel] * turns
    starts = accumulate(lengths, initial=0.0)
    return [
        Campaign(days.start + int(len(days) * start / sum(lengths)), g)
        for start, g in zip(starts, wheel * turns, strict=False)
    ]


def _chase(flows: Flows, due: dict[int, list[float]], ahead: int) -> list[Campaign]:
    """Make the grade that falls behind first, until it is `ahead` days in front."""
    made, campaigns = dict.fromkeys(due, 0.0), []
    slots = [d for d in flows.days for _ in range(flows.running[d])]
    position = 0
    while position < len(slots):
        behind = {
            g: next(i for i, hours in enumerate(due[g]) if hours > made[g])
            for g in due
            if due[g][-1] > made[g]
        }
        if not behind:
            break
        g = min(behind, key=lambda g: behind[g])
        hours = max(1, round(due[g][min(behind[g] + ahead, len(flows.days) - 1)] - made[g]))
        campaigns.append(Campaign(slots[position], g))
        made[g] += hours
        position += hours
    return campaigns
