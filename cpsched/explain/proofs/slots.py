"""Sums of trucks: those that must load on site between two times, against bays and slots."""

from collections.abc import Iterator

import numpy as np

from cpsched.checker.finding import between
from cpsched.explain.proofs.supply import Supply
from cpsched.problem.units import plural


def trucks(s: Supply) -> Iterator[str]:
    """From any window's start to any window's end, the gantry must take the trucks within."""
    plant, gantry, hour = s.plant, s.plant.gantry, s.plant.clock.per_hour
    windows = sorted(
        (x.window.stop, x.window.start)
        for orders in s.orders.values()
        for x in orders
        if x.firm and x.window and not x.vessel_kg and not s.may_load_offsite(x)
    )
    if not windows or (gantry.bays is None and gantry.slots is None):
        return
    stops, starts = np.array(windows).T
    bays = len(windows) if gantry.bays is None else gantry.bays
    slots = np.array(gantry.slots or [len(windows)] * plant.days)[:, None]
    # The trucks that start within one hour of the clock all need a bay at its end.
    hours = np.array(gantry.open).reshape(-1, hour)
    places = np.zeros(plant.steps, np.int64)
    places[::hour] = bays * hours.any(axis=1)
    for start in np.unique(starts).tolist():
        places[: start - start % hour] = 0
        # room[t]: the most trucks that can load from `start` to the end of step t.
        today = np.minimum(places.reshape(plant.days, -1).cumsum(axis=1), slots)
        room = (today + (today[:, -1].cumsum() - today[:, -1])[:, None]).ravel()
        ends = stops[starts >= start]
        counts = np.searchsorted(ends, ends, side="right")
        for i in np.flatnonzero(counts > room[ends - 1])[:1]:
            yield (
                f"{plural(int(counts[i]), 'truck')} must load on site from "
                f"{between(plant, range(start, int(ends[i])))}, "
                f"and the gantry can take {room[ends[i] - 1]:,}"
            )
