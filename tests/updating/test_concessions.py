"""What an update gives up is recorded beside the user's values, and is taken back."""

import pytest

from cpsched import (
    Event,
    Instance,
    Schedule,
    check,
    load_instance,
    load_schedule,
    replan,
    roll_forward,
    solve,
    update,
    why_left_out,
)
from tests.advice.support import depot, order, plan
from tests.rules.cases import SITE, plant
from tests.support import DATA, INSTANCES
from tests.updating.support import ITS_PLAN, ONE_TRUCK, QUICKLY, broken_down, morning


def test_a_short_search_keeps_every_order_through_two_days_of_breakdown():
    name = "medium-demand-low-stock-31d.json"
    month = load_instance(INSTANCES / name), load_schedule(DATA / "reference" / name)
    answer = update(*month, now=246, down=[(244, 294)], work_limit=0.3)
    assert answer.late and all(order.pickup for order in answer.late)


def test_lateness_is_recorded_beside_the_order_and_taken_back_when_the_unit_is():
    first = broken_down(ONE_TRUCK, ITS_PLAN, until=30)
    assert first.instance.orders == ONE_TRUCK.orders and first.late[0].worse
    assert [(x.kind, x.subject) for x in first.instance.concessions] == [("late", "a")]
    second = morning(first, 3, events=[Event(kind="up", start=4)])
    assert (second.instance.concessions, second.late) == ((), ())
    assert second.taken_back == ("a is no longer late",)


def test_a_price_for_lateness_survives_a_morning_without_a_place():
    instance = ONE_TRUCK.replace(orders=[ONE_TRUCK.orders[0].replace(late_cost=50)])
    first = broken_down(instance, ITS_PLAN, until=50)
    assert first.instance.orders == instance.orders and first.late[0].pickup is None
    second = morning(first, 26, days=3)
    assert second.instance.orders == instance.orders and second.instance.concessions == ()
    assert second.verdict.cost_by_component["late_orders"] == 2 * 50 * 50


def test_an_order_that_is_not_firm_stays_so():
    instance = ONE_TRUCK.replace(orders=[ONE_TRUCK.orders[0].replace(firm=False, late_cost=0)])
    answer = morning(update(instance, ITS_PLAN, now=1, **QUICKLY), 2)
    assert answer.instance.orders == instance.orders


@pytest.mark.parametrize(
    ("grade", "tank", "kind"),
    [
        ({"min_production": 400}, {"capacity": 500}, "min-production"),
        ({}, {"capacity": 500, "min_final": 430}, "min-final"),
    ],
)
def test_a_total_is_lowered_by_what_is_lost_and_regained_in_part(grade, tank, kind):
    instance = depot(grade=grade, tank=tank)
    first = broken_down(instance, plan([(8, 40)]), until=20)
    assert [(x.kind, x.tonnes) for x in first.instance.concessions] == [(kind, 120)]
    second = morning(first, 3, events=[Event(kind="up", start=12)])
    assert [(x.kind, x.tonnes) for x in second.instance.concessions] == [(kind, 40)]
    assert (second.instance.grades, second.instance.tanks) == (instance.grades, instance.tanks)


@pytest.mark.parametrize("command", [replan, solve])
def test_other_commands_take_back_what_fits_again(command):
    first = broken_down(ONE_TRUCK, ITS_PLAN, until=30)
    mended = first.instance.replace(unit={})
    schedule = {"schedule" if command is replan else "start_from": first.schedule}
    answer = command(mended, **schedule, **QUICKLY)
    assert answer.instance.concessions == () and answer.bound is None
    assert check(mended, answer.schedule).valid and check(answer.instance, answer.schedule).valid


def test_a_receipt_waits_for_room_and_comes_on_time_once_there_is_some():
    receipt = {"tank": "T", "volume": 190, "start": "2027-03-01T20:00"}
    instance = depot(order("a", 30, "2027-03-01", "2027-03-02"), receipts=[receipt])
    first = update(
        instance, plan(a=19), now=1, events=[Event(kind="cancelled", subject="a")], **QUICKLY
    )
    assert first.instance.receipts == instance.receipts
    assert [(x.kind, x.tonnes) for x in first.instance.concessions] == [("receipt", 20)]
    assert morning(first, 2, levels={"T": 5}).instance.concessions == ()
    later = morning(first, 25)
    assert later.instance.tanks[0].initial == 200
    assert [x.volume for x in later.instance.receipts] == [20]


def test_a_longer_horizon_leaves_the_maximum_and_later_orders_as_typed():
    instance = depot(grade={"max_production": 10})
    orders = [
        order("soon", 60, "2027-03-04", "2027-03-04"),
        order("far", 10, "2027-05-03", "2027-05-03"),
    ]
    answer = update(instance.replace(orders=orders), plan(), now=1, **QUICKLY)
    assert (answer.instance.grades, answer.instance.later_orders) == (instance.grades, "required")
    assert [x.order for x in answer.schedule.pickups] == ["soon"] and not answer.late
    (far,) = why_left_out(answer.instance, answer.schedule).orders
    assert far.reason == "due-later" and "4 May" in far.message


