"""Conflicts and repairs with calendars, resources, swing tanks, supplies, receipts and a state."""

import pytest

from cpsched import check, feasible
from cpsched.budget.goal import Goal
from cpsched.explain.conflict import Requirement, summed_up
from cpsched.explain.proofs import shortage
from cpsched.explain.requirements import constraints_of, scalars
from cpsched.explain.requirements.edits import validated
from cpsched.explain.requirements.loosening import loosened, only
from cpsched.problem.conversion import plant_of
from tests.advice.support import ONE, depot, order, site

LIMIT = {"work_limit": 30, **ONE}
MORNINGS = {"name": "mornings", "weekly": [{"days": ["mon", "tue"], "from": 6, "to": 8}]}
LORRY = {"name": "lorry", "grade": "P", "volume": 25}
BOUGHT = {"max_production": 0}
BOTH = [{"name": name, "rate": 10, "holding_cost": 1} for name in "PQ"]
ANY_ORDER = {"unlisted_changeovers": "free"}
CREW = {"uses": [{"resource": "crew", "amount": 2}]}


@pytest.mark.parametrize(
    ("instance", "cause", "repair"),
    [
        (
            depot(order("a", 60, 0, 24), unit={"shifts": "mornings"}, calendars=[MORNINGS]),
            ("shift", "mornings"),
            "keep the calendar mornings, for the unit, open 1 hour longer each day",
        ),
        (
            depot(order("a", 40, 0, 24), tank={"lab": "mornings"}, calendars=[MORNINGS]),
            ("test-hold", "T"),
            "keep the calendar mornings, for T, open 2 hours longer each day",
        ),
        (
            depot(order("a", 5, 9, 24), gantry={"open": "mornings"}, calendars=[MORNINGS]),
            ("calendar", "mornings"),
            "keep the calendar mornings, for the gantry, open 2 hours longer each day",
        ),
        (
            depot(order("a", 5, 0, 48), tank={"site": "offsite"}, terminal={"bays": 0}),
            ("terminal-bays", None),
            "raise the number of bays at the terminal from 0 to 1",
        ),
        (
            depot(order("a", 60, 0, 48), grade=CREW, resources=[{"name": "crew", "capacity": 1}]),
            ("resource", "crew"),
            "raise the capacity of crew from 1 to 2",
        ),
        (
            depot(
                tank={"min_final": 60}, stores=[{"name": "bund", "tanks": ["T"], "capacity": 50}]
            ),
            ("store", "bund"),
            "raise the capacity of bund from 50 t to 60 t",
        ),
        (
            depot(
                grade={"min_production": 10, "max_production": 10, "min_run_hours": 1.5},
                step_minutes=30,
                days=1,
            ),
            ("min-run", "P"),
            "shorten the minimum run of P from 1.5 hours to 1 hour",
        ),
        (
            depot(order("a", 50, 0, 24), grade=BOUGHT, supplies=[LORRY | {"lead_hours": 30}]),
            ("supply", "lorry"),
            "shorten the lead time of lorry from 30 hours to 18 hours",
        ),
        (
            depot(order("a", 60, 0, 48), grade=BOUGHT, supplies=[LORRY | {"most": 1}]),
            ("supply", "lorry"),
            "raise the most deliveries of lorry from 1 to 2",
        ),
        (
            depot(
                order("q", 10, 0, 24, grade="Q"),
                grades=BOTH,
                days=1,
                tank={"swing": {"grades": ["Q"], "hours": 12}},
            ),
            ("tank-change", "T"),
            "raise the most that T may write off from 0 t to 30 t",
        ),
        (
            depot(
                order("r", 10, 0, 48, grade="R"),
                grades=[*BOTH, BOTH[0] | {"name": "R"}],
                tank={"initial": 0, "swing": {"grades": ["Q"]}},
                unit=ANY_ORDER,
            ),
            ("order-once", "r"),
            "let T hold R too",
        ),
        (
            depot(order("a", 20, 0, 48, vessel_rate=10), jetty={"berths": 0}),
            ("jetty-berths", None),
            "raise the number of berths at the jetty from 0 to 1",
        ),
        (
            depot(order("a", 60, 0, 16), state={"at": 10}),
            ("test-hold", "T"),
            "let a be picked up as late as Mon 1 Mar 18:00",
        ),
    ],
)
def test_each_rule_is_named_and_loosened(instance, cause, repair):
    answer = feasible(instance, repairs=5, **LIMIT)
    assert answer.status == "infeasible" and cause in {(x.rule, x.subject) for x in answer.conflict}
    found = {x.message: x for x in answer.repairs}
    assert check(found[repair].instance, found[repair].schedule).valid


