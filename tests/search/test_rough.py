"""The dispatch rule, the way from its rounds to real trucks, and the pool of good schedules."""

from collections import Counter
from dataclasses import replace
from random import Random

import pytest

from cpsched.budget.goal import Goal
from cpsched.problem.units import TICKS
from cpsched.search.driver import Search
from cpsched.search.evaluator.dispatch_tables import suits_dispatch
from cpsched.search.local_search import LocalSearch
from cpsched.search.params import SearchParams
from cpsched.search.pool import Pool
from cpsched.search.queueing import queued
from cpsched.search.score import score
from cpsched.search.worker import ROUGH
from tests.search.support import MONTH, reference, work

LINES = "lines-1"


def dispatched(plant, rows):
    search = LocalSearch(plant, Goal(), SearchParams(), 0, rows, dispatching=True)
    search.start_from(rows)
    return search


def test_it_suits_sites_with_nothing_committed():
    (site, rows), (month, _) = reference(LINES), reference(MONTH)
    assert suits_dispatch(site, Goal())
    assert not suits_dispatch(site, Goal(rows, 5)) and not suits_dispatch(month, Goal())


@pytest.mark.parametrize("name", [LINES, "batch-1", "two-stage-1"])
def test_its_price_is_the_checkers_for_the_trucks_that_it_loads(name):
    plant, rows = reference(name)
    search = dispatched(plant, rows)
    search.cool(work(0.1), 1, lambda: False, lambda: None)
    held = search.present()
    assert held.rows.joined() != rows.joined() and held.rows.pickups
    assert held.cost == pytest.approx(score(plant, Goal(), held.rows).price / TICKS)


def test_queueing_keeps_every_truck_and_frees_the_bays():
    plant, rows = reference(LINES)
    rough = dispatched(plant, rows).present().rows
    spread = queued(plant, rough)

    def too_many(listed):
        return sum(max(0, n - plant.gantry.bays) for n in Counter(x.start for x in listed).values())

    assert {x[1:] for x in spread.pickups} == {x[1:] for x in rough.pickups}
    assert too_many(spread.pickups) < too_many(rough.pickups) / 10


def test_its_guides_become_checked_schedules():
    (plant, rows), stages = reference(LINES), []
    search = Search(plant, on_best=lambda found, stage: stages.append((found.valid, stage)))
    search.improve(work(4))
    assert (True, ROUGH) in stages and search.best.price < score(plant, Goal(), rows).price


def test_a_pool_keeps_the_cheapest_and_splices_two_at_a_midnight():
    plant, rows = reference(MONTH)
    bare, pool = replace(rows, pickups=()), Pool(plant, 2)
    assert pool.add(2, bare) and pool.spliced(Random(0)) is None
    assert pool.add(1, rows) and not pool.add(3, replace(rows, production=()))
    for seed in range(6):
        spliced = pool.spliced(Random(seed))
        assert pool.best == rows and spliced.joined().production == rows.joined().production
        assert set() < set(spliced.pickups) < set(rows.pickups)
