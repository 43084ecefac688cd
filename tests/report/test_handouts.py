"""The operator's and the dispatcher's sheets, against the two worked examples."""

from datetime import date, datetime

from cpsched.examples import path_of
from cpsched.files.store import load_instance
from cpsched.handouts import DISPATCHER_COLUMNS, dispatcher_rows, operator_rows, purchase_rows
from cpsched.problem.schedule import Schedule
from tests.report.support import example, two_stage, works


def of(rows, activity):
    return [row for row in rows if row["activity"] == activity]


def test_a_tank_is_released_when_the_rules_say():
    releases = {x["from"]: x["start"] for x in of(operator_rows(*example()), "test release")}
    assert releases["B1"] == datetime(2027, 3, 1, 18)
    assert releases["A3"] == datetime(2027, 3, 3, 7)


def test_a_changeover_ends_where_the_new_product_starts():
    rows = operator_rows(*example())
    first_of_b = next(row for row in of(rows, "run") if row["grade"] == "B")
    assert (of(rows, "changeover")[0]["end"], of(rows, "changeover")[0]["remark"]) == (
        first_of_b["start"],
        "A to B",
    )


def test_every_stop_that_is_long_enough_is_a_cleaning():
    instance, _ = example()
    unit = instance.unit.replace(cleaning={"after_hours": 10, "hours": 3})
    runs = [{"tank": "A2", "start": start, "hours": 2} for start in (4, 8, 13)]
    rows = operator_rows(instance.replace(unit=unit), Schedule.from_dict({"production": runs}))
    assert [(x["start"].hour, x["hours"]) for x in of(rows, "cleaning")] == [(10, 3), (15, 3)]


def test_batches_name_their_unit_and_tanks():
    instance, schedule = two_stage()
    listed = of(operator_rows(instance, schedule), "batch")
    assert [(x["unit"], x["tonnes"], x["into"]) for x in listed] == [
        (x.unit, x.size, ", ".join(x.into)) for x in schedule.batches
    ]


def test_the_dispatcher_sees_lateness_and_the_orders_own_columns():
    instance, _ = example()
    extra = {"Customer": "Acme", "Tank": "theirs"}
    order = {"id": "X", "grade": "A", "volume": 30, "from": 0, "to": 8, "extra": extra}
    pickups = [{"order": f"X/{n}", "tank": "A1", "start": h} for n, h in ((2, 9), (1, 7))]
    first, second = dispatcher_rows(
        instance.replace(orders=[order | {"truck_size": 20}]),
        Schedule.from_dict({"pickups": pickups}),
    )
    assert list(first) == [*DISPATCHER_COLUMNS, "Customer", "Tank (order)"]
    assert list(second.values()) == [
        *(date(2027, 3, 1), "09:00", "X/2", "A", 10, "A1", "on site", 2, "Acme", "theirs")
    ]
    assert first["hours late"] is None


def test_blending_is_shown_and_downtime_and_changeovers_of_no_length_are_not():
    instance, schedule = example()
    (blending,) = of(operator_rows(instance, schedule), "blending")
    assert [blending[x] for x in ("hours", "tonnes", "from", "into")] == [4, 2, "Z1", "A2"]
    priced = [{"from": "A", "to": "B", "cost": 5}]
    unit = instance.unit.replace(changeovers=priced, downtime=[{"from": 20, "to": 24}])
    plan = Schedule(production=[{"tank": "B1", "start": 3}])
    rows = operator_rows(instance.replace(unit=unit), plan)
    assert {row["activity"] for row in rows} == {"run", "standing", "test release"}


def test_a_works_has_half_hours_a_lab_a_tank_change_a_vessel_and_purchases():
    rows = operator_rows(*works())
    assert of(rows, "tank change")[0]["remark"] == "red to blue; write off 2 t"
    assert [(x["activity"], x["start"], x["hours"]) for x in rows[-2:]] == [
        ("test release", datetime(2027, 3, 2, 8, 30), None),
        ("vessel loading", datetime(2027, 3, 2, 8, 30), 1.5),
    ]
    assert dispatcher_rows(*works())[-1]["site"] == "jetty"
    calls = [(x["call by"].hour, x["arrives"].hour, x["state"]) for x in purchase_rows(*works())]
    assert calls == [(0, 4, "to call"), (1, 5, "to call")]


def test_a_changeover_waits_for_a_closed_shift():
    instance, _ = example()
    calendars = [{"name": "days", "open": [{"from": 0, "to": 4}, {"from": 20, "to": 30}]}]
    changeovers = [{"from": "A", "to": "B", "idle_hours": 3}]
    unit = instance.unit.replace(shifts="days", changeovers=changeovers)
    plan = Schedule(production=[{"tank": "B1", "start": 21}])
    rows = operator_rows(instance.replace(calendars=calendars, unit=unit), plan)
    assert [(x["start"].hour, x["hours"]) for x in of(rows, "changeover")] == [(2, 2), (20, 1)]
    assert [x["remark"] for x in of(rows, "changeover")] == [
        "A to B, part 1 of 2",
        "A to B, part 2 of 2",
    ]
    assert [(x["start"].hour, x["hours"]) for x in of(rows, "standing")] == [(0, 2), (22, 8)]


def test_a_continuous_unit_is_told_when_to_stand_and_a_release_says_when_it_ends():
    instance, _ = example()
    runs = [{"tank": "A2", "start": start, "hours": 2} for start in (4, 40)]
    rows = operator_rows(instance, Schedule(production=runs))
    assert [x["hours"] for x in of(rows, "standing")] == [4, 34, 30]
    assert [x["remark"] for x in of(rows, "test release") if x["from"] == "A2"] == [
        "A2 may be drawn from now until Tue 2 Mar 16:00",
        "A2 may be drawn from now",
    ]
    assert not of(operator_rows(instance, Schedule()), "standing")


def test_a_batch_names_the_tank_of_each_ingredient():
    batch = {"unit": "blender 1", "recipe": "HYD 46", "start": 6, "size": 30}
    plan = Schedule(batches=[batch | {"feeds": ["R1", "R2", "R3"], "into": ["F2"]}])
    (row,) = of(operator_rows(load_instance(path_of("blending")), plan), "batch")
    assert row["remark"] == (
        "takes 18 t of light base (R1), 9 t of heavy base (R2), 3 t of additive (R3)"
    )


def test_the_dispatcher_can_tell_a_firm_order_from_one_that_may_not_come():
    instance, _ = example()
    kinds = [{"firm": True}, {"firm": False}, {"firm": False, "placeholder": True}]
    usual = {"grade": "A", "volume": 1, "from": 0, "to": 8}
    orders = [usual | kind | {"id": f"X{n}"} for n, kind in enumerate(kinds)]
    plan = Schedule(pickups=[{"order": f"X{n}", "tank": "A1", "start": n} for n in range(3)])
    rows = dispatcher_rows(instance.replace(orders=orders), plan)
    assert [x["remark"] for x in rows] == [None, "not firm", "forecast, not yet ordered"]
