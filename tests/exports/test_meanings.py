"""What each row of an export says has happened, in the layouts of many systems."""

import tomllib
from datetime import datetime

import pytest

import cpsched
from cpsched.files.tables import TableOptions, vocabulary
from cpsched.files.tables.grid import fold
from tests.files.support import PLANT, refused
from tests.support import DATA, run_cli

MORNINGS = DATA / "mornings"
DAY = "2027-03-09"
LAYOUTS = tomllib.loads((MORNINGS / "layouts.toml").read_text(encoding="utf-8"))


@pytest.fixture
def read(tmp_path):
    def tonnes_by_id(*lines, plant=PLANT, **options):
        (tmp_path / "a.csv").write_text("\n".join(lines).replace("@", DAY), encoding="utf-8")
        found = cpsched.add_orders(plant, tmp_path / "a.csv", options=TableOptions(**options))
        return {order.id: float(order.volume) for order in found.instance.orders}

    return tonnes_by_id


@pytest.mark.parametrize(
    ("name", "orders", "skipped"),
    [
        (
            "partly-delivered",
            {"SO-2027-011": 40, "SO-2027-012-C": 23},
            "line 3 (all of it has left)",
        ),
        ("returns-as-orders", {"30001-10": 24, "30003-10": 23}, "line 4 (Sales Document Type"),
        ("negative-return", {"S00101": 24, "S00104": 23}, "line 3 (a return"),
        ("delivery-block", {"30001-10": 24}, "line 3 (Delivery Block"),
        ("shipped-date", {"11071": 22}, "line 2 (ShippedDate"),
        ("schedule-lines", {"30001-10": 24}, "line 3 (an item's quantity counts once)"),
        ("non-order-rows", {"S00101-A": 24, "S00102-B": 22}, "lines 2, 4 (no product"),
    ],
)
def test_only_demand_becomes_orders(name, orders, skipped):
    plant = cpsched.load_instance(MORNINGS / "plant.json")
    found = cpsched.add_orders(plant, MORNINGS / f"{name}.csv")
    assert {order.id: order.volume for order in found.instance.orders} == orders
    assert any(note.startswith(f"skipped {skipped}") for note in found.notes)