def test_opening_a_calendar_changes_no_price():
    tariff = {"name": "power", "periods": [{"calendar": "mornings", "price": 9}]}
    instance = depot(unit={"shifts": "mornings"}, calendars=[MORNINGS], resources=[tariff])
    lifted = plant_of(validated(only(instance, constraints_of(instance), [])))
    assert not lifted.units[0].closed and lifted.resources == plant_of(instance).resources


def test_a_lower_heel_leaves_what_a_swing_tank_may_write_off():
    instance = depot(grades=BOTH, tank={"heel": 5, "swing": {"grades": ["Q"]}})
    (way,) = next(x for x in constraints_of(instance) if x.rule == "heel").loosenings
    plant = plant_of(validated(loosened(instance, {way: 2})))
    assert (plant.tanks[0].heel_kg, plant.swings[0].max_residue_kg) == (3000, 5000)


def test_a_limit_that_has_no_words_here_goes_by_its_key(monkeypatch):
    monkeypatch.delitem(scalars._WORDS, ("heel", "heel"))
    answer = feasible(depot(order("a", 28, 0, 2), tank={"heel": 5}), repairs=5, **LIMIT)
    assert "heel of T is 5 t" in [x.message for x in answer.conflict]
    assert "lower heel of T from 5 t to 2 t" in [x.message for x in answer.repairs]


def receiving(*starts, **more):
    """The feed tank has room for 300 t, and all that it feeds for 400 t more."""
    return site(receipts=[{"tank": "F1", "volume": 250, "start": t} for t in starts], **more)


def test_the_receipt_that_overflows_is_named_and_put_off():
    answer = feasible(receiving(2, 10, 200), repairs=2, **LIMIT)
    assert answer.reason.startswith("250 t arrives in F1 on Mon 1 Mar 10:00, which makes 600 t")
    first = answer.conflict[0]
    assert (first.rule, first.subject) == ("ullage", "F1")
    assert first.message == "250 t arrives in F1 on Mon 1 Mar 10:00"
    assert [x.message.split(" to ")[0] for x in answer.repairs] == [
        f"{verb} the receipt of 250 t in F1 on Mon 1 Mar 10:00" for verb in ("put off", "cut")
    ]
    assert answer.repairs[1].instance.receipts[1].volume == 105


def test_a_receipt_that_can_be_worked_off_is_not_blamed():
    assert shortage(plant_of(receiving(2, 40)), Goal()) is None
    answer = feasible(receiving(2, 40, orders=[order("q", 500, 0, 48, grade="Q")]), **LIMIT)
    assert answer.status == "infeasible"
    assert not any("arrives" in x.message for x in answer.conflict)


def test_a_long_conflict_is_summed_up_by_unit_and_day():
    nights = [{"from": t, "to": t + 2} for t in range(0, 45, 3)]
    instance = depot(
        grade={"min_production": 190}, tank={"capacity": 900}, unit={"downtime": nights}
    )
    answer = feasible(instance, repairs=0, **LIMIT)
    assert len(answer.conflict) == 16 and answer.minimal
    assert [x.message for x in answer.summary] == [
        "the handshake's minimum for P is 190 t",
        "15 stops of the unit, from Mon 1 Mar to Tue 2 Mar",
    ]


def test_a_summary_names_the_tanks_of_a_group():
    tanks = [Requirement("ullage", f"T{n}", "is full", "tank capacities") for n in range(13)]
    assert summed_up(tanks[:12]) == tuple(tanks[:12])
    (line,) = summed_up(tanks)
    assert line.message == "13 tank capacities: T0, T1, T2, T3, T4, T5, T6, T7 and others"
