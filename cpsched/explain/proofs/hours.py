"""Sums of hours: what must still be made, with its changeovers, against the time that is left."""

import math
from collections.abc import Collection, Iterator
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from cpsched.explain.proofs.supply import Supply, changeover_hours
from cpsched.problem.units import plural

# Up to this many grades, every order of them is tried.
_MOST_ORDERED = 9


def sequence(s: Supply) -> Iterator[str]:
    """A unit must be able to reach every grade that it alone can make."""
    plant, needs = s.plant, _hours_needed(s)
    for u, unit in enumerate(plant.units):
        last, grades = s.last[u][0], [g for g in needs if _makers(s, g) == {u}]
        if _shortest_walk(s.changing[u], last, grades) < math.inf:
            continue
        names = ", ".join(plant.grades[g].name for g in grades)
        after = "" if last is None else f" after {plant.grades[last].name}"
        if not unit.changeovers:
            yield f"{names} must be made{after}, and {unit.label}'s list of changeovers is empty"
        else:
            fits = " whose waste fits in its tank" * (plant.waste is not None)
            yield f"{names} must be made, and no chain of listed changeovers{fits} meets them all"


def running_time(s: Supply) -> Iterator[str]:
    """Each group of units must have time for the grades that no other unit makes."""
    plant, now, needs = s.plant, s.goal.now, _hours_needed(s)
    for units in dict.fromkeys(_makers(s, g) for g in needs):
        own = {g: hours for g, hours in needs.items() if _makers(s, g) <= units}
        making = sum(own.values())
        running = sum(not down for u in units for down in _stopped(s, u))
        changing = _changing(s, min(units), own) if len(units) == 1 else 0
        shares = ", ".join(f"{hours:,} of {plant.grades[g].name}" for g, hours in own.items())
        since = f"from {plant.clock.show(now)}, " if now else ""
        takes = f"{since}production takes at least {plural(making, 'hour')} ({shares})"
        who = " and ".join(plant.units[u].label for u in sorted(units))
        if making + changing > running:
            changes = f", changeovers at least {changing:,.0f}" if changing else ""
            yield f"{takes}{changes}, and {who} run{'s' * (len(units) == 1)} for {running:,}"
        elif len(units) == 1 and (due := plant.units[min(units)].cleaning):
            # A cleaning may share its hours with downtime or a changeover, or be under way.
            stops = (making - 1) // due.after_steps
            if making + stops * due.steps > plant.steps - now:
                yield (
                    f"{takes}, cleaning {who} at least {stops * due.steps:,}, "
                    f"and there are {plant.steps - now:,}"
                )


def _makers(s: Supply, g: int) -> frozenset[int]:
    return frozenset(source.unit for source in s.sources[g])


def _hours_needed(s: Supply) -> dict[int, int]:
    """The least that is still to be worked on each grade. A by-product may come for free."""
    needs = {}
    for g in s.plant.products:
        sources = s.sources[g]
        if not sources or any(source.product != g for source in sources):
            continue
        unmade = s.plant.grades[g].min_kg - s.past.made_kg[g]
        unfilled = s.lacking_kg(g, s.fed_kg[g]) - s.past_kg(g)
        hours = max(
            min(-(-unmade * x.hours // x.made_kg) for x in sources),
            min(-(-unfilled * x.hours // x.filled_kg) for x in sources),
        )
        if hours > 0:
            needs[g] = hours
    return needs


def _stopped(s: Supply, u: int) -> list[bool]:
    """For each hour since the unit's last product, whether it is past or in downtime."""
    downtime = s.plant.units[u].downtime
    return [t < s.goal.now or t in downtime for t in range(s.last[u][1], s.plant.steps)]


def _changing(s: Supply, u: int, grades: Collection[int]) -> float:
    """The fewest running hours that changeovers take, if the unit is to make all of `grades`."""
    last, since = s.last[u]
    longest = max((x.idle_steps for x in s.plant.units[u].changeovers.values()), default=0)
    spells = [(down, len(list(hours))) for down, hours in groupby(_stopped(s, u))]
    # Idle hours can pass in a stop. It lies within one changeover, and none ends in the last.
    hidden = sum(min(hours, longest) for down, hours in spells[:-1] if down)
    wasted = sum(x.stop - x.start for x in s.past.units[u].work if x.start >= since)
    whole = _shortest_walk(s.changing[u], last, grades)
    waste = _shortest_walk(changeover_hours(s.plant, u, waste_only=True), last, grades)
    return max(0, max(whole - hidden, waste) - wasted)


def _shortest_walk(far: NDArray[np.float64], start: int | None, grades: Collection[int]) -> float:
    """At most the length of any walk through `grades`, and infinite only if there is none."""
    hours: list[list[float]] = far.tolist()
    if len(grades) > _MOST_ORDERED:
        stops = {*grades} if start is None else {*grades, start}
        ways_in = sorted(min(hours[old][g] for old in stops - {g}) for g in grades if g != start)
        return sum(ways_in[:-1] if start is None else ways_in)
    walks = {(frozenset(grades), start): 0.0}
    for _ in grades:
        longer: dict[tuple[frozenset[int], int | None], float] = {}
        for (left, last), length in walks.items():
            for g in left:
                key, step = (left - {g}, g), 0 if last is None else hours[last][g]
                longer[key] = min(longer.get(key, math.inf), length + step)
        walks = longer
    return min(walks.values())
