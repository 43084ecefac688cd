"""Takes back one grade's changes, for the whole horizon or for a few days of it."""

from collections.abc import Collection, Iterator
from dataclasses import replace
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
        tanks = plant.tanks_of(g)
        hours = sorted(changed_hours(_at(old, tanks), _at(rows, tanks)))
        cuts = [later for sooner, later in pairwise(hours) if later - sooner > _GAP_HOURS]
        if hours:
            edges = [hours[0], *cuts, hours[-1] + 1]
            spans = [(edges[0], edges[-1]), *pairwise(edges)]
            yield from ((g, range(*span)) for span in dict.fromkeys(spans))


def undone(plant: Plant, old: Activities, rows: Activities, g: int, hours: range) -> Activities:
    """`rows`, with grade `g` as it was in those hours. This may break any rule."""
    tanks = plant.tanks_of(g)
    before, own = _at(old, tanks), _at(rows, tanks)
    others = _at(rows, set(range(len(plant.tanks))).difference(tanks))
    back = before.between(hours.start, hours.stop)
    kept = own.between(0, hours.start) + own.between(hours.stop, plant.hours)
    # A truck that crossed the edge goes back too, or it would come twice or not at all.
    touched = {lift.order for lift in before.pickups + own.pickups if lift.start in hours}
    lifts = [lift for lift in before.pickups if lift.order in touched]
    lifts += [lift for lift in own.pickups if lift.order not in touched]
    return others + replace(back + kept, pickups=tuple(lifts))


def _at(rows: Activities, tanks: Collection[int]) -> Activities:
    return Activities(
        tuple(row for row in rows.production if row.tank in tanks),
        tuple(row for row in rows.transfers if row.source in tanks),
        tuple(row for row in rows.loads if row.tank in tanks),
        tuple(row for row in rows.discharges if row.tank in tanks),
        tuple(row for row in rows.pickups if row.tank in tanks),
    )
