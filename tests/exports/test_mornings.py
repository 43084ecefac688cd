"""`update` with an export: the stocks and the open orders that follow."""

import os
import re
from collections import Counter
from datetime import datetime, time
from decimal import Decimal

import pytest

import cpsched
from cpsched import Event, Instance, Schedule
from cpsched.files.order_list import order_list
from cpsched.planning.advance import advance
from cpsched.planning.order_book import require_new_number
from tests.exports import erp
from tests.files.support import refused
from tests.support import DATA, run_cli

MORNINGS = DATA / "mornings"
SMALL = cpsched.load_instance(MORNINGS / "empty-export" / "plant.json")
SMALL_PLAN = cpsched.load_schedule(MORNINGS / "empty-export" / "plan.json")
HEADER = "Sales Order,Status,Item Code,Qty,Delivery Date"


def stocks(instance):
    return {tank.name: tank.initial for tank in instance.tanks}


def tonnes(orders):
    return {x.id: getattr(x, "loaded", None) or x.volume for x in orders}


def command(capsys, tmp_path, name, *more):
    folder, outputs = MORNINGS / name, (tmp_path / "plan.json", tmp_path / "plant.json")
    code, _, err = run_cli(
        capsys,
        *("update", folder / "plant.json", folder / "plan.json", "--now", "2027-03-23T07:00"),
        *("--orders", folder / "today.csv", "--work-limit", 1, *more),
        *("-o", outputs[0], "--save-instance", outputs[1]),
    )
    if code:
        return code, err
    return cpsched.load_instance(outputs[1]), cpsched.load_schedule(outputs[0])


@pytest.mark.parametrize(
    ("name", "options", "shipped", "still_open", "levels"),
    [
        ("cancelled-booked-as-shipped", (), {}, {"SO-12": 22, "SO-13": 20}, (150, 150)),
        (
            "delivered-booked-as-cancelled",
            (),
            {"SO-11": 24, "SO-12": 22},
            {"SO-13": 20},
            (126, 128),
        ),
        (
            "partly-delivered-update",
            ("--days-late", 2),
            {"SO-11/1": 24},
            {"SO-11/2": 24},
            (126, 150),
        ),
        (
            "backorder-dropped",
            ("--loaded", "SO-11=15"),
            {"SO-11/1": 15},
            {"SO-11": 9, "SO-12": 22},
            (135, 150),
        ),
    ],
)
def test_the_export_is_believed(capsys, tmp_path, name, options, shipped, still_open, levels):
    instance, schedule = command(capsys, tmp_path, name, *options)
    assert (tonnes(instance.shipped), tonnes(instance.orders)) == (shipped, still_open)
    assert tuple(stocks(instance).values()) == levels
    assert {pickup.order for pickup in schedule.pickups} == still_open.keys()
    assert cpsched.check(instance, schedule).valid


def test_an_empty_export_stops_with_nothing_written(capsys, tmp_path):
    code, err = command(capsys, tmp_path, "empty-export")
    assert (code, "lists no order" in err, list(tmp_path.iterdir())) == (2, True, [])
    assert command(capsys, tmp_path, "empty-export", "--trust-export")[0].orders == ()


class Days:
    """Follows a plan from one export to the next, without planning again."""

    def __init__(self, tmp_path, instance=SMALL, schedule=SMALL_PLAN):
        self.path, self.instance, self.schedule = tmp_path / "today.csv", instance, schedule

    def morning(self, day, *lines, events=(), saved=None, trusted=False):
        listed = None
        if lines:
            self.path.write_text("\n".join(lines))
            os.utime(self.path, (saved or 1e9 + day,) * 2)
            listed = order_list(self.instance, self.path, trusted=trusted)
        now = self.instance.clock.step(datetime(2027, 3, day, 7))
        answer = advance(self.instance, self.schedule, now, events, listed)
        self.instance, self.schedule = (
            Instance.from_dict(answer.instance.to_dict()),
            answer.schedule,
        )
        self.orders = {order.id: order for order in self.instance.orders}
        return [fact.message for fact in answer.facts]


def row(name, status="Open", tonnes=24, day=25, grade="A"):
    return f"{name},{status},{grade},{tonnes},2027-03-{day}"


def with_orders(*orders):
    usual = {"grade": "A", "volume": 24, "from": "2027-03-25", "to": "2027-03-25"}
    return SMALL.replace(orders=[usual | order for order in orders])


