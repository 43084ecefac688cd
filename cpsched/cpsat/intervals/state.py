"""The rows that the plant's state has in hand."""

from collections import Counter
from typing import Any

from cpsched.cpsat.intervals.model import Model
from cpsched.cpsat.intervals.rows import picked
from cpsched.cpsat.terms import total
from cpsched.problem.activities import IndexedRun


def _due(m: Model) -> Counter[Any]:
    return Counter(m.cap.cut(m.plant.in_hand))


def add_matches(m: Model) -> None:
    """A Boolean for each such row and each slot that could hold it. A run may grow."""
    for (key, p, row), count in _due(m).items():
        matches = m.kept[key, row] = {}
        for slot in m.slots.get(key, ()):
            if slot.period == p and (values := picked(m, slot, row)):
                on = matches[slot] = m.boolean(f"{slot.name} holds what is in hand at {row.start}")
                same = [variable == value for variable, value in values]
                if isinstance(row, IndexedRun):
                    same += [slot.start <= row.start, slot.end >= row.start + row.steps]
                else:
                    same.append(slot.start == row.start)
                for condition in same:
                    m.cp.add(condition).only_enforce_if(on)
        m.cp.add(total(matches.values()) <= count)


def in_hand(m: Model) -> None:
    """The schedule contains them all."""
    for (key, p, row), count in _due(m).items():
        kg = m.plant.tanks[row.tank].capacity_kg
        missed = m.shortfall(f"{key[0]} in hand at {row.start}", count, kg, -1, m.cap.periods[p])
        m.cp.add(total(m.kept[key, row].values()) + missed >= count)
    for start, o, k in m.plant.in_hand.pickups:
        pickup, order = m.pickups[o], m.plant.orders[o]
        missed = m.shortfall(
            f"{pickup.name} in hand", 1, order.volume_kg, order.grade, pickup.reach
        )
        m.cp.add(pickup.tanks.get(k, 0) + missed >= 1)
        m.cp.add(pickup.start == start).only_enforce_if(pickup.present)
