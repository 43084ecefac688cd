"""Saving over a workbook that its owner has added to."""

import io
import os
import re
import shutil
from datetime import date
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
from openpyxl.chart import BarChart, Reference
from openpyxl.comments import Comment
from openpyxl.formatting.rule import FormulaRule
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.table import Table

from cpsched.checker import check
from cpsched.files.sheets import Sheet
from cpsched.files.store import (
    load_instance,
    load_plan,
    load_schedule,
    save_instance,
    save_pair,
    save_plan,
    save_schedule,
)
from tests.files.support import edit, parts_of, rewrite_part, workbook
from tests.support import DATA, EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE, run_cli

NEW = {"id": "new", "grade": "MEG", "volume": 7, "from": "2027-03-25", "to": "2027-03-26"}
ORDERS_XML = "xl/worksheets/sheet6.xml"
OWNERS_BOOK = DATA / "owners-book.xlsx"
SHARED = {"[Content_Types].xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml"}
"""The lists of sheets and styles, which our sheets must be entered in."""


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(DATA / "week" / "plant.xlsx", tmp_path))


def rows_of(path, sheet):
    header, *rows = openpyxl.load_workbook(path)[sheet].values
    return [dict(zip(header, row, strict=True)) for row in rows]


def changed_parts(before, path):
    after = parts_of(path)
    return {name for name, data in before.items() if after.get(name) != data}


def with_result(xml, result):
    return re.sub(rb"<v ?/>|<v></v>", b"<v>%d</v>" % result, xml)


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


def test_formulas_on_our_sheets_follow_their_rows_and_the_owners_get_a_warning(path, caplog):
    def add_formulas(book):
        orders, notes = book["orders"], book["my notes"]
        orders["J1"] = "Value"
        for r in range(2, 42):
            orders[f"J{r}"] = f"=C{r}*'my notes'!$B$1"
        orders.add_table(Table(displayName="Orders", ref="A1:J41"))
        orders["A43"], orders["C43"] = "Total", "=SUM(C2:C41)"
        notes["B1"], notes["B2"], notes["B3"] = 900, "=orders!C5", "=SUM(orders!C:C)"
        book.defined_names["tonnes"] = DefinedName("tonnes", attr_text="orders!$C$2:$C$41")
        chart = BarChart()
        chart.add_data(Reference(orders, min_col=3, min_row=2, max_row=41))
        notes.add_chart(chart, "D2")
        book["tanks"]["E2"] = "=60+60"

    edit(path, add_formulas)
    rewrite_part(path, "xl/worksheets/sheet4.xml", lambda xml: with_result(xml, 120))
    instance, before = load_instance(path), parts_of(path)
    orders = [*instance.orders[1:], NEW, NEW | {"id": "newer"}]
    assert save_instance(instance.replace(orders=orders), path) == path

    book = openpyxl.load_workbook(path)
    assert [book["orders"][f"J{r}"].value for r in range(2, 43)] == [
        f"=C{r}*'my notes'!$B$1" for r in range(2, 43)
    ]
    assert book["orders"]["C44"].value == "=SUM(C2:C42)"
    assert book["orders"].tables["Orders"].ref == "A1:J42"
    assert book.defined_names["tonnes"].attr_text == "orders!$C$2:$C$42"
    assert changed_parts(before, path) - SHARED == {ORDERS_XML, "xl/tables/table1.xml"}
    assert "rows have moved under orders!C5, orders!$C$2:$C$41, to which" in caplog.text
    assert (book["tanks"]["E2"].value, load_instance(path).tanks[0].initial) == ("=60+60", 120)


@pytest.mark.parametrize("change", [{"initial": 50}, {"capacity": 300}])
def test_a_formula_that_would_undo_a_value_gives_way_and_is_kept_as_text(path, caplog, change):
    edit(path, lambda book: book["tanks"].__setitem__("E2", "=D2*0.6"))
    rewrite_part(path, "xl/worksheets/sheet4.xml", lambda xml: with_result(xml, 120))
    instance = load_instance(path)
    changed = instance.replace(tanks=[instance.tanks[0].replace(**change), *instance.tanks[1:]])
    assert save_instance(changed, path) == path
    assert "could not stay in tanks!E2" in caplog.text
    assert load_instance(path) == changed
    assert openpyxl.load_workbook(path)["tanks"]["E2"].data_type == "n"
    assert [*rows_of(path, "removed rows")[0].values()] == ["tanks", "cell E2", "=D2*0.6"]


