"""Every command keeps the same past, notice, pins and late trucks."""

import json
from datetime import datetime
from decimal import Decimal

import pytest

from cpsched import (
    InputError,
    check,
    feasible,
    load_instance,
    load_plan,
    load_schedule,
    promise,
    replan,
    roll_forward,
    solve,
    update,
)
from cpsched.files.store import save_pair
from tests.advice.support import depot, order, plan
from tests.support import DATA, run_cli
from tests.updating.support import ITS_PLAN, ONE_TRUCK, QUICKLY, broken_down, morning

EARLIER = (
    load_instance(DATA / "earlier" / "instance.json"),
    load_schedule(DATA / "earlier" / "schedule.json"),
)
TRUCK = {"grade": "P", "volume": 10, "from_": "2027-03-01", "to": "2027-03-02"}


def hour_of(schedule, name):
    (start,) = (row.start for row in schedule.pickups if row.order == name)
    return 24 * (start.day - 1) + start.hour


def runs(schedule):
    return [(x.start.hour, x.hours, x.pinned) for x in schedule.production]


def with_order(instance, *more):
    return instance.replace(orders=[*instance.orders, *more])


@pytest.mark.parametrize(
    "ask",
    [
        lambda i, s: replan(with_order(i, order("NEW-1", 10, 0, 24)), s, **QUICKLY),
        lambda i, s: promise(i, s, **TRUCK | {"to": "2027-03-01"}, **QUICKLY).offer,
        lambda i, s: update(with_order(i, order("NEW-1", 10, 0, 24)), s, now=3, **QUICKLY),
        lambda i, s: solve(with_order(i, order("NEW-1", 10, 0, 24)), **QUICKLY),
        lambda i, s: solve(with_order(i, order("NEW-1", 10, 0, 24)), engine="mip"),
        lambda i, s: feasible(with_order(i, order("NEW-1", 10, 0, 24)), workers=1),
    ],
    ids=["replan", "promise", "update", "solve", "mip", "feasible"],
)
def test_the_notice_of_an_update_binds_later_commands(ask):
    first = update(depot(order("a", 10, 0, 9)), plan(a=8), now=3, notice_hours=20, **QUICKLY)
    schedule = ask(first.instance, first.schedule).schedule
    assert (hour_of(schedule, "a"), hour_of(schedule, "NEW-1")) == (8, 23)


def test_the_notice_runs_out_across_a_roll():
    first = update(depot(), plan(), now=20, notice_hours=12, **QUICKLY)
    rolled = roll_forward(first.instance, first.schedule, to=24)
    for to, status in ((8, "infeasible"), (9, "feasible")):
        truck = TRUCK | {"from_": 0, "to": to}
        assert promise(rolled.instance, rolled.schedule, **truck, **QUICKLY).status == status


def test_a_late_truck_gets_later_only_if_nothing_else_will_do_and_the_answer_says_so():
    priced = ONE_TRUCK.replace(orders=[ONE_TRUCK.orders[0].replace(late_cost=1)])
    first = broken_down(priced, plan([(30, 2)], a=36), until=30)
    pair, hour = (first.instance, first.schedule), hour_of(first.schedule, "a")
    offer = promise(*pair, **TRUCK, **QUICKLY).offer
    assert (hour_of(offer.schedule, "a"), offer.late) == (hour, ())
    assert hour_of(solve(first.instance, **QUICKLY).schedule, "a") <= hour
    rush = TRUCK | {"volume": 30, "to": "2027-03-01"}
    offer = promise(*pair, **rush, **QUICKLY).offer
    assert hour_of(offer.schedule, "a") > hour and "it was to load on" in offer.late[0].message


def test_a_pinned_run_does_not_grow_in_any_command_and_stays_marked():
    first = update(ONE_TRUCK, ITS_PLAN, now=1, pin_runs=[7], **QUICKLY)
    pair = first.instance, first.schedule
    for schedule in (
        promise(*pair, **TRUCK, **QUICKLY).offer.schedule,
        morning(first, 2, levels={"T": 10}).schedule,
        replan(
            with_order(first.instance, order("b", 10, 0, 48)), first.schedule, **QUICKLY
        ).schedule,
        solve(
            with_order(first.instance, order("b", 10, 0, 48)), start_from=first.schedule, **QUICKLY
        ).schedule,
    ):
        assert (6, 2, True) in runs(schedule)
        assert len(runs(schedule)) > 1 and not any(
            t + n == 6 or t == 8 for t, n, _ in runs(schedule)
        )
    assert runs(morning(first, 7).schedule) == [(7, 1, True)]


def test_pins_that_clash_are_named_and_can_be_released():
    instance = with_order(ONE_TRUCK, order("b", 10, 24, 48))
    old = plan([(6, 2), (30, 1)], a=20, b=40)
    first = update(instance, old, now=1, pin_runs=[7, 30], pin_pickups=["b"], **QUICKLY)
    answer = morning(first, 2, down=[(7, 9)])
    assert (answer.status, answer.schedule) == ("infeasible", None)
    assert [(x.rule, "06:00" in x.message) for x in answer.conflict] == [
        ("downtime", False),
        ("pin", True),
    ]
    answer = morning(first, 2, down=[(7, 9)], unpin=True)
    assert not answer.late and not any(x.pinned for x in answer.schedule.production)


