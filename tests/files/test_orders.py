"""Whole tables of orders, as ERP systems and planners save them."""

import json
from datetime import date
from decimal import Decimal

import pandas as pd
import pytest

from cpsched.files.orders import add_orders
from cpsched.files.store import load_instance
from cpsched.files.tables import TableOptions
from tests.files.support import PLANT, TABLES, edit, refused, rewrite_part, workbook
from tests.support import EXAMPLE_INSTANCE, read_json, run_cli

CLEAN = (TABLES / "orders-clean.csv").read_text(encoding="utf-8")
EXPECTED = load_instance(TABLES / "expected.json")
HEADER = ["id", "grade", "volume", "from", "to", "firm"]
ROW = ["1", "A", 24, date(2027, 3, 1), date(2027, 3, 5), "no"]
HEAD = "id,grade,volume,from,to\n"
WINDOW = "2027-03-01,2027-03-05"


@pytest.fixture
def added(tmp_path):
    def add(content, **options):
        path = tmp_path / "orders.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return add_orders(PLANT, path, options=TableOptions(**options))

    return add


@pytest.mark.parametrize("sample", sorted(TABLES.glob("orders-*")), ids=lambda path: path.name)
def test_each_sample_gives_the_expected_instance(capsys, tmp_path, sample):
    out = tmp_path / "out.json"
    assert run_cli(capsys, "convert", TABLES / "plant.json", "--orders", sample, "-o", out)[0] == 0
    assert read_json(out) == read_json(TABLES / "expected.json")


def test_the_bad_sample_is_refused_line_by_line(capsys, tmp_path):
    out, table = tmp_path / "out.json", TABLES / "refuse-bad-rows.csv"
    code, _, err = run_cli(capsys, "convert", TABLES / "plant.json", "--orders", table, "-o", out)
    assert (code, out.exists()) == (2, False)
    assert [line.split(": ")[2] for line in err.splitlines()] == [
        "line 3, column C (volume)",
        "line 4, column B (grade)",
        "line 5, column D (from)",
        "line 6, column A (id)",
        "line 6, column E (to)",
    ]


FORMS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "unmarked utf-16": CLEAN.encode("utf-16-le"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "pipes": "".join(f"| {row.replace(',', ' | ')} |\n|------|\n" for row in CLEAN.splitlines()),
    "padded quotes": "".join('"' + row.replace(",", '" , "') + '"\n' for row in CLEAN.splitlines()),
    "capitals": CLEAN.upper(),
    "decomposed accent": CLEAN.replace("è", "e\u0300"),
    "blank columns": "".join(f",{row.replace(',', ',,')},\n" for row in CLEAN.splitlines()),
    "bare total": CLEAN + ",,230.2,,,,\n",
    "footer": CLEAN + "\nEnd of report\n",
    "page titles": "Orders,page 1\n" + CLEAN.replace("004500105", "Orders,page 2\n004500105"),
}


@pytest.mark.parametrize("form", FORMS)
def test_other_forms_give_the_same_orders(added, form):
    assert added(FORMS[form]).instance == EXPECTED


def test_every_skipped_row_is_reported():
    notes = add_orders(PLANT, TABLES / "orders-erp-list.xls").notes
    assert [note.split(" (")[0] for note in notes] == [
        "skipped line 1",
        "skipped lines 9, 17",
        "skipped line 11",
    ]


@pytest.mark.parametrize("row", ["77,,,,", "77,A,24,,", ",,31,,", f"Total,,24,{WINDOW}"])
def test_a_broken_order_is_never_taken_for_a_total(added, row):
    assert "line 3" in refused(added, f"{HEAD}1,A,24,{WINDOW}\n{row}\n")


def test_an_order_may_be_called_total(added):
    assert added(f"{HEAD}Total,A,24,{WINDOW}\n").instance.orders[0].id == "Total"


def test_an_unquoted_decimal_comma_is_refused(added):
    assert "more cells" in refused(added, f"id,grade,from,to,volume\n1,A,{WINDOW},24,5\n")


def test_an_open_quote_cannot_swallow_rows(added):
    text = f'id,grade,volume,from,to,note\n1,A,24,{WINDOW},"big\n2,A,24,{WINDOW},small\n'
    assert "line 2: has a quote" in refused(added, text)