def test_a_filled_down_formula_as_excel_stores_it_parts_with_its_rows(path):
    def fill_down(book):
        for r in range(1, 42):
            book["orders"][f"J{r}"] = "=0" if r > 1 else "Double"

    def share(xml):
        first = b'<f t="shared" ref="J2:J41" si="0">C2*2&amp;"C2"</f>'
        return xml.replace(b"<f>0</f>", first, 1).replace(b"<f>0</f>", b'<f t="shared" si="0"/>')

    edit(path, fill_down)
    rewrite_part(path, ORDERS_XML, share)
    instance = load_instance(path)
    assert save_instance(instance.replace(orders=instance.orders[:0:-1]), path) == path
    formulas = [row["Double"] for row in rows_of(path, "orders")]
    assert formulas == [f'=C{r}*2&"C2"' for r in range(2, 41)]


def test_a_running_total_outlives_its_rows_and_a_broken_formula_is_kept(path, caplog):
    def add_totals(book):
        orders = book["orders"]
        orders["J1"], orders["J2"], orders["K1"], orders["K9"] = "So far", "=C2", "Pair", "=C2+C9"
        for r in range(3, 42):
            orders[f"J{r}"] = f"=J{r - 1}+C{r}/SUM($C$2:$C$41)"

    edit(path, add_totals)
    instance = load_instance(path)
    orders = [*instance.orders[2:9], NEW, *instance.orders[12:]]
    assert save_instance(instance.replace(orders=orders), path) == path
    totals = [f"=J{r - 1}+C{r}/SUM($C$2:$C$37)" for r in range(3, 38)]
    assert [row["So far"] for row in rows_of(path, "orders")] == ["=C2", *totals]
    assert "the formula that could not stay in orders!K7 is now" in caplog.text
    assert [*rows_of(path, "removed rows")[-1].values()] == ["orders", "cell K7", "=C2+C9"]


def test_tanks_whose_names_differ_only_in_a_dash_keep_their_own_stocks(tmp_path):
    instance, path = load_instance(EXAMPLE_INSTANCE), tmp_path / "a.xlsx"
    twin = instance.tanks[0].replace(name="A-1", initial=7)
    plan = instance.replace(tanks=[*instance.tanks, twin]), load_schedule(EXAMPLE_SCHEDULE)
    save_plan(*plan, path)
    edit(path, lambda book: book.create_sheet("mine"))
    assert save_plan(instance, plan[1], path) == path
    stocks = rows_of(path, "stock")[0]
    assert (stocks["A1 closing t"], stocks["A-1 closing t"]) == (30, None)


def test_highlights_and_drop_downs_stay_with_their_orders(path):
    def add_rules(book):
        orders = book["orders"]
        for cells, formula in (("A5:H7", "$C5>$C$9"), ("A2:H41", "$C2>24"), ("A2:H2", "$C2>1")):
            orders.conditional_formatting.add(cells, FormulaRule(formula=[formula]))
        orders.add_data_validation(DataValidation("custom", formula1="LEN(J6)<$C6", sqref="J6"))

    edit(path, add_rules)
    menu = (
        b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}" xmlns:x14="x14" xmlns:xm="xm">'
        b'<x14:dataValidations><x14:dataValidation type="list" allowBlank="1"><x14:formula1>'
        b"<xm:f>grades!$A$2:$A$9</xm:f></x14:formula1><xm:sqref>K7:K99</xm:sqref>"
        b"</x14:dataValidation></x14:dataValidations></ext></extLst></worksheet>"
    )
    rewrite_part(path, ORDERS_XML, lambda xml: xml.replace(b"</worksheet>", menu))
    instance = load_instance(path)
    # Row 2 goes, rows 3 to 5 move up, and two new orders come between rows 5 and 6.
    orders = [*instance.orders[1:4], NEW, NEW | {"id": "newer"}, *instance.orders[4:]]
    assert save_instance(instance.replace(orders=orders), path) == path
    with pytest.warns(UserWarning, match="extension"):
        sheet = openpyxl.load_workbook(path)["orders"]
    assert {str(x.sqref): x.rules[0].formula[0] for x in sheet.conditional_formatting} == {
        "A4:H4 A7:H8": "$C4>$C$10",
        "A2:H42": "$C2>24",
    }
    rule = sheet.data_validations.dataValidation[-1]
    assert (str(rule.sqref), rule.formula1) == ("J7", "LEN(J7)<$C7")
    assert b"$A$9</xm:f></x14:formula1><xm:sqref>K8:K100<" in parts_of(path)[ORDERS_XML]