# In each, 14 t of the first order are open, and nothing else is.
SYSTEMS = {
    "Business Central": (
        "Document Type,Document No.,Line No.,Type,No.,Description,Quantity,Qty. to Ship,"
        "Outstanding Quantity,Quantity Shipped,Shipment Date,Planned Shipment Date",
        "Order,1,10000,Item,A,Glycol,24,0,14,10,@,@",
        "Order,1,20000,G/L Account,6110,Freight,1,1,1,0,@,@",
        "Blanket Order,2,10000,Item,A,Glycol,900,0,900,0,@,@",
        "Return Order,3,10000,Item,A,Glycol,5,0,5,0,@,@",
    ),
    "Business Central, German": (
        "Belegart;Belegnr.;Art;Nr.;Menge;Restauftragsmenge;Warenausgangsdatum",
        "Auftrag;1;Artikel;A;24;14;@",
        "Rahmenauftrag;2;Artikel;A;900;900;@",
    ),
    "Dynamics 365 Finance": (
        "Sales order,Order type,Item number,Quantity,Deliver remainder,Line status,Stopped,"
        "Requested ship date,Confirmed ship date",
        "1,Sales order,A,24,14,Open order,No,2027-03-01,@",
        "2,Sales order,A,24,24,Open order,Yes,@,@",
        "3,Returned order,A,-4,-4,Open order,No,@,@",
        "4,Sales order,A,24,0,Invoiced,No,@,@",
    ),
    "Oracle": (
        "ORDER_NUMBER,LINE_NUMBER,SHIPMENT_NUMBER,LINE_CATEGORY_CODE,ORDERED_ITEM,ORDERED_QUANTITY,"
        "SHIPPED_QUANTITY,CANCELLED_QUANTITY,FLOW_STATUS_CODE,SCHEDULE_SHIP_DATE,HOLD_NAME",
        "1,1,1,ORDER,A,14,14,0,CLOSED,@,",
        "1,1,2,ORDER,A,14,,0,AWAITING_SHIPPING,@,",
        "2,1,1,ORDER,A,0,,24,CANCELLED,,",
        "3,1,1,RETURN,A,5,,0,AWAITING_RETURN,@,",
        "4,1,1,ORDER,A,24,,0,BOOKED,@,Credit Check Failure",
    ),
    "Infor M3": ("ORNO,PONR,ITNO,ORQT,DLQT,ORST,CODT", "1,1,A,24,10,26,@", "2,1,A,9,0,05,@"),
    "Sage": (
        "Order No,Stock Code,Qty Ordered,Qty Despatched,Status,Promised Date",
        "1,A,24,10,Live,@",
        "2,A,24,0,On Hold,@",
    ),
    "Exact": (
        "Ordernummer;Artikelcode;Aantal;Aantal geleverd;Leveringsstatus;Afleverdatum",
        "1;A;24;10;20;@",
        "2;A;24;0;45;@",
    ),
    "Odoo, Spanish": (
        "Referencia del pedido,Estado,Fecha de entrega,Líneas del pedido/Producto,"
        "Líneas del pedido/Cantidad,Líneas del pedido/Entregado",
        "1,Pedido de venta,@,A,24,10",
        ",,,B,5,5",
        "2,Presupuesto,@,A,24,0",
    ),
    "French": (
        "N° commande;Article;Qté commandée (kg);Qté livrée;Date de livraison;Bloqué",
        "1;A;24000;10000;@;non",
        "2;A;24000;0;@;oui",
    ),
    "Italian": ("Ordine;Articolo;Qtà residua;Data consegna", "1;A;14;@", "2;A;0;@"),
    "Swedish": (
        "Ordernummer;Artikel;Antal;Levererat antal;Status;Leveransdatum",
        "1;A;24;10;Dellevererad;@",
        "2;A;24;0;Makulerad;@",
    ),
    "a closed row that is otherwise unreadable": (
        "Order,Material,Qty,Due,Status",
        "1,A,14,@,Open",
        "2,Pallet,two,never,Cancelled",
    ),
    "a code beside its description": (
        "Order,Material,Qty,Due,Status,Status description",
        "1,A,14,@,10,Released",
        "2,A,14,@,90,Cancelled",
    ),
    "a date under Delivered": ("Order,Material,Qty,Due,Delivered", "1,A,14,@,", "2,A,9,@,@"),
    "subtotals": (
        "Order,Material,Qty,Due,Status",
        *("1,A,14,@,Open", "1,,14,,", "2,A,9,@,Cancelled", "2,,9,,", ",A,23,,", "Total,,23,,"),
    ),
    "no date, as systems write it": (
        "Order,Material,Qty,Due,Actual ship date",
        *("1,A,14,@,00.00.0000", "2,A,9,@,@"),
    ),
    "a database's first date": ("Order,Material,Qty,Due,Shipped on", "1,A,14,@,1900-01-01 00:00"),
    "a no under Released": ("Order,Material,Qty,Due,Released", "1,A,14,@,Yes", "2,A,9,@,No"),
    "SAP's item categories": ("Order,Material,Qty,Due,PSTYV", "1,A,14,@,TAN", "2,A,9,@,REN"),
    "a header's status beside the lines' reasons": (
        "Order,Item,Material,Qty,Due,Rejection status,Reason for rejection",
        *("1,10,A,14,@,Partially rejected,", "1,20,B,9,@,Partially rejected,Too dear"),
    ),
    "a row counter": ("Nr,Auftrag,Bezeichnung,Menge,Termin", "7,1,A,14,@"),
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_other_systems(read, system):
    ((name, tonnes),) = read(*SYSTEMS[system]).items()
    assert (name[0], tonnes) == ("1", 14)


@pytest.mark.parametrize(
    ("header", "cells", "tonnes"),
    [
        ("Schedule line quantity", ("30", "18"), [30, 18]),
        ("Confirmed quantity", ("0", "48"), [48]),
        ("Confirmed quantity,Delivered quantity", ("24,30", "24,30"), [18]),
        ("Confirmed quantity,Open quantity", ("24,24", "24,24"), [24, 24]),
        ("Open quantity", ("40", "40"), [40]),
        ("Open quantity", ("10", "24"), [10, 24]),
    ],
)
def test_schedule_lines_share_their_items_quantity(read, header, cells, tonnes):
    rows = [f"1,10,{n},A,48,2027-03-1{n},{cell}" for n, cell in enumerate(cells, 1)]
    found = read(f"Order,Item,Schedule line,Material,Order quantity,Due,{header}", *rows)
    assert list(found.values()) == tonnes


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name):
    case = LAYOUTS[name]
    if "asks" in case:
        assert f"({case['asks']})" in refused(read, case["text"])
    elif "open" in case:
        assert read(case["text"]) == case["open"]
    else:
        assert sum(read(case["text"]).values()) == case["tonnes"]


def test_an_unknown_heading_after_cancelled_orders_is_a_doubt(read):
    lines = ("Order,Material,Qty,Due", "Cancelled orders", "1,A,24,@", "Still due", "2,A,9,@")
    assert '--means "Still due=open"' in refused(read, *lines)
    assert read(*lines, means={"Still due": "open"}) == {"2": 9}
    assert read(*lines, means={"Still due": "no-order"}) == {}


