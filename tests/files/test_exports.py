"""Order lists and histories in the shapes that ERP systems write."""

from datetime import date, datetime, time

import pandas as pd
import pytest

from cpsched.demand.history import read_history
from cpsched.files.orders import add_orders
from cpsched.files.store import load_instance, save_instance
from cpsched.files.tables import TableOptions
from tests.files.support import PLANT, TABLES, refused, workbook
from tests.support import DATA, read_json, run_cli

EXPECTED = read_json(TABLES / "erp" / "expected.json")
FAULTS = DATA / "faults"
DAY = "2027-03-09"
DENSE = PLANT.replace(
    grades=[PLANT.grades[0].replace(density=1.113, aliases=["100234", "MEG"]), *PLANT.grades[1:]]
)


def facts(instance, *keys):
    rows = [order.to_dict() for order in instance.orders]
    return [[row[key] for key in keys or ("grade", "volume", "from", "to")] for row in rows]


@pytest.fixture
def added(tmp_path):
    def add(*lines, plant=DENSE, **options):
        (tmp_path / "a.csv").write_text("\n".join(lines), encoding="utf-8")
        return add_orders(plant, tmp_path / "a.csv", replace=True, options=TableOptions(**options))

    return add


@pytest.mark.parametrize("name", EXPECTED)
def test_each_sample_gives_its_orders_with_no_option(name):
    path = TABLES / "erp" / name
    if name == "litres.csv":
        assert "'A' has no density" in refused(add_orders, PLANT, path)
    else:
        assert facts(add_orders(PLANT, path).instance) == EXPECTED[name]


