"""Sums of trucks: those that must load on site between two hours, against bays and slots."""

from collections.abc import Iterator

import numpy as np

from cpsched.checker.finding import between, mask
from cpsched.explain.proofs.supply import Supply
from cpsched.problem.units import plural


def slots(s: Supply) -> Iterator[str]:
    """From any window's start to any window's end, the gantry must take the trucks within."""
    plant = s.plant
    shipped = {tank.grade for tank in plant.tanks if not tank.onsite}
    windows = sorted(
        (x.window.stop, x.window.start)
        for g, orders in s.orders.items()
        for x in orders
        if x.firm and x.window and (x.onsite_only or g not in shipped)
    )
    if not windows or (plant.bays is None and plant.slots_per_day is None):
        return
    stops, starts = np.array(windows).T
    bays, per_day = (len(windows) if x is None else x for x in (plant.bays, plant.slots_per_day))
    places = bays * mask(plant, s.loading).astype(np.int64)
    for start in np.unique(starts).tolist():
        places[:start] = 0
        # room[t]: the most trucks that can load from `start` to the end of hour t.
        today = np.minimum(places.reshape(-1, 24).cumsum(axis=1), per_day)
        room = (today + (today[:, -1].cumsum() - today[:, -1])[:, None]).ravel()
        ends = stops[starts >= start]
        counts = np.searchsorted(ends, ends, side="right")
        for i in np.flatnonzero(counts > room[ends - 1])[:1]:
            yield (
                f"{plural(int(counts[i]), 'truck')} must load on site from "
                f"{between(plant, range(start, int(ends[i])))}, "
                f"and the gantry can take {room[ends[i] - 1]:,}"
            )