@pytest.mark.parametrize(
    ("known", "listed", "stops"), [(9, 4, True), (10, 5, False), (5, 1, False)]
)
def test_an_export_that_cancels_most_orders_stops(tmp_path, known, listed, stops):
    days = Days(tmp_path, with_orders(*({"id": n} for n in range(known))), Schedule())
    lines = (HEADER, *map(row, range(listed)))
    if stops:
        assert "would cancel 5 of the 9" in refused(days.morning, 23, *lines)
    days.morning(23, *lines, trusted=stops)
    assert len(days.orders) == listed


def test_an_older_export_is_known_by_its_file_its_title_or_its_orders(tmp_path):
    days, lines = Days(tmp_path), (HEADER, row("SO-12", grade="B"), row("SO-13"))
    days.morning(23, "Open orders, printed on 23.03.2027 06:10", *lines)
    assert "was saved on" in refused(days.morning, 24, *lines, saved=1e8)
    assert "is of 2027-03-22" in refused(days.morning, 24, "As of:,2027-03-22", *lines)
    assert "looks older" in refused(days.morning, 24, *lines[:2], row("SO-11", day=22))
    days.morning(24, "As of 2027-03-23", *lines, saved=1e8)


def test_a_shipped_number_is_not_accepted_again(tmp_path):
    days, other = Days(tmp_path), row("SO-12", grade="B", tonnes=22, day=28)
    days.morning(23, HEADER, other)
    facts = days.morning(24, HEADER, other, row("SO-11", tonnes=30))
    assert (list(days.orders), stocks(days.instance)["TA"]) == (["SO-12"], 126)
    assert "SO-11 is listed as open, but has loaded: it is shipped" in facts
    again = cpsched.add_orders(days.instance, days.path, replace=True)
    assert [order.id for order in again.instance.orders] == ["SO-12"]
    assert "was shipped on Mon 22 Mar" in refused(require_new_number, days.instance, "SO-11")


def test_a_truck_that_only_the_plan_shipped_comes_back_with_its_tonnes(tmp_path):
    days = Days(tmp_path)
    days.morning(23)
    days.morning(24, HEADER, row("SO-11", "Cancelled"), row("SO-12", grade="B"))
    assert (days.instance.shipped, stocks(days.instance)["TA"]) == ((), 150)


def test_an_erp_that_lags_behind_a_report_ships_nothing_twice(tmp_path):
    days, header = Days(tmp_path), "Order,Product,Qty,Delivered,Due"
    loaded = Event(kind="loaded", subject="SO-11", tonnes=15)
    days.morning(23, header, "SO-11,A,24,0,2027-03-26", events=[loaded])
    assert (days.orders, stocks(days.instance)["TA"]) == ({}, 135)
    days.morning(24, header, "SO-11,A,24,15.2,2027-03-26")
    assert tonnes(days.instance.orders) == {"SO-11": Decimal("8.8")}
    assert stocks(days.instance)["TA"] == Decimal("134.8")


@pytest.mark.parametrize(
    ("header", "part", "stale"), [("Qty,Delivered", "24,10", "24,0"), ("Open qty", "14", "24")]
)
def test_an_export_that_lacks_a_known_part_delivery_keeps_the_rest(tmp_path, header, part, stale):
    days = Days(tmp_path)
    for day, figures in ((23, part), (24, stale), (25, part)):
        days.morning(day, f"Order,Product,Due,{header}", f"SO-11,A,2027-03-28,{figures}")
        assert (tonnes(days.instance.orders), stocks(days.instance)["TA"]) == ({"SO-11": 14}, 140)


def test_the_cancellation_of_a_shipped_order_is_told_and_a_no_show_undoes_it(tmp_path):
    days, other = Days(tmp_path), row("SO-12", grade="B", tonnes=22, day=28)
    days.morning(23, HEADER, other)
    lines = (HEADER, other, row("SO-11", "Cancelled"))
    assert any("report its no-show" in fact for fact in days.morning(24, *lines))
    days.morning(25, *lines, events=[Event(kind="no-show", subject="SO-11")])
    assert (list(days.orders), stocks(days.instance)["TA"]) == (["SO-12"], 150)


def test_tonnes_that_are_added_or_assumed_are_told(tmp_path):
    days, header = Days(tmp_path), "Order,Product,Qty,Delivered,Due"
    days.morning(23, header, "SO-11,A,24,24,2027-03-28")
    facts = days.morning(24, header, "SO-11,A,44,24,2027-03-28", "SO-20,A,24,10,2027-03-28")
    assert "SO-11 has 20 t more to load" in facts
    assert "SO-20 has delivered 10 t, taken to be out of the stocks" in facts


def test_an_order_that_came_and_left_between_two_exports_leaves_the_tank_once(tmp_path):
    days = Days(tmp_path, with_orders(), Schedule())
    lines = ["Order,Product,Qty,Due,Shipped date", "1,A,24,2027-03-22,2027-03-22"]
    for day in (23, 24):
        days.morning(day, *lines, "2,A,20,2027-03-02,2027-03-02")
        assert stocks(days.instance)["TA"] == 126