SYSTEMS = {
    "SAP, German": (
        "Verkaufsbeleg;Position;Material;Auftragsmenge;ME;Lieferdatum;Gesamtstatus;Absagegrund",
        "7001;000010;000000100234;24.000,000;KG;09.03.2027;In Bearbeitung;",
        "7001;000020;B;1,5;TO;09.03.2027;Offen;Z2",
        "7002;000010;B;1,5;TO;09.03.2027;Erledigt;",
    ),
    "SAP, field names": ("VBELN|POSNR|MATNR|KWMENG|VRKME|EDATU", "7001|10|A|24000|KG|20270309"),
    "Odoo, field names": (
        "name,state,commitment_date,order_line/product_id,order_line/product_uom_qty,"
        "order_line/product_uom",
        f"S1,sale,{DAY} 00:00:00,[100234] Glycol,24,t",
        f"S2,cancel,{DAY} 00:00:00,B,1,t",
        ",,,C,1,t",
        f"S3,draft,{DAY} 00:00:00,B,1,t",
    ),
    "Odoo, French": (
        "Référence commande;Statut;Date de livraison;Lignes de commande/Article;"
        "Lignes de commande/Quantité",
        "S1;Bon de commande;9 mars 2027;A - Glycol;24",
        "S2;Annulée;9 mars 2027;B;24",
    ),
    "ERPNext": (
        "ID,Date,Status,Billing Status,Delivery Date,Item Code (Items),Item Name (Items),"
        "Quantity (Items),UOM (Items),Delivery Date (Items)",
        "SO-1,2027-02-20,To Deliver,Closed,2027-03-20,MEG,Glycol,24,Tonne,2027-03-09",
        "SO-2,2027-02-20,Completed,Closed,2027-03-20,B,Other,24,Tonne,2027-03-09",
    ),
    "frePPLe": (
        "name,item,location,due,quantity,status",
        f"Demand 01,A,plant,{DAY} 00:00:00,24,open",
        f"Demand 02,A,plant,{DAY} 00:00:00,24,canceled",
    ),
    "Spanish": (
        "Pedido;Producto;Cantidad;Fecha de entrega;Estado",
        "1;Glicol (A);24;9 de marzo de 2027;Abierto",
        "2;A;24;9 de marzo de 2027;Anulado",
    ),
    "a flag and an unknown header": (
        "Order,Material,Qty,Ship date,Cancelled,Fase",
        f"1,A,24,{DAY},no,open",
        f"2,A,24,{DAY},yes,open",
        f"3,A,24,{DAY},no,geleverd",
    ),
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_other_systems_and_languages(added, system):
    assert facts(added(*SYSTEMS[system]).instance) == [["A", 24, DAY, DAY]]


@pytest.mark.parametrize(
    ("header", "cells", "tonnes"),
    [
        ("Qty,Product UoM", "800,L", 0.89),
        ("Qty,Maat", "25,m³", 27.825),
        ("Qty,Note,Packing unit", "50000,x,LB", 22.68),
        ("Volume (m3),Note", "25,x", 27.825),
        ("Qty in litres,Note", "800,x", 0.89),
        ("Qty,Note", "25 m3,x", 27.825),
        ("Qty,UoM", "1000,GAL", 4.213),
    ],
)
def test_pounds_and_volumes(added, header, cells, tonnes):
    result = added(f"Order,Material,Due,{header}", f"1,A,{DAY},{cells}")
    assert facts(result.instance, "volume") == [[tonnes]]


@pytest.mark.parametrize(
    ("header", "cells"), [("Qty,UoM", "8,PAL"), ("Qty,Note,Maat", "800,x,L"), ("Qty (vaten)", "8")]
)
def test_a_unit_that_is_not_understood_is_refused(added, header, cells):
    assert "unit" in refused(added, f"Order,Material,Due,{header}", f"1,A,{DAY},{cells}")


@pytest.mark.parametrize(
    ("header", "cells", "window"),
    [
        ("Datum,Von,Bis", f"{DAY},08:00,12:00", ("09T08:00", "09T12:00")),
        ("Delivery date,Start time,End time", f"{DAY},10 PM,2 AM", ("09T22:00", "10T02:00")),
        ("Delivery date,Time window", f"{DAY},08:00-11:59", ("09T08:00", "09T12:00")),
        ("Delivery date,Uhrzeit", f"{DAY},083000", ("09T08:00", "09T09:00")),
        ("From,Time,To,Time", f"{DAY},8:00,2027-03-10,00:00", ("09T08:00", "10T00:00")),
        ("From,Time,To,Time", f"{DAY},00:00:00,{DAY},00:00:00", ("09", "09")),
        ("From,To", f"{DAY} 16:00,2027-03-10", ("09T16:00", "10")),
        ("From,To", f"{DAY} 00:00,2027-03-10 00:00", ("09", "10")),
        ("From,To", f"{DAY} 23:30,{DAY}", ("09T23:00", "09")),
        ("From,Due date", f"{DAY},2027-03-10", ("09", "10")),
        ("Due", f"{DAY} 17:00", ("09", "09T17:00")),
    ],
)
def test_windows(added, header, cells, window):
    result = added(f"Order,Material,Qty,{header}", f"1,A,24,{cells}")
    assert facts(result.instance, "from", "to") == [[f"2027-03-{edge}" for edge in window]]


def test_a_sheet_tells_midnight_from_a_date_by_its_format(tmp_path):
    start, header = datetime(2027, 3, 9, 16), ["Order", "Material", "Qty", "From", "To", "To time"]
    ends = ([datetime(2027, 3, 10)], [date(2027, 3, 10)], [date(2027, 3, 10), time(7)])
    rows = [[n, "A", 24, start, *end] for n, end in enumerate(ends)]
    result = add_orders(PLANT, workbook(tmp_path / "a.xlsx", orders=[header, *rows]))
    assert facts(result.instance, "to") == [[f"2027-03-10{x}"] for x in ("T00:00", "", "T07:00")]


def test_one_date_can_be_widened_and_an_empty_one_is_named(added):
    lines = ("Order,Material,Qty,Delivery date", f"1,A,24,{DAY}")
    result = added(*lines, days_early=2, days_late=1)
    assert facts(result.instance, "from", "to") == [["2027-03-07", "2027-03-10"]]
    assert refused(added, *lines, "2,A,24,").count("line 3, column D (Delivery date)") == 1


@pytest.mark.parametrize(
    ("header", "cell", "kind"),
    [
        ("Arrival", "08:00", "a time of day"),
        ("Packing unit", "crate", "a unit"),
    ],
)
def test_a_column_that_might_matter_gets_more_than_the_routine_note(added, header, cell, kind):
    notes = added(f"Order,Material,Qty,Due,Customer,{header}", f"1,A,24,{DAY},Acme,{cell}").notes
    assert any(note.startswith(f"column F ({header}) looks like {kind}") for note in notes)
    assert any(note.startswith("kept 'Customer' as text") for note in notes)


def test_unknown_statuses_need_a_filter_which_the_plant_can_keep(capsys, tmp_path):
    table, plant = tmp_path / "a.csv", tmp_path / "plant.xlsx"
    table.write_text(f"Order,Material,Tonnen netto,Due,Status\n1,A,24,{DAY},A\n2,A,25,{DAY},C\n")
    save_instance(PLANT, plant)
    command = ("convert", plant, "--orders", table, "--replace-orders", "-o", plant)
    mapped = ("--column", "volume=Tonnen netto", "--keep-mapping")
    code, _, err = run_cli(capsys, *command, *mapped)
    assert (code, '--only-rows "Status=VALUE,VALUE"' in err) == (2, True)
    assert run_cli(capsys, *command, *mapped, "--only-rows", "status=A,B")[0] == 0
    table.write_text(f"Order,Material,Tonnen netto,Due,Status\n3,A,23,{DAY},B\n2,A,25,{DAY},C\n")
    assert run_cli(capsys, *command)[0] == 0
    assert facts(load_instance(plant), "id", "volume") == [["3", 23]]
    assert run_cli(capsys, *command, "--ignore-mapping")[0] == 2


@pytest.mark.parametrize(
    ("lines", "ids"),
    [
        (["Order,Item,Material,Qty,Due", "7,10,A,1,{0}", "7,020,B,1,{0}"], ["7-10", "7-20"]),
        (["Order,Material,Qty,Due", "7,A,1,{0}", "7,B,1,{0}"], ["7-A", "7-B"]),
        (
            ["Order,Lines/Product,Lines/Qty,Lines/Due", "7,A,1,2027-03-08", "7,A,1,{0}"],
            ["7-A-20270308", "7-A-20270309"],
        ),
    ],
)
def test_a_line_keeps_its_id_once_the_other_has_shipped(added, lines, ids):
    header, first, second = (line.format(DAY) for line in lines)
    today = added(header, first, second).instance
    assert [order.id for order in today.orders] == ids
    assert [order.id for order in added(header, second, plant=today).instance.orders] == ids[1:]


@pytest.mark.parametrize("row", [f",B,12,{DAY}", ",A,24,"])
def test_a_lost_id_or_a_bare_subtotal_is_no_later_line(added, row):
    assert "line 3" in refused(added, "Order,Material,Qty,Due", f"1,A,24,{DAY}", row)


def test_a_code_and_a_name_that_disagree_are_refused(added):
    assert "could be 'A' or 'B'" in refused(added, "Order,Material,Qty,Due", f"1,[A] B,24,{DAY}")


def test_a_midnight_timestamp_is_explained():
    row = {"id": 1, "grade": "A", "volume": 24, "from": pd.Timestamp(DAY), "to": pd.Timestamp(DAY)}
    result = add_orders(PLANT, pd.DataFrame([row]))
    assert facts(result.instance) == [["A", 24, DAY, DAY]]
    assert "where `Order` would end the window" in result.notes[-1]


def test_a_history_keeps_what_was_delivered(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Order date,Ship date,Status,Product,Qty,UoM\n"
        "2027-01-02,2027-01-09,Delivered,[MEG] Glycol,1000,L\n,,,B,2000.0004,kg\n"
        "2027-01-02,2027-01-09,Cancelled,A,5,t\n"
    )
    liftings, _ = read_history(DENSE, tmp_path / "a.csv")
    assert [row[:2] for row in liftings] == [("A", 1113), ("B", 2000)]


@pytest.mark.parametrize(
    "name",
    ["serials-1904", "date-out-of-range", "error-cell-without-address", "sprawling-other-sheet"],
)
def test_workbooks_that_trip_a_library(capfd, name):
    result = add_orders(PLANT, FAULTS / f"{name}.xlsx")
    assert facts(result.instance) == [["A", 5, "2027-03-02", "2027-03-02"]]
    assert capfd.readouterr().err == ""


def test_a_result_that_no_program_calculated_is_not_zero():
    message = refused(load_instance, FAULTS / "uncalculated-formula.xlsx")
    assert "column E (initial): holds a formula that was never calculated" in message