def test_the_owners_book_takes_a_plant_a_plan_and_two_mornings(capsys, tmp_path):
    path = Path(shutil.copy(OWNERS_BOOK, tmp_path))
    before = parts_of(path)
    assert run_cli(capsys, "convert", DATA / "week" / "plant.xlsx", "-o", path)[0] == 0
    start = ("--start-from", DATA / "week" / "plan.xlsx", "--gap", 1)
    assert run_cli(capsys, "solve", path, "-o", path, *start, "--work-limit", 0.1)[0] == 0
    for now in ("2027-03-23T06:00", "2027-03-24T06:00"):
        assert run_cli(capsys, "update", path, "--now", now, "--work-limit", 0.1)[0] == 0
    assert sorted(os.listdir(tmp_path)) == ["owners-book.previous.xlsx", "owners-book.xlsx"]
    assert changed_parts(before, path) == SHARED
    after = parts_of(path)
    for kept in (b'<externalReference r:id="rId99"/>', b'<fileSharing readOnlyRecommended="1"/>'):
        assert kept in after["xl/workbook.xml"]
    assert b'<xfpb:xfComplement i="0"/>' in after["xl/styles.xml"]
    instance, schedule = load_plan(path)
    assert instance.shipped
    assert check(instance, schedule).valid


def test_macros_stay_in_an_xlsm_and_its_type_follows_its_name(tmp_path, caplog):
    path, instance = tmp_path / "a.xlsm", load_instance(EXAMPLE_INSTANCE)
    with xlsxwriter.Workbook(path, {"date_1904": True}) as book:
        book.add_worksheet("mine").insert_textbox("B2", "a drawing")
        book.add_vba_project(io.BytesIO(b"macros"), is_stream=True)
    before, schedule = parts_of(path), load_schedule(EXAMPLE_SCHEDULE)
    assert save_instance(instance, path) == path
    instance = instance.replace(receipts=[{"tank": "A1", "volume": 1, "start": "2027-03-02T07:00"}])
    assert save_plan(instance, schedule, path) == path
    assert changed_parts(before, path) == SHARED
    assert load_plan(path) == (instance, schedule)
    (plain,) = save_pair(instance, tmp_path / "b.xlsx", schedule, None, model=path)
    assert "xl/vbaProject.bin" not in parts_of(plain)
    assert "has no macros" in caplog.text
    books = (path, save_instance(instance, tmp_path / "c.xlsm"), plain)
    types = [b"macroEnabled" in parts_of(book)["[Content_Types].xml"] for book in books]
    assert types == [True, True, False]


def test_an_owners_sheet_may_have_the_name_of_one_of_ours(tmp_path):
    own = [["who", "when"], ["me", "today"]]
    path = workbook(tmp_path / "a.xlsx", Tanks=own, stock=own, production=own, spelling=own)
    before, instance = parts_of(path), load_instance(EXAMPLE_INSTANCE)
    for name in ("first", "second"):
        plan = (instance.replace(name=name), load_schedule(EXAMPLE_SCHEDULE))
        assert save_plan(*plan, path) == path
        assert load_plan(path) == plan
    assert changed_parts(before, path) == SHARED
    assert len(rows_of(path, "tanks (cpsched)")) == len(instance.tanks)


def test_text_written_into_an_owners_book_stays_text(path):
    names = ["=1+1", "007", "<r>x</r>", "_x0041_", "a & b", "Müller"]
    instance = load_instance(path)
    orders = [NEW | {"id": name, "extra": {"Customer": f"{name}\nsecond line"}} for name in names]
    instance = instance.replace(orders=[*instance.orders, *orders])
    assert save_instance(instance, path) == path
    assert load_instance(path) == instance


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