def test_a_vessel_that_is_loading_is_still_open_in_the_erp(tmp_path):
    vessel = {"id": "V", "volume": 100, "from": "2027-03-22", "vessel_rate": 2}
    plan = Schedule(pickups=[{"order": "V", "tank": "TA", "start": "2027-03-23T02:00"}])
    days = Days(tmp_path, with_orders(vessel), plan)
    for day, status, level in ((23, "Open", 140), (24, "Open", 92), (26, "Completed", 50)):
        days.morning(day, HEADER, row("V", status, tonnes=100))
        assert stocks(days.instance)["TA"] == level


def test_an_agreed_window_lasts_until_the_erp_moves_the_order(tmp_path):
    days = Days(tmp_path)
    agreed = Event(kind="no-show", subject="SO-11", start="2027-03-26", end="2027-03-26")
    days.morning(23, events=[agreed])
    for day, listed, window in ((24, 22, 26), (25, 22, 26), (25, 30, 30)):
        days.morning(day, HEADER, row("SO-11", day=listed))
        assert days.orders["SO-11"].from_.day == window


def test_what_the_user_typed_survives_changes_and_a_block(tmp_path):
    typed = {"late_cost": 50, "firm": False, "onsite_only": True, "truck_size": 12}
    days = Days(tmp_path, with_orders({"id": "1"} | typed), Schedule())
    days.morning(22, HEADER, row(1, "On hold"))
    assert days.orders == {}
    days.morning(23, HEADER, row(1, "On hold"))
    assert days.morning(24, HEADER, row(1, tonnes=30))[-1].startswith("1 is released")
    assert days.orders["1"].to_dict().items() >= (typed | {"volume": 30}).items()


def test_placeholders_are_never_shipped_or_cancelled_and_real_orders_use_them_up(tmp_path):
    windows = {"FC-0001": ("22", "24"), "FC-0002": ("25", "26"), "FC-0003": ("29", "31")}
    soft = [
        {"id": name, "from": f"2027-03-{a}", "to": f"2027-03-{b}", "firm": False}
        for name, (a, b) in windows.items()
    ]
    plan = Schedule(pickups=[{"order": "FC-0001", "tank": "TA", "start": "2027-03-22T08:00"}])
    days = Days(tmp_path, with_orders(*soft), plan)
    days.morning(23, HEADER, row("SO-1", tonnes=30, day=30))
    assert tonnes(days.instance.orders) == {"FC-0001": 24, "FC-0002": 18, "SO-1": 30}
    assert (days.instance.shipped, stocks(days.instance)["TA"]) == ((), 150)


@pytest.mark.parametrize("layout", [erp.sap_in_german, erp.erpnext, erp.netsuite])
def test_twenty_mornings_match_the_ledger(tmp_path, layout):
    system, path = erp.Erp(layout.__name__), tmp_path / "today.csv"
    instance = cpsched.add_orders(erp.PLANT, system.export(path, layout)).instance
    schedule = cpsched.solve(instance, work_limit=0.2, workers=1).schedule
    for _ in range(20):
        system.live_a_day()
        now, orders = datetime.combine(system.today, time(6)), system.export(path, layout)
        answer = cpsched.update(instance, schedule, now=now, orders=orders, work_limit=0.2)
        instance, schedule = Instance.from_dict(answer.instance.to_dict()), answer.schedule
        found = Counter()
        for order in instance.orders:
            found[int(re.match(r"\d+", order.id)[0])] += order.volume
        assert (stocks(instance), found) == (system.stock, system.open_tonnes())
        assert cpsched.check(instance, schedule).valid
    assert {item.state for item in system.items} >= {"open", "delivered", "cancelled"}


def test_a_workbook_keeps_blocks_agreements_and_earlier_deliveries(tmp_path):
    days, book = Days(tmp_path), tmp_path / "plant.xlsx"
    agreed = Event(kind="no-show", subject="SO-11", start="2027-03-26", end="2027-03-26")
    lines = ("SO-11,A,34,10,2027-03-22,", "SO-12,B,22,0,2027-03-25,yes")
    days.morning(23, "Order,Product,Qty,Delivered,Due,Blocked", *lines, events=[agreed])
    cpsched.save_instance(days.instance, book)
    loaded = cpsched.load_instance(book)
    assert (loaded.orders, loaded.log) == (days.instance.orders, days.instance.log)
    assert (loaded.orders[0].delivered, loaded.log.blocked[0].id) == (10, "SO-12")