@pytest.mark.parametrize("status", ["Hold - Confirmed", "Void (OK)", "Not released"])
def test_words_that_disagree_are_not_taken_as_open(read, status):
    assert "unknown" in refused(read, "Order,Material,Qty,Due,Status", f"1,A,24,@,{status}")


def test_a_reworded_date_of_delivery_wins_over_a_bare_date(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(f"Order,Date,Material,Qty,Expected dely dt\n1,2027-03-02,A,24,{DAY}\n")
    assert str(cpsched.add_orders(PLANT, path).instance.orders[0].to) == DAY


def test_schedule_lines_may_be_said_to_have_their_own_quantities(read):
    lines = ("Order,Item,Material,Qty,Due", "1,10,A,24,@", "1,10,A,24,2027-03-12")
    assert sum(read(*lines).values()) == 24
    assert sum(read(*lines, columns={"scheduled_volume": "Qty"}).values()) == 48


@pytest.mark.parametrize(
    ("header", "cells", "means", "tonnes"),
    [
        ("Status", ("Open", "Z9"), {"Status: Z9": "cancelled"}, [24]),
        ("Fase", ("Ute", "Cancelled"), {"Ute": "open"}, [24]),
        ("Order type", ("ZOR", "ZRE"), {"ZOR": "open", "ZRE": "return"}, [24]),
        ("Type", ("S", "R"), {"Type: S": "open", "Type: R": "return"}, [24]),
        ("Export block", ("", "Z1"), {"Export block": "blocked"}, [24]),
        ("Blocking level", ("", "two"), {"Blocking level": "ignore"}, [24, 24]),
        ("Qty called", ("0", "10"), {"Qty called": "delivered_volume"}, [24, 14]),
        ("% Delivered", ("0", "50"), {"% Delivered": "ignore"}, [24, 24]),
        ("Cancelled qty", ("0", "10"), {"Cancelled qty": "cancelled_volume"}, [24, 14]),
        ("Status", ("Open", "Partial"), {"Status: Partial": "open"}, [24, 24]),
        ("Status,Delivered", ("Open,0", "Done,0"), {"Status: Done": "open"}, [24, 24]),
    ],
)
def test_a_doubt_stops_the_reader_until_it_is_told(read, header, cells, means, tonnes):
    lines = [f"Order,Material,Qty,Due,{header}", f"1,A,24,@,{cells[0]}", f"2,A,24,@,{cells[1]}"]
    assert "--means" in refused(read, *lines)
    assert list(read(*lines, means=means).values()) == tonnes


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Ship-to party,Shipping point,Delivery priority", ("1001,10,2", "1002,10,1")),
        ("Billing block,Invoice status,Customer", ("08,Invoiced,Concept", ",Open,Hold")),
        ("Order type,State", ("ZOR,TX", "ZOR,OK")),
        ("Contract,Net weight of tare,Delivered value", ("C-7,14,0", ",15,900")),
        ("Approval status,Delivery block", ("Completed,Not blocked", "Approved,00")),
    ],
)
def test_a_column_about_something_else_changes_nothing(read, header, cells):
    lines = [f"Order,Material,Qty,Due,{header}", f"1,A,24,@,{cells[0]}", f"2,A,24,@,{cells[1]}"]
    assert read(*lines) == {"1": 24, "2": 24}


def test_a_plant_keeps_its_own_words(capsys, tmp_path):
    table, plant = tmp_path / "a.csv", tmp_path / "plant.xlsx"
    table.write_text(f"Tilaus,Material,Qty,Due,Tila\n1,A,24,{DAY},Avoin\n2,A,25,{DAY},Peruttu\n")
    cpsched.save_instance(PLANT, plant)
    command = ("convert", plant, "--orders", table, "--replace-orders", "-o", plant)
    words = ("Tilaus=id", "Avoin=open", "Peruttu=cancelled")
    assert "did you mean 'cancelled'" in run_cli(capsys, *command, "--means", "X=canceled")[2]
    assert run_cli(capsys, *command, *(f"--means={x}" for x in words), "--keep-mapping")[0] == 0
    assert run_cli(capsys, *command)[0] == 0
    assert [order.id for order in cpsched.load_instance(plant).orders] == ["1"]


def test_slots_fall_on_the_plants_steps_and_a_vessel_has_its_rate(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(f"Order,Material,Qty,From,To,vessel_rate\n1,A,24,{DAY} 08:20,{DAY} 12:45,80\n")
    (order,) = cpsched.add_orders(PLANT.replace(step_minutes=30), path).instance.orders
    window = datetime(2027, 3, 9, 8, 30), datetime(2027, 3, 9, 12, 30)
    assert (order.from_, order.to, order.vessel_rate) == (*window, 80)


def test_no_word_has_two_meanings():
    lists = vocabulary._data()["meanings"].values()
    words = [word for text in lists for word in {*map(fold, vocabulary.listed(text))}]
    assert sorted(words) == sorted(set(words))