def test_lines_are_counted_past_a_cell_of_several(added):
    text = f'id,grade,volume,from,to,note\n1,A,24,{WINDOW},"a\nb"\n2,Q,24,{WINDOW},\n'
    assert "line 4, column B" in refused(added, text)


@pytest.mark.parametrize(
    "text",
    [
        f"id,grade,volume,from,to,UoM\n1,A,24500,{WINDOW},KG\n2,A,24.5,{WINDOW},TO\n",
        f"{HEAD},,kg,,\n1,A,24500,{WINDOW}\n",
        f"{HEAD}-,-,-,-,-\n1,A,24.5,{WINDOW}\n",
        f"id,grade,kg,from,to\n1,A,24500,{WINDOW}\n",
        f"id,grade,KGs,from,to\n1,A,24500,{WINDOW}\n",
    ],
)
def test_units_beside_under_or_as_the_header(added, text):
    orders = added(text, columns={"volume": "KGs"} if "KGs" in text else {}).instance.orders
    assert {order.volume for order in orders} == {Decimal("24.5")}


def test_a_title_that_speaks_of_kilograms_is_a_doubt(added):
    assert "--unit kg" in refused(added, f"All weights in kg\n{HEAD}1,A,24500,{WINDOW}\n")


def test_kilograms_in_an_unknown_column_are_a_doubt(added):
    text = f"id,grade,volume,from,to,ZZME1\n1,A,24500,{WINDOW},KG\n"
    assert "line 2, column F says 'KG'" in refused(added, text)
    assert added(text, columns={"unit": "ZZME1"}).instance.orders[0].volume == Decimal("24.5")


def test_a_customer_called_total_does_not_hide_a_broken_order(added):
    assert "line 2" in refused(added, "id,grade,volume,from,to,customer\n1,A,24,,,Total SA\n")


def test_dates_that_a_spreadsheet_half_converted_are_reported(tmp_path):
    rows = [HEADER, ROW, ["2", "A", 24, "15/03/2027", "18/03/2027"]]
    path = workbook(tmp_path / "a.xlsx", orders=rows)
    assert "swapped day and month" in add_orders(PLANT, path).notes[0]


def test_columns_can_be_mapped(added):
    text = f"id,grade,Quantity,Weight,from,Frist\n1,A,24,20,{WINDOW}\n"
    message = refused(added, text)
    assert "--column to=HEADER" in message
    assert "C (Quantity) and D (Weight)" in message
    mapped = added(text, columns={"to": "frist", "volume": "Weight"})
    assert mapped.instance.orders[0].volume == 20
    assert "'Quantity'" in mapped.notes[0]
    assert "did you mean 'volume'" in refused(added, text, columns={"volum": "Quantity"})


def test_a_code_page_is_reported_and_can_be_named(added):
    data = f"{HEAD}Заказ,A,24,{WINDOW}\n".encode("cp1251")
    assert "--encoding" in added(data).notes[0]
    assert added(data, encoding="cp1251").instance.orders[0].id == "Заказ"


def test_orders_are_added_or_replaced(capsys, tmp_path):
    out, table = tmp_path / "out.json", TABLES / "orders-clean.csv"
    command = ("convert", TABLES / "expected.json", "--orders", table, "-o", out)
    code, _, err = run_cli(capsys, *command)
    assert code == 2
    assert "--replace-orders" in err
    code, printed, _ = run_cli(capsys, *command, "--replace-orders", "--json")
    assert json.loads(printed).items() >= {"added": 10, "replaced": 10, "orders": 10}.items()


def test_solve_takes_a_table(capsys, tmp_path):
    table, out = tmp_path / "orders.csv", tmp_path / "schedule.json"
    table.write_text(f"{HEAD}extra,A,5,2027-03-01,2027-03-03\n")
    command = ("solve", EXAMPLE_INSTANCE, "--orders", table, "--engine", "cpsat", "--gap", 0.9)
    assert run_cli(capsys, *command, "--workers", 1, "-o", out)[0] == 0
    assert "extra" in [pickup["order"] for pickup in read_json(out)["pickups"]]