def test_costs_are_compared_over_the_same_days_and_the_log_keeps_what_happened():
    instance = depot(order("a", 50, 0, 24), order("b", 20, 30, 48))
    old = plan([(2, 4)], a=12, b=40)
    calm = update(instance, old, now=26, **QUICKLY).comparison
    assert (calm.days, calm.before, calm.after, calm.made) == (1, 0, 0, 0)
    loaded = Event(kind="loaded", subject="a", tonnes=48)
    answer = update(
        instance, old, now=26, down=[(5, 6)], events=[loaded], levels={"T": 11}, **QUICKLY
    )
    assert (answer.comparison.after, answer.comparison.made) == (1, 10)
    log = morning(answer, 3).instance.log
    assert [(x.planned, x.tonnes) for x in (*log.made[:1], *log.loaded, *log.gauged)] == [
        (40, 30),
        (50, 48),
        (12, 11),
    ]


def test_a_sales_target_that_is_out_of_reach_does_not_take_the_handshake_with_it():
    grade = {"min_production": 100, "forecast": {"mean": 30, "std": 0}}
    instance = depot(order("gone", 30, 0, 6, firm=False), grade=grade)
    answer = update(instance, plan([(10, 10)]), now=8, down=[(8, 25)], **QUICKLY)
    assert [(x.kind, x.tonnes) for x in answer.instance.concessions] == [("service-level", 30)]


def test_a_roll_ships_no_placeholder_and_leaves_a_plan_that_can_be_kept():
    orders = (
        order(name, 10, t, t + 24, firm=False, placeholder=True)
        for name, t in (("p", 0), ("q", 24))
    )
    instance = depot(*orders, grade={"forecast": {"mean": 20, "std": 0}})
    rolled = roll_forward(instance, plan(p=3, q=30), to=24)
    assert (rolled.valid, rolled.instance.shipped, rolled.instance.tanks[0].initial) == (
        True,
        (),
        30,
    )
    assert [(x.sold, x.lapsed) for x in rolled.instance.state.grades] == [(0, 10)]
    assert not rolled.instance.concessions


def test_an_output_that_was_put_off_lands_when_the_plan_says():
    outputs = [{"tank": "C1", "grade": "crude", "volume": 30, "start": 2}]
    put_off = {"kind": "receipt", "subject": "C1", "tonnes": 10, "due": 2, "until": 20}
    state = {"at": 1, "units": [{"unit": "reactor", "outputs": outputs}]}
    instance = plant({"state": state, "concessions": [put_off]}, SITE)
    after = update(instance, Schedule(), now=8, **QUICKLY).instance
    assert after.tanks[1].initial == 20 + 20
    assert [(x.tank, x.volume, x.start.hour) for x in after.receipts] == [("C1", 10, 20)]


def test_a_total_that_is_out_of_reach_is_missed_by_no_more_than_it_must_be():
    instance = depot(grade={"min_production": 370}, tank={"capacity": 500})
    answer = update(instance, plan([(0, 37)]), now=0, down=[(0, 40)], **QUICKLY)
    assert [(x.kind, x.tonnes) for x in answer.instance.concessions] == [("min-production", 290)]


@pytest.mark.parametrize(
    ("robust", "days"), [(True, {"missed": 4, "paying": 2}), (False, {"missed": 2, "paying": 4})]
)
def test_a_robust_update_gives_an_overdue_truck_a_free_slot_and_not_a_paying_ones(robust, days):
    def order(name, day, **more):
        when = f"2027-03-0{day}"
        return {"id": name, "grade": "G", "volume": 10, "from": when, "to": when, **more}

    orders = [order("missed", 1), order("paying", 2, late_cost=5), order("firm", 3)]
    plant = {"start": "2027-03-01", "days": 5, "gantry": {"slots_per_day": 1}, "orders": orders}
    plant["grades"] = [{"name": "G", "rate": 1, "holding_cost": 1}]
    plant["tanks"] = [{"name": "T", "grade": "G", "capacity": 100, "initial": 50}]
    pickups = [{"order": x["id"], "tank": "T", "start": f"{x['from']}T20:00"} for x in orders]
    updated = update(
        Instance.from_dict({"format": 1, **plant}),
        Schedule.from_dict({"format": 1, "pickups": pickups}),
        now="2027-03-02T06:00",
        no_shows=["missed"],
        robust=robust,
        runs=0,
        work_limit=0.5,
    )
    assert {x.order: x.start.day for x in updated.schedule.pickups} == days | {"firm": 3}
