"""Saving over a workbook that its owner has added to."""

import builtins
import os
import shutil
from datetime import date
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
from openpyxl.chart import BarChart, Reference
from openpyxl.comments import Comment
from openpyxl.worksheet.table import Table

from cpsched.checker import check
from cpsched.files.disk import require_writable
from cpsched.files.sheets import Sheet
from cpsched.files.store import (
    load_instance,
    load_plan,
    load_schedule,
    save_instance,
    save_plan,
    save_schedule,
)
from tests.files.support import edit, refused, rewrite_part, workbook
from tests.support import DATA, EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE

NEW = {"id": "new", "grade": "MEG", "volume": 7, "from": "2027-03-25", "to": "2027-03-26"}
ORDERS_XML = "xl/worksheets/sheet6.xml"


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(DATA / "week" / "plant.xlsx", tmp_path))


def rows_of(path, sheet):
    header, *rows = openpyxl.load_workbook(path)[sheet].values
    return [dict(zip(header, row, strict=True)) for row in rows]


def without_extras(orders):
    return [order.replace(extra={}) for order in orders]


def test_added_cells_stay_beside_their_orders_however_these_move(path):
    def annotate(book):
        book["orders"]["H4"].comment = Comment("ring first", "planner")
        book["tanks"]["J1"], book["tanks"]["J3"] = "Inspected", "May"

    edit(path, annotate)
    before = {str(row["id"]): row for row in rows_of(path, "orders")}
    instance = load_instance(path)
    assert instance.orders[0].extra == {"Customer": "Customer 1", "Haulier": "Haulier 1"}
    orders = without_extras(reversed(instance.orders[1:]))
    orders.insert(3, NEW | {"late_cost": 2, "extra": {"Customer": "=C", "PO": "0071"}})
    tanks = [instance.tanks[1].replace(heel=4), *instance.tanks[2:], instance.tanks[0]]
    changed = instance.replace(orders=orders, tanks=tanks, later_orders="deferred")
    assert save_instance(changed, path) == path

    loaded, book = load_instance(path), openpyxl.load_workbook(path)
    assert without_extras(loaded.orders) == without_extras(changed.orders)
    assert (loaded.tanks, loaded.later_orders) == (changed.tanks, "deferred")
    assert loaded.orders[3].extra == {"Customer": "=C", "PO": "0071"}
    for row in rows_of(path, "orders"):
        assert row["id"] == "new" or row.items() >= before[str(row["id"])].items()
    assert [row[0].value for row in book["orders"] if row[7].comment] == [4500102]
    assert rows_of(path, "tanks")[0].items() >= {"site": "On-site", "Inspected": "May"}.items()
    assert book["my notes"]["A1"].value == "confirm Friday's slots"
    assert "Haulier: Haulier 1" in book["removed rows"]["C2"].value


def test_formulas_follow_their_rows_and_keep_their_results(path):
    def add_formulas(book):
        orders, notes = book["orders"], book["my notes"]
        orders["J1"] = "Value"
        for r in range(2, 42):
            orders[f"J{r}"] = f"=C{r}*'my notes'!$B$1"
        orders.add_table(Table(displayName="Orders", ref="A1:J41"))
        orders["A43"], orders["C43"] = "Total", "=SUM(C2:C41)"
        notes["B1"], notes["B2"], notes["B3"] = 900, "=orders!C5", "=SUM(orders!C:C)"
        chart = BarChart()
        chart.add_data(Reference(orders, min_col=3, min_row=2, max_row=41))
        notes.add_chart(chart, "D2")
        book["tanks"]["E2"] = "=60+60"

    edit(path, add_formulas)
    rewrite_part(path, "xl/worksheets/sheet4.xml", lambda x: x.replace(b"<v />", b"<v>120</v>"))
    instance = load_instance(path)
    orders = [*instance.orders[1:], NEW, NEW | {"id": "newer"}]
    assert save_instance(instance.replace(orders=orders), path) == path

    book = openpyxl.load_workbook(path)
    assert [book["orders"][f"J{r}"].value for r in range(2, 43)] == [
        f"=C{r}*'my notes'!$B$1" for r in range(2, 43)
    ]
    assert book["orders"]["C44"].value == "=SUM(C2:C42)"
    assert book["orders"].tables["Orders"].ref == "A1:J42"
    assert book["my notes"]["B2"].value == "=orders!C4"
    assert book["my notes"]._charts[0].series[0].val.numRef.f.endswith("$C$2:$C$42")
    assert (book["tanks"]["E2"].value, load_instance(path).tanks[0].initial) == ("=60+60", 120)


