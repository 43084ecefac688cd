"""How one column's cells are read."""

from datetime import date, datetime
from decimal import Decimal

import pytest

from cpsched.files.tables import Column, TableOptions, read_table
from tests.files.support import refused

MARCH = (date(2027, 3, 1), date(2027, 3, 31))


@pytest.fixture
def column(tmp_path):
    def read(kind, cells, header="x", horizon=None, **options):
        path = tmp_path / "table.tsv"
        lines = [f"id\t{header}", *(f"{n}\t{cell}" for n, cell in enumerate(cells))]
        path.write_text("\n".join(lines), encoding="utf-8")
        columns = [Column("id", required=True), Column("x", kind)]
        table = read_table(path, columns, options=TableOptions(**options), horizon=horizon)
        return [row.get("x") for row in table.rows]

    return read


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["22,55", "1.000"], ["22.55", "1000"]),
        (["22.55", "1.000"], ["22.55", "1"]),
        (["22.55", "1,000"], ["22.55", "1000"]),
        (["1.234,5", "2,500"], ["1234.5", "2.5"]),
        (["0.500", "1.250"], ["0.5", "1.25"]),
        (["1,234,567", "12,34,567.5"], ["1234567", "1234567.5"]),
        (["1 000", "1'000.5", "1\u202f200"], ["1000", "1000.5", "1200"]),
        (["2.255E+01", "２５", ".5"], ["22.55", "25", "0.5"]),
        (["1.105E+02"], ["110.5"]),
        (["1,105E+02"], ["110.5"]),
        (["24-", "(24)", "−24"], ["-24"] * 3),
        (["24 t", "24500 kg", "3MT"], ["24", "24.5", "3"]),
    ],
)
def test_numbers(column, cells, values):
    assert column("tonnes", cells) == [Decimal(value) for value in values]


@pytest.mark.parametrize("cells", [["1.000"], ["25", "1,250"], ["1,5", "2.5", "1.000"]])
def test_a_doubtful_number_names_its_option(column, cells):
    assert "--decimal comma" in refused(column, "tonnes", cells)


def test_the_decimal_option_settles_and_is_held_to(column):
    assert column("tonnes", ["1.000"], decimal="comma") == [1000]
    assert column("tonnes", ["1.000"], decimal="point") == [1]
    assert "decimal comma" in refused(column, "tonnes", ["22.5"], decimal="comma")


@pytest.mark.parametrize("cell", ["ca. 24", "NaN", "inf", "1,2,3", "24 pcs", "20-25", "1 2", "5%"])
def test_what_is_no_quantity_is_refused(column, cell):
    assert "line 2, column B (x)" in refused(column, "tonnes", [cell])


@pytest.mark.parametrize("header", ["x (kg)", "X [KG]", "x_kg", "x in kg"])
def test_a_unit_in_the_header(column, header):
    assert column("tonnes", ["22550"], header) == [Decimal("22.55")]


def test_units_that_disagree_or_are_foreign(column):
    assert column("tonnes", ["500"], unit="kg") == [Decimal("0.5")]
    assert "both t and kg" in refused(column, "tonnes", ["5 t"], "x (kg)")
    assert column("tonnes", ["5000"], "x (lb)") == [Decimal("2.268")]
    assert "'pallets' is no weight" in refused(column, "tonnes", ["5"], "x (pallets)")


@pytest.mark.parametrize(
    "cell",
    [
        "2027-03-23",
        "2027/3/23",
        "23.03.2027",
        "23.3.27",
        "23/03/2027",
        "3/23/2027",
        "3/23/27",
        "23-03-2027",
        "20270323",
        "23 Mar 2027",
        "23-MAR-27",
        "March 23rd, 2027",
        "Tue 23 Mar 2027",
        "23. März 2027",
        "23 mrt 2027",
        "46469",
        "2027-03-23 00:00:00",
        "3/23/2027 12:00 AM",
        "2027年3月23日",
        "27/03/23",
    ],
)
def test_date_spellings(column, cell):
    assert column("time", [cell], horizon=MARCH) == [date(2027, 3, 23)]


@pytest.mark.parametrize(
    "cell", ["2027-03-23T18:00", "23.03.2027 18:00:00", "3/23/2027 6:00 PM", "46469.75"]
)
def test_time_spellings(column, cell):
    assert column("time", [cell]) == [datetime(2027, 3, 23, 18)]


def test_the_column_then_the_horizon_then_the_option_settle_a_date(column):
    assert column("time", ["03/04/2027", "13/04/2027"], horizon=MARCH)[0] == date(2027, 4, 3)
    assert column("time", ["03/04/2027"], horizon=MARCH) == [date(2027, 3, 4)]
    assert column("time", ["03/04/2027"], horizon=MARCH, date_order="dmy") == [date(2027, 4, 3)]
    assert column("time", ["03.04.2027"], horizon=MARCH) == [date(2027, 4, 3)]


@pytest.mark.parametrize(
    "horizon", [None, (date(2027, 3, 1), date(2027, 4, 30)), (date(2027, 6, 1), date(2027, 6, 30))]
)
def test_a_doubtful_date_names_its_option(column, horizon):
    message = refused(column, "time", ["03/04/2027"], horizon=horizon)
    assert "2027-04-03 or 2027-03-04" in message
    assert "--date-order mdy" in message


def test_a_column_that_mixes_orders_is_refused(column):
    assert "mixes" in refused(column, "time", ["13/03/2027", "03/14/2027"], horizon=MARCH)


@pytest.mark.parametrize(
    "cell", ["6", "744", "00000000", "2027-02-30", "2027-03-01T06:00Z", "06:00", "2027-03-01 25:00"]
)
def test_what_is_no_time_is_refused(column, cell):
    assert "line 2, column B" in refused(column, "time", [cell], horizon=MARCH)


def test_an_end_at_midnight_is_its_whole_day_and_24_00_is_exact(column):
    cells = ["2027-03-05 00:00", "2027-03-05 23:59:59", "2027-03-05 24:00"]
    assert column("end", cells) == [date(2027, 3, 5), date(2027, 3, 5), datetime(2027, 3, 6)]


@pytest.mark.parametrize(
    ("cells", "flags"),
    [
        (["X", "", "x", "✓"], [True, False, True, True]),
        (["yes", "", "NO"], [True, None, False]),
        (["X", "", "no"], [True, None, False]),
        (["Ja", "nein", "1", "0", "WAHR", "N"], [True, False, True, False, True, False]),
        (["", ""], [None, None]),
    ],
)
def test_yes_and_no(column, cells, flags):
    assert column("flag", cells) == flags


@pytest.mark.parametrize("cell", ["maybe", "2", "-1", "?", "0.1", "n/a"])
def test_what_is_neither_is_refused(column, cell):
    assert "not yes or no" in refused(column, "flag", [cell])


def test_text_keeps_zeros_and_refuses_a_rounded_id(column):
    assert column("text", [" 007 ", '="0042"', "'=A"]) == ["007", "0042", "=A"]
    assert "lost digits" in refused(column, "text", ["4.5001E+11"])
