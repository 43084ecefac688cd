"""Sums of hours: what must still be made, with its changeovers, against the time that is left."""

import math
from collections.abc import Collection, Iterator

import numpy as np
from numpy.typing import NDArray

from cpsched.explain.proofs.supply import OPENING, Supply, changeover_steps
from cpsched.search.dayplan.standing import hidden_steps

# Up to this many grades, every order of them is tried.
_MOST_ORDERED = 9


def sequence(s: Supply) -> Iterator[str]:
    """A unit must be able to reach every grade that it alone can make."""
    plant, needs = s.plant, _steps_needed(s)
    for u, unit in enumerate(plant.units):
        last, grades = s.last[u][0], [g for g in needs if _makers(s, g) == {u}]
        if _shortest_walk(s.changing[u], last, grades) < math.inf:
            continue
        names = ", ".join(plant.grades[g].name for g in grades)
        before = unit.last_grade if last == OPENING else last
        after = "" if before is None else f" after {plant.grades[before].name}"
        if not unit.changeovers:
            yield f"{names} must be made{after}, and {unit.label}'s list of changeovers is empty"
        else:
            fits = " whose waste fits in its tank" * (plant.waste is not None)
            yield f"{names} must be made, and no chain of listed changeovers{fits} meets them all"


def running_time(s: Supply) -> Iterator[str]:
    """Each group of units must have time for the grades that no other unit makes."""
    plant, now, needs, clock = s.plant, s.now, _steps_needed(s), s.plant.clock
    for units in dict.fromkeys(_makers(s, g) for g in needs):
        own = {g: steps for g, steps in needs.items() if _makers(s, g) <= units}
        making, ahead = sum(own.values()), set(range(now, plant.steps))
        running = sum(len(ahead - plant.units[u].downtime - plant.units[u].closed) for u in units)
        changing = int(min(_changing(s, min(units), own), plant.steps)) if len(units) == 1 else 0
        shares = ", ".join(f"{clock.hours(n):,} of {plant.grades[g].name}" for g, n in own.items())
        since = f"from {clock.show(now)}, " if now else ""
        takes = f"{since}production takes at least {clock.show_hours(making)} ({shares})"
        who = " and ".join(plant.units[u].label for u in sorted(units))
        if making + changing > running:
            changes = f", changeovers at least {clock.hours(changing):,}" if changing else ""
            runs = f"run{'s' * (len(units) == 1)} for {clock.hours(running):,}"
            yield f"{takes}{changes}, and {who} {runs}"
        elif len(units) == 1 and (due := plant.units[min(units)].cleaning):
            # A cleaning may share its steps with downtime or a changeover, or be under way.
            stopped = (making - 1) // due.after_steps * due.steps
            if making + stopped > (most := len(ahead - plant.units[min(units)].closed)):
                yield (
                    f"{takes}, cleaning {who} at least {clock.hours(stopped):,}, "
                    f"and there are {clock.hours(most):,}"
                )


def _makers(s: Supply, g: int) -> frozenset[int]:
    return frozenset(source.unit for source in s.sources[g])


def _steps_needed(s: Supply) -> dict[int, int]:
    """The least that is still to be worked on each grade. A by-product may come for free."""
    needs = {}
    for g in s.plant.products:
        sources = s.sources[g]
        if not sources or any(source.product != g for source in sources):
            continue
        unmade = s.plant.grades[g].min_kg - s.past.made_kg[g]
        unfilled = s.lacking_kg(g, s.fed_kg[g]) - s.past_kg(g)
        steps = max(
            min(-(-unmade * x.steps // x.made_kg) for x in sources),
            min(-(-unfilled * x.steps // x.filled_kg) for x in sources),
        )
        if steps > 0:
            needs[g] = steps
    return needs


def _changing(s: Supply, u: int, grades: Collection[int]) -> float:
    """The fewest running steps that changeovers take, if the unit is to make all of `grades`."""
    last, since = s.last[u]
    hidden = hidden_steps(s.plant.units[u], since, s.now, s.plant.steps)
    wasted = sum(x.stop - x.start for x in s.past.units[u].work if x.start >= since)
    whole = _shortest_walk(s.changing[u], last, grades)
    waste = _shortest_walk(changeover_steps(s.plant, u, waste_only=True), last, grades)
    return max(0, max(whole - hidden, waste) - wasted)


def _shortest_walk(far: NDArray[np.float64], start: int, grades: Collection[int]) -> float:
    """At most the length of any walk through `grades`, and infinite only if there is none."""
    steps: list[list[float]] = far.tolist()
    if len(grades) > _MOST_ORDERED:
        # Each grade but the first is reached from another of them.
        ways_in = {g: min(steps[old][g] for old in grades if old != g) for g in grades}
        return min(steps[start][g] + sum(ways_in[h] for h in grades if h != g) for g in grades)
    walks = {(frozenset(grades), start): 0.0}
    for _ in grades:
        longer: dict[tuple[frozenset[int], int], float] = {}
        for (left, last), length in walks.items():
            for g in left:
                key = left - {g}, g
                longer[key] = min(longer.get(key, math.inf), length + steps[last][g])
        walks = longer
    return min(walks.values())