def formula_in(path, sheet, part, cell, formula, result):
    edit(path, lambda book: book[sheet].__setitem__(cell, formula))
    rewrite_part(path, part, lambda xml: xml.replace(b"<v />", b"<v>%d</v>" % result))


@pytest.mark.parametrize("change", [{"initial": 50}, {"capacity": 300}])
def test_a_formula_that_cannot_stay_sends_the_result_beside(path, caplog, change):
    formula_in(path, "tanks", "xl/worksheets/sheet4.xml", "E2", "=D2*0.6", 120)
    before, instance = path.read_bytes(), load_instance(path)
    changed = instance.replace(tanks=[instance.tanks[0].replace(**change), *instance.tanks[1:]])
    written = save_instance(changed, path)
    assert (written.name, path.read_bytes()) == ("plant-new.xlsx", before)
    assert "would lose the formula in tanks!E2" in caplog.text
    assert load_instance(written) == changed
    assert openpyxl.load_workbook(written)["tanks"]["E2"].data_type == "n"


def test_what_cannot_be_kept_is_never_replaced(tmp_path, caplog):
    path, instance = tmp_path / "a.xlsx", load_instance(EXAMPLE_INSTANCE)
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("mine").insert_textbox("B2", "a drawing")
    own = workbook(tmp_path / "b.xlsx", tanks=[["who", "when"], ["me", "today"]])
    (tmp_path / "c.xlsx").write_text("not a workbook")
    for target, why in ((path, "text boxes"), (own, "in the way"), (tmp_path / "c.xlsx", "is no")):
        before = target.read_bytes()
        written = save_instance(instance, target)
        assert (target.read_bytes(), load_instance(written)) == (before, instance)
        assert why in caplog.text


def test_drop_downs_as_excel_stores_them_survive(path):
    menu = (
        b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}" xmlns:x14="x14" xmlns:xm="xm">'
        b'<x14:dataValidations><x14:dataValidation type="list" allowBlank="1"><x14:formula1>'
        b"<xm:f>grades!$A$2:$A$9</xm:f></x14:formula1><xm:sqref>K2:K99</xm:sqref>"
        b"</x14:dataValidation></x14:dataValidations></ext></extLst></worksheet>"
    )
    rewrite_part(path, ORDERS_XML, lambda xml: xml.replace(b"</worksheet>", menu))
    assert save_instance(load_instance(path), path) == path
    menus = openpyxl.load_workbook(path)["orders"].data_validations.dataValidation
    assert (str(menus[-1].sqref), menus[-1].formula1) == ("K2:K99", "grades!$A$2:$A$9")


def test_a_column_in_kilograms_stays_in_kilograms(path):
    def to_kilograms(book):
        book["orders"]["C1"] = "volume (kg)"
        for (cell,) in book["orders"]["C2:C41"]:
            cell.value *= 1000

    edit(path, to_kilograms)
    instance = load_instance(path)
    assert save_instance(instance.replace(orders=[*instance.orders, NEW]), path) == path
    assert rows_of(path, "orders")[-1]["volume (kg)"] == 7000