def test_a_frame_is_a_table():
    frame = pd.read_csv(TABLES / "orders-clean.csv", dtype={"id": str}, parse_dates=["from", "to"])
    assert add_orders(PLANT, frame).instance == EXPECTED
    assert add_orders(PLANT, frame.set_index("id")).instance == EXPECTED


def test_a_long_table_that_is_all_wrong_gets_a_bounded_answer(added):
    message = refused(added, HEAD + f"1,A,-1,{WINDOW}\n" * 6000)
    assert len(message.splitlines()) == 2001
    assert message.endswith("may be left unlisted")


def test_sheets_are_found_or_chosen(tmp_path):
    path = workbook(tmp_path / "a.xlsx", notes=[["hello"]], march=[HEADER, ROW])
    assert add_orders(PLANT, path).added == 1
    workbook(path, march=[HEADER, ROW], april=[HEADER])
    assert "--sheet" in refused(add_orders, PLANT, path)
    assert add_orders(PLANT, path, options=TableOptions(sheet="April")).added == 0


@pytest.mark.parametrize(("cell", "cause"), [("#N/A", "#N/A"), ("=1=1", "never calculated")])
def test_a_broken_cell_is_not_a_blank(tmp_path, cell, cause):
    path = workbook(tmp_path / "a.xlsx", orders=[HEADER, [*ROW[:-1], cell]])
    message = refused(add_orders, PLANT, path)
    assert "sheet 'orders', row 2, column F (firm)" in message
    assert cause in message


def test_zeros_that_a_format_shows_and_merged_cells_count(tmp_path):
    def change(book):
        book["orders"]["A2"].number_format = "000000"
        book["orders"].merge_cells("F2:F3")

    path = workbook(tmp_path / "a.xlsx", orders=[HEADER, [42, *ROW[1:]], [43, *ROW[1:]]])
    edit(path, change)
    orders = add_orders(PLANT, path).instance.orders
    assert [(order.id, order.firm) for order in orders] == [("000042", False), ("43", False)]


def test_a_workbook_that_unpacks_too_far_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("cpsched.files.tables.xlsx.MAX_UNPACKED_BYTES", 1_000_000)
    path = workbook(tmp_path / "a.xlsx", orders=[HEADER, ROW])
    rewrite_part(path, "xl/worksheets/sheet1.xml", lambda xml: xml + b" " * 1_000_000)
    assert "unpacks to more than the limit" in refused(add_orders, PLANT, path)


def test_a_cell_in_the_far_corner_is_refused(tmp_path):
    path = workbook(tmp_path / "a.xlsx", orders=[HEADER, ROW])
    edit(path, lambda book: book["orders"].cell(1_048_576, 16_384, "x"))
    assert "XFD1048576" in refused(add_orders, PLANT, path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"PK\x03\x04 cut short", "is damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "save it as xlsx"),
        (b"<html><table>", "web page"),
        (b"1,A,24\n", "has no header row"),
    ],
)
def test_what_is_no_table_is_refused(added, content, cause):
    assert cause in refused(added, content)


@pytest.mark.parametrize(
    ("known", "typed", "ids"),
    [
        ("7", ["4711.0", "4712.0"], ["4711", "4712"]),
        ("7", ["4711.0", "4711.1"], ["4711.0", "4711.1"]),
        ("4711.0", ["4711.0", "4712.0"], ["4711.0", "4712.0"]),
        ("4500102", ["4,500,102", "4,500,999", "12"], ["4500102", "4500999", "12"]),
        ("4500102", ["4 500 102"], ["4500102"]),
        ("7", ["4.500.102"], ["4.500.102"]),
    ],
)
def test_an_id_that_was_saved_as_a_quantity_is_the_same_order(known, typed, ids):
    rows = pd.DataFrame([[x, *ROW[1:]] for x in (known, *typed)], columns=HEADER)
    plant = add_orders(PLANT, rows[:1], replace=True).instance
    plant = plant.replace(orders=[plant.orders[0].replace(id=known)])
    assert [x.id for x in add_orders(plant, rows[1:], replace=True).instance.orders] == ids
