"""Makes a little more at the edge of a run, for an order that finds too little stock."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from cpsched.advice.seating import Seats
from cpsched.advice.shifting import Style, shifted
from cpsched.advice.situation import Situation
from cpsched.problem.activities import Activities, Make

_NEAREST_RUNS = 3


def topped_up(s: Situation, rows: Activities, o: int) -> Iterator[Activities]:
    """Drafts with room for order `o`, if all goes well. The fewest hours come first.

    Playing them again moves changeovers aside, and trims the grade's last run to its handshake.
    """
    tries = [(rows, extra) for extra in _extensions(s, rows, o)]
    if not tries:
        tries = list(islice(_in_exchange(s, rows, o), 2 * _NEAREST_RUNS))
    for start, extra in sorted(tries, key=lambda x: (x[1].hours, -x[1].start)):
        yield shifted(replace(s, old=start + Activities((extra,))), Style(push=True))


def _in_exchange(s: Situation, rows: Activities, o: int) -> Iterator[tuple[Activities, Make]]:
    """The order takes the stock of a truck that can wait for a run, and more is made for that."""
    seats, orders = Seats(s, rows), s.standing.orders
    for lift in rows.pickups:
        other = orders[lift.order]
        if other.grade != orders[o].grade or other.window.stop <= orders[o].window.stop:
            continue
        seats.book(lift, -1)
        if places := seats.places(o):
            seats.book(places[0])
            swapped = seats.rows()
            yield from ((swapped, extra) for extra in _extensions(s, swapped, lift.order))
            seats.book(places[0], -1)
        seats.book(lift)


def _extensions(s: Situation, rows: Activities, o: int) -> Iterator[Make]:
    plant, seats, order = s.standing, Seats(s, rows), s.standing.orders[o]
    window = plant.clip(order.window)
    runs = [run for run in rows.production if plant.tanks[run.tank].grade in plant.products]
    taken = plant.downtime | {t for run in runs for t in range(run.start, run.start + run.hours)}
    for k in seats.tanks_for(o):
        spare_kg = int(seats.spare_kg(k)[window.start : window.stop].max(initial=-1))
        if not 0 <= spare_kg < order.volume_kg:
            continue
        fills = [run for run in runs if run.tank == k and run.start < window.stop]
        for run in fills[-_NEAREST_RUNS:]:
            hours = -((spare_kg - order.volume_kg) // run.rate_kg)
            for start in (run.start + run.hours, run.start - hours):
                free = taken.isdisjoint(range(start, start + hours))
                if free and s.now <= start <= plant.hours - hours:
                    yield run._replace(start=start, hours=hours)