def test_one_workbook_holds_plant_and_plan_and_each_save_keeps_the_other(path, caplog):
    instance, schedule = load_instance(path), load_schedule(DATA / "week" / "plan.xlsx")
    assert load_plan(path) == (instance, None)
    original = path.read_bytes()
    history = Sheet("history", ["when", "what"], [[date(2027, 3, 23), "=started"]])
    assert save_plan(instance, schedule, path, keep_previous=True, sheets=[history]) == path
    assert path.with_name("plant.previous.xlsx").read_bytes() == original
    caplog.clear()
    assert load_plan(path) == (instance, schedule)
    assert {r.getMessage().rpartition("sheet ")[2] for r in caplog.records} == {"'my notes'"}
    trucks = rows_of(path, "dispatcher")
    assert {row["order"]: row["Customer"] for row in trucks} == {
        order.id: order.extra["Customer"] for order in instance.orders
    }

    def name_a_driver(book):
        book["dispatcher"]["K1"], book["dispatcher"]["K5"] = "Driver", "late shift"

    edit(path, name_a_driver)
    short = schedule.replace(pickups=schedule.pickups[1:])
    assert save_schedule(short, path) == path
    book = openpyxl.load_workbook(path)
    assert (book.active.title, book.active["A2"].value) == ("broken rules", "order-once")
    assert "NOT A VALID PLAN" in book["operator"].oddHeader.center.text
    assert [x["order"] for x in rows_of(path, "dispatcher") if x["Driver"]] == [trucks[3]["order"]]

    assert save_schedule(schedule, path) == path
    assert save_instance(instance.replace(name="renamed"), path) == path
    book = openpyxl.load_workbook(path)
    assert "broken rules" not in book
    assert book["operator"].auto_filter.ref == book["operator"].dimensions
    assert (book["operator"].print_title_rows, book["history"]["B2"].value) == ("$1:$1", "=started")
    assert load_plan(path) == (instance.replace(name="renamed"), schedule)
    assert check(*load_plan(path)).valid


def test_a_released_plan_takes_its_plant(tmp_path, path):
    plan = Path(shutil.copy(DATA / "week" / "plan.xlsx", tmp_path))
    instance, schedule = load_instance(path), load_schedule(plan)
    assert save_instance(instance, plan) == plan
    assert load_plan(plan) == (instance, schedule)


def test_a_plant_that_no_longer_fits_its_plan_marks_it(tmp_path):
    path, instance = tmp_path / "a.xlsx", load_instance(EXAMPLE_INSTANCE)
    save_plan(instance, load_schedule(EXAMPLE_SCHEDULE), path)
    save_instance(instance.replace(orders=instance.orders[1:]), path)
    assert "SO-1" in rows_of(path, "broken rules")[0]["why this plan is not valid"]
    assert load_schedule(path) == load_schedule(EXAMPLE_SCHEDULE)


def test_a_file_that_excel_has_open_is_refused_before_the_search(path, monkeypatch):
    def as_on_windows(file, mode="r", *args, real=builtins.open, **options):
        if Path(file) == path and mode != "rb":
            raise PermissionError(13, "Permission denied")
        return real(file, mode, *args, **options)

    monkeypatch.setattr(builtins, "open", as_on_windows)
    assert "open in another program" in refused(require_writable, path)


def test_a_file_that_is_opened_during_the_search_costs_no_result(path, monkeypatch, caplog):
    def as_on_windows(source, target):
        raise PermissionError(13, "Access is denied")

    before, instance = path.read_bytes(), load_instance(path).replace(name="later")
    path.with_name("plant-new.xlsx").write_text("taken")
    monkeypatch.setattr(os, "replace", as_on_windows)
    written = save_instance(instance, path)
    assert (path.read_bytes(), load_instance(written)) == (before, instance)
    assert sorted(os.listdir(path.parent)) == ["plant-new-2.xlsx", "plant-new.xlsx", "plant.xlsx"]
    assert "the result is in" in caplog.text