def test_a_pin_that_only_arithmetic_refutes_is_named_alone():
    instance = with_order(ONE_TRUCK, order("b", 10, 24, 48))
    broken = instance.replace(unit={"downtime": [{"from": 0, "to": 17}]})
    pins = {"pin_pickups": ["a", "b"]}
    answer = replan(broken, plan([(6, 2), (30, 1)], a=20, b=40), **pins, **QUICKLY)
    assert [x.subject for x in answer.conflict if x.rule == "pin"] == ["a"]


def test_a_pin_past_a_shorter_end_is_not_cut():
    first = update(depot(), plan([(22, 4)]), now=1, pin_runs=[23], **QUICKLY)
    answer = morning(first, 2, days=1)
    assert {x.rule for x in answer.conflict} == {"horizon", "pin"}


def test_solve_keeps_the_pins_of_a_workbooks_own_plan(tmp_path, capsys):
    book, pinned = tmp_path / "plant.xlsx", replan(depot(), plan([(6, 2)]), pin_runs=[6])
    save_pair(depot(), book, pinned.schedule, book)
    assert run_cli(capsys, "solve", book, "-o", book, "--work-limit", 0.2)[0] == 0
    assert runs(load_plan(book)[1]) == [(6, 2, True)]


def test_the_update_command_pins_and_prints_the_news_first(tmp_path, capsys):
    paths = tmp_path / "i.json", tmp_path / "s.json"
    save_pair(ONE_TRUCK, paths[0], ITS_PLAN, paths[1])
    words = ["update", *paths, "--now", 2, "--work-limit", 1, "--down", "2/30"]
    code, printed, _ = run_cli(capsys, *words)
    assert code == 0 and "1 truck LATE" in printed.splitlines()[0]
    assert printed.index("LATE\n") < printed.index("moved the") < printed.index("Reported")
    code, printed, _ = run_cli(capsys, *words, "--pin-pickup", "a", "--json")
    assert (code, json.loads(printed)["conflict"][-1]["subject"]) == (1, "a")


def test_a_robust_plan_stays_robust_until_it_is_told_not_to():
    old = ITS_PLAN.replace(robust=True)
    assert promise(ONE_TRUCK, old, **TRUCK, **QUICKLY).offer.schedule.robust
    answer = update(ONE_TRUCK, old, now=1, runs=5, work_limit=0.2)
    assert answer.schedule.robust and answer.risk.runs == 5
    assert not update(ONE_TRUCK, old, now=1, robust=False).schedule.robust


def test_a_shipped_number_is_not_promised_again():
    first = update(ONE_TRUCK, ITS_PLAN, now=22, **QUICKLY)
    with pytest.raises(InputError, match="was shipped"):
        promise(first.instance, first.schedule, **TRUCK, order_id="a")


def test_a_promise_uses_up_a_placeholder():
    instance = depot(order("FC", 10, 0, 48, firm=False, placeholder=True))
    offer = promise(instance, plan(FC=5), **TRUCK, **QUICKLY).offer
    assert [x.id for x in offer.instance.orders] == ["NEW-1"]


def test_half_hours_and_a_delivery_within_its_lead_time():
    supply = {"name": "tanker", "grade": "P", "volume": 20, "lead_hours": 10}
    instance = depot(
        order("a", 50, 20, 24),
        step_minutes=30,
        supplies=[supply],
        unit={"downtime": [{"from": 0, "to": 48}]},
    )
    old = plan(a=20).replace(deliveries=[{"supply": "tanker", "tank": "T", "start": 12}])
    first = update(instance, old, now=Decimal("4.5"), notice_hours=0.5, **QUICKLY)
    assert first.changes == () and first.instance.log.notice_until == datetime(2027, 3, 1, 5)
    truck = TRUCK | {"volume": 20, "from_": 0}
    for pair, now in (((first.instance, first.schedule), None), ((instance, old), Decimal("4.5"))):
        offer = promise(*pair, **truck | {"to": 20}, now=now, **QUICKLY).offer
        starts = [x.start for x in offer.schedule.deliveries]
        assert starts[0] == datetime(2027, 3, 1, 12) and starts[1] >= datetime(2027, 3, 1, 14, 30)


def past(schedule):
    before = [x for x in (*schedule.production, *schedule.pickups) if x.start < EARLIER[0].as_of]
    return sorted(map(str, before))


def test_the_past_that_an_earlier_release_kept_in_the_schedule_stays():
    instance, old = EARLIER
    early = replan(*EARLIER, now="2027-03-24T02:00", change_cost=0, **QUICKLY)
    assert "as of Wed 24 Mar 20:00" in early.warnings[-1]
    for answer in (early, solve(instance, start_from=old, **QUICKLY)):
        assert past(answer.schedule) == past(old) and check(instance, answer.schedule).valid
    for refused in (solve, feasible, lambda i: roll_forward(i, old, to="2027-03-24")):
        with pytest.raises(InputError, match="as_of"):
            refused(instance)


def test_an_order_that_an_earlier_release_left_without_a_place_is_firm_again():
    marked = order("a", 20, 0, 5, firm=False, late_cost=0)
    answer = update(depot(marked, as_of=6), plan(), now=7, **QUICKLY)
    assert answer.instance.orders[0].firm and answer.late[0].pickup >= datetime(2027, 3, 1, 19)
