"""The evaluator's running totals, held against the checker while moves change the schedule."""

from dataclasses import replace

import pytest
from hypothesis import strategies as st

from cpsched.budget.goal import Goal
from cpsched.problem.activities import TABLES, Activities, activities_of
from cpsched.problem.conversion import plant_of
from cpsched.problem.units import TICKS
from cpsched.search import local_search
from cpsched.search.evaluator.fields import row
from cpsched.search.evaluator.state import ChangeoverData
from cpsched.search.local_search import LocalSearch, evaluated
from cpsched.search.moves.catalogue import OTHER_MOVES, RUN_MOVES, move_shares
from cpsched.search.params import SearchParams
from cpsched.search.score import score
from cpsched.testing import planted
from tests.properties.profile import shares
from tests.search.support import MONTH, SITE, WORKS, reference, work

# At this temperature and price nearly every move is accepted.
RECKLESS = SearchParams(breach_price=0.01, cold=20)


def shaken(search, units):
    search.cool(work(units), 20, lambda: False, lambda: None)
    return search.present()


@pytest.mark.parametrize("move", [x.function.__name__ for x in RUN_MOVES + OTHER_MOVES])
def test_each_move_changes_a_schedule_and_keeps_the_totals_true(monkeypatch, move):
    """After thousands of moves, the running totals must be those of a fresh reading."""
    on_works = "delivery" in move or "request" in move
    on_site = move in ("change_unit", "share_steps", "exchange_units", "resize_batches")
    plant, rows = reference(WORKS if on_works else SITE if on_site else MONTH)
    if move == "land_cargo":
        aboard = {plant.tanks[rows.discharges[0].tank].grade: 3 * plant.barges[0].rate_kg}
        plant = replace(plant, barges=(replace(plant.barges[0], aboard=aboard), *plant.barges[1:]))
    if move == "join_pumping":
        first = plant.barges[rows.loads[0].barge].load.start
        apart = [rows.loads[0]._replace(start=first + 2 * n, steps=1) for n in range(3)]
        rows = replace(rows, loads=tuple(apart))
    goal = Goal(rows)
    listed = move_shares(plant, goal)
    assert listed[move] > 0 or move_shares(plant, goal, tidying=True)[move] > 0
    monkeypatch.setattr(local_search, "move_shares", lambda *_: {x: x == move for x in listed})
    start = replace(rows, production=rows.production[::2]) if move == "restore_runs" else rows
    search = LocalSearch(plant, goal, RECKLESS, 1, rows)
    search.start_from(start)
    before, after = search.present(), shaken(search, 0.02)
    fresh = evaluated(plant, after.rows)
    assert after.rows.joined() != before.rows.joined()
    assert (after.valid, after.cost) == (fresh.valid, pytest.approx(fresh.cost))
    assert after.valid == score(plant, Goal(), after.rows).valid


def goal_for(plant, rows, rng):
    """Some of every commitment, all of which the rows keep."""
    now = rng.choice([0, rng.randrange(plant.now, plant.steps)])
    later = rows.between(max(now, plant.now), plant.steps)
    pinned = {x: tuple(y for y in getattr(later, x) if rng.random() < 0.3) for x in TABLES}
    return Goal(
        rows,
        now,
        Activities(**pinned),
        notice_until=now + rng.randrange(12),
        change_cost=rng.choice([0, 3 * TICKS]),
        latest={x.order: x.start for x in later.pickups if rng.random() < 0.3},
    )


def moves_agree_with_the_checker(drawn):
    case, rng = drawn
    plant = plant_of(case.instance)
    rows = activities_of(plant, case.schedule).joined()
    goal = goal_for(plant, rows, rng)
    search = LocalSearch(plant, goal, SearchParams(), rng.randrange(1000), rows)
    search.start_from(rows)
    assert search.present()[:2] == (rows, True)
    moved = False
    for heat in (5, 1, 0.1):
        search.cool(work(0.004), heat, lambda: False, lambda: None)
        held = search.present()
        judged = score(plant, goal, held.rows)
        assert held.valid == judged.valid, judged.breaches
        if held.valid:
            assert held.price == pytest.approx(judged.price / TICKS, abs=1e-4)
            moved |= held.rows != rows
    best = score(plant, goal, search.best())
    assert best.valid, best.breaches
    return "compared" if moved else "unmoved"


@pytest.mark.parametrize("kind", ["operating", "state", "works"])
def test_moves_keep_a_goal_and_its_price_true(kind):
    drawn = st.tuples(planted(kind=kind), st.randoms(use_true_random=True))
    found = shares(f"Moves agree, {kind}", drawn, moves_agree_with_the_checker, 25)
    assert found["compared"] >= 0.1


def test_a_field_of_a_table_cannot_be_left_unset_or_misspelt():
    given = {"allowed": True, "steps": 2, "waste_steps": 1, "cost": 5 * TICKS}
    assert row(ChangeoverData, **given) == (True, 2, 1, 5.0)
    with pytest.raises(AttributeError, match="cost"):
        row(ChangeoverData, allowed=True, steps=2, waste_steps=1)
    with pytest.raises(TypeError, match="no field hours"):
        row(ChangeoverData, hours=2, **given)
