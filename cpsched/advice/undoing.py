"""Takes back one grade's changes, for the whole horizon or for a few days of it."""

from collections.abc import Iterator
from itertools import pairwise

from cpsched.advice.changes import changed_hours
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant

# Changes that lie further apart than this are taken back separately.
_GAP_HOURS = 24


def changed_stretches(
    plant: Plant, old: Activities, rows: Activities
) -> Iterator[tuple[int, range]]:
    """Grades, each with all of its changed hours and then with each cluster of them."""
    for g in plant.products:
        hours = sorted(changed_hours(_split(plant, old, g)[0], _split(plant, rows, g)[0]))
        cuts = [later for sooner, later in pairwise(hours) if later - sooner > _GAP_HOURS]
        if hours:
            edges = [hours[0], *cuts, hours[-1] + 1]
            spans = [(edges[0], edges[-1]), *pairwise(edges)]
            yield from ((g, range(*span)) for span in dict.fromkeys(spans))


def undone(plant: Plant, old: Activities, rows: Activities, g: int, hours: range) -> Activities:
    """`rows`, with grade `g` as it was in those hours. This may break any rule."""
    own, others = _split(plant, rows, g)
    before = _split(plant, old, g)[0]
    back = before.between(hours.start, hours.stop)
    kept = own.between(0, hours.start) + own.between(hours.stop, plant.hours)
    # A truck that crossed the edge goes back too, or it would come twice or not at all.
    touched = {lift.order for lift in back.pickups + own.pickups if lift.start in hours}
    lifts = [lift for lift in before.pickups if lift.order in touched]
    lifts += [lift for lift in own.pickups if lift.order not in touched]
    work = back + kept
    return others + Activities(
        work.production, work.transfers, work.loads, work.discharges, tuple(lifts)
    )


def _split(plant: Plant, rows: Activities, g: int) -> tuple[Activities, Activities]:
    """The rows of a grade, and the rest."""

    def part(inside: bool) -> Activities:
        tanks = {k for k, tank in enumerate(plant.tanks) if (tank.grade == g) == inside}
        return Activities(
            tuple(row for row in rows.production if row.tank in tanks),
            tuple(row for row in rows.transfers if row.source in tanks),
            tuple(row for row in rows.loads if row.tank in tanks),
            tuple(row for row in rows.discharges if row.tank in tanks),
            tuple(row for row in rows.pickups if row.tank in tanks),
        )

    return part(True), part(False)
