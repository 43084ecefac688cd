"""The operator's and the dispatcher's sheets, against the two worked examples."""

from datetime import date, datetime

from cpsched.handouts import DISPATCHER_COLUMNS, dispatcher_rows, operator_rows
from cpsched.problem.schedule import Schedule
from tests.report.support import example, two_stage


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
