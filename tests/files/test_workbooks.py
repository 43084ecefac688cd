"""Instances and schedules as workbooks and frames."""

import csv
import shutil
import subprocess
from datetime import date, datetime, time, timedelta
from pathlib import Path

import jsonschema
import openpyxl
import pytest

from cpsched.checker import check
from cpsched.files import frames
from cpsched.files.books.layout import LISTS
from cpsched.files.schema import json_schema
from cpsched.files.sheets import Sheet, write_sheets
from cpsched.files.store import (
    load_instance,
    load_plan,
    load_schedule,
    save_instance,
    save_plan,
    save_schedule,
)
from cpsched.files.tables import Column, read_table
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule
from tests.files.support import MONTH, MONTH_SCHEDULE, edit, refused, rewrite_part
from tests.support import DATA, EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE, ROOT, read_json, run_cli

ODD = ["=1+1", "007", "<r>x</r>", "_x0041_", "'=A", "TRUE", "Total", "@home", "1.000"]
EVERYTHING = {
    "format": 1,
    "name": "=HYPERLINK(1)",
    "start": "2027-03-01",
    "days": 3,
    "grades": [
        {
            "name": "=A",
            "rate": 10,
            "holding_cost": 0.4125,
            "min_production": 1.125,
            "max_production": 900,
            "forecast": {"mean": 10, "std": 1, "service_level": 0.975},
            "other_rates": [6.125, 13],
            "safety_stock": 5,
            "safety_ullage": 6,
            "margin_cost": 2,
            "lost_sale_cost": 60,
        },
        {"name": "01", "rate": 9, "holding_cost": 0, "other_rates": [1.125], "forecast": None},
        {"name": "Z", "rate": 8, "holding_cost": 0},
    ],
    "tanks": [
        {
            "name": "T 1",
            "grade": "=A",
            "capacity": 1000,
            "initial": 1,
            "test_hours": 0,
            "holding_cost": 0,
            "held_until": 5,
            "outages": [{"from": 0, "to": 24}, {"from": "2027-03-02T07:00", "to": "2027-03-02"}],
            "min_final": 1,
        },
        {"name": "2", "grade": "01", "site": "offsite", "capacity": 10, "outages": []},
        {"name": "Z1", "grade": "Z", "capacity": 10},
    ],
    "unit": {
        "last_grade": "01",
        "downtime": [{"from": "2027-03-02T00:00", "to": "2027-03-03T00:00"}],
        "changeovers": [{"from": "01", "to": "=A", "idle_hours": 1, "waste_hours": 2, "cost": 3}],
        "idle_cost": 4000,
    },
    "waste": {"grade": "Z", "blend_into": "=A", "blend_rate": 0.5},
    "transfer_rate": 50,
    "gantry": {"bays": 0, "slots_per_day": 3},
    "jetty": {"berths": 2, "slots": 0},
    "calendar": {"loading_days": [], "holidays": ["2027-03-02"]},
    "barges": [
        {
            "name": "b",
            "capacity": 5,
            "rate": 1,
            "load": {"from": -3, "to": 24},
            "discharge": {"from": 30, "to": 47},
            "fixed_cost": 1,
            "cost_per_tonne": 2,
        }
    ],
    "orders": [
        {"id": name, "grade": "mix", "volume": 1, "from": 0, "to": 48, "firm": False}
        | {"onsite_only": True}
        for name in ODD
    ],
    "blends": [{"name": "mix", "grade": "=A", "fraction": 1 / 3}],
}
CLEANING = {"after_hours": 9, "hours": 2, "hours_since": 1}
EVERYTHING["unit"] |= {"start_cost": 2, "cleaning": CLEANING, "unlisted_changeovers": "free"}
EVERYTHING["orders"][0] |= {"extra": {"Customer": "=B", "Weight unit": "KG", "Volume": "a\nb"}}
SITE = read_json(DATA / "example" / "two-stage.json") | {
    "later_orders": "deferred",
    "waste": {"grade": "slop", "blend_into": "fine", "blend_rate": 0.5, "unit": "column"},
    "tables": [
        {"table": "orders", "sheet": "S", "columns": ["volume=a;b", "id=Beleg"], "unit": "l"}
        | {"encoding": "cp1251", "decimal": "comma", "date_order": "dmy", "days_early": 1}
        | {"only": ["Status=A"], "skip": ["Plant=2"], "days_late": 0}
    ],
}
SITE["grades"][2] |= {"min_campaign_hours": 2, "density": 1.113, "aliases": ["007", 'a "b"']}
SITE["as_of"] = SITE["tanks"][0]["gauged_at"] = "2027-03-01T06:00"
SITE["receipts"][0]["source"] = "barge"
SITE["shipped"] = [
    {"id": "SO-0", "grade": "gone", "volume": 5, "from": "2027-02-27", "to": "2027-02-27"}
    | {"tank": "P1", "start": "2027-02-27T08:00", "loaded": 4.5, "extra": {"Tank": "of a truck"}}
]
SITE["grades"].append({"name": "slop", "holding_cost": 0})
SITE["tanks"].append({"name": "Z1", "grade": "slop", "capacity": 9})
SITE["units"][0]["recipes"][0]["outputs"].append(
    {"grade": "feed", "fraction": 0.1, "after_hours": 1}
)
SITE["units"][0] |= {"downtime": [{"from": 20, "to": 24}], "idle_cost": 1, "last_grade": "crude"}
SITE["units"][1]["makes"] += [{"grade": "slop", "rate": 3}, {"grade": "crude", "rate": 4}]
SITE["units"][1]["changeovers"] = [{"from": "fine", "to": "crude", "waste_hours": 1}]

WORKS = read_json(DATA / "example" / "works.json")


@pytest.fixture
def plant_book(tmp_path):
    save_instance(load_instance(EXAMPLE_INSTANCE), tmp_path / "plant.xlsx")
    return tmp_path / "plant.xlsx"


@pytest.fixture
def plan_book(tmp_path):
    schedule = load_schedule(EXAMPLE_SCHEDULE).replace(cost=1662.8, status="feasible")
    save_schedule(schedule, tmp_path / "plan.xlsx", load_instance(EXAMPLE_INSTANCE))
    return tmp_path / "plan.xlsx"


def put(path, sheet, **cells):
    def change(book):
        for cell, value in cells.items():
            book[sheet][cell] = value

    edit(path, change)


@pytest.mark.parametrize("source", [MONTH, MONTH_SCHEDULE, DATA / "small" / "tiny-40.json"])
def test_json_survives_a_workbook(capsys, tmp_path, source):
    assert run_cli(capsys, "convert", source, "-o", tmp_path / "a.xlsx")[0] == 0
    assert run_cli(capsys, "convert", tmp_path / "a.xlsx", "-o", tmp_path / "a.json")[0] == 0
    assert read_json(tmp_path / "a.json") == read_json(source)


@pytest.mark.parametrize("data", [EVERYTHING, SITE, WORKS], ids=["one unit", "site", "works"])
def test_every_key_survives_and_the_visible_sheets_alone_mean_the_same(tmp_path, data):
    instance, path = Instance.from_dict(data), tmp_path / "a.xlsx"
    save_instance(instance, path)
    assert load_instance(path).to_dict() == data
    assert plant_of(frames.instance_from_frames(frames.instance_to_frames(instance))) == plant_of(
        instance
    )
    rewrite_part(path, "xl/workbook.xml", lambda xml: xml.replace(b'"spelling"', b'"unused"'))
    assert plant_of(load_instance(path)) == plant_of(instance)
    assert [x.extra for x in load_instance(path).orders] == [x.extra for x in instance.orders]
    assert load_instance(path).tables == instance.tables


def test_a_site_is_filled_in_by_its_names_and_faults_name_their_cells(tmp_path):
    path = tmp_path / "a.xlsx"
    save_instance(Instance.from_dict(SITE), path)
    put(path, "inputs", A2="Column", B2="FINE")
    put(path, "plant", B16=time(6), B17="00:00")
    edited = load_instance(path)
    assert edited.units[1].makes == Instance.from_dict(SITE).units[1].makes
    assert edited.calendar.loading_hours.to_dict() == {"from": 6, "to": 24}
    put(path, "inputs", B3="reakt")
    put(path, "outputs", C2="crud")
    put(path, "changeovers", F2=None)
    assert sorted(line.split(": ", 1)[1] for line in refused(load_instance, path).splitlines()) == [
        "sheet 'changeovers', row 2, column F (unit): is empty; fill it in",
        "sheet 'inputs', row 3, column B (making): the sheet 'rates' or 'recipes' has no 'reakt' "
        "for 'reactor'; did you mean 'react'?",
        "sheet 'outputs', row 2, column C (grade): unknown grade 'crud'; did you mean 'crude'?",
    ]


def test_batches_survive_and_can_be_edited_day_by_day(tmp_path):
    site = load_instance(DATA / "example" / "two-stage.json")
    schedule, path = (
        load_schedule(DATA / "example" / "two-stage-schedule.json"),
        tmp_path / "a.xlsx",
    )
    save_schedule(schedule, path, site)
    assert load_schedule(path) == schedule
    put(path, "day by day", L2=39)
    assert [batch.size for batch in load_schedule(path).batches] == [39, 40]
    again = frames.schedule_from_frames(frames.schedule_to_frames(schedule, site))
    assert str(check(site, again).cost) == "194.70"


def test_a_plan_in_half_hours_keeps_its_pins_and_lists_what_to_call(tmp_path):
    path, works = tmp_path / "a.xlsx", Instance.from_dict(WORKS)
    plan = load_schedule(DATA / "example" / "works-schedule.json")
    plan = plan.replace(robust=True, batches=[x.replace(pinned=True) for x in plan.batches])
    save_plan(works, plan, path)
    assert load_plan(path) == (works, plan)
    header, *calls = openpyxl.load_workbook(path)["purchases"].values
    notice = {row[header.index("arrives")] - row[header.index("call by")] for row in calls}
    assert len(calls) == len(plan.deliveries)
    assert notice == {timedelta(hours=float(works.supplies[0].lead_hours))}

    # The lists go, so every kind of row has to come from the one sheet.
    edit(path, lambda book: [book.remove(book[x.sheet]) for x in LISTS if x.sheet in book])
    put(path, "plant", B2="edited")
    works, by_day = load_plan(path)
    assert (by_day.robust, by_day.batches[0].pinned) == (True, True)
    assert str(check(works, by_day).cost) == "417.00"


def test_hour_numbers_never_overrule_an_edit(tmp_path):
    path = tmp_path / "a.xlsx"
    save_instance(Instance.from_dict(EVERYTHING), path)
    put(path, "plant", B3=date(2027, 2, 28))
    assert load_instance(path).tanks[0].held_until == datetime(2027, 3, 1, 5)


def test_names_are_never_formulas(tmp_path):
    save_instance(Instance.from_dict(EVERYTHING), tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    cells = [cell for sheet in book if sheet.title != "lists" for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=")} == {"s"}


def test_csv_guards_formulas_and_reads_back(tmp_path):
    path = tmp_path / "a.csv"
    write_sheets(path, [Sheet("a", ["name", "n"], [[name, -1] for name in ODD])])
    rows = list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
    assert rows[1] == ["'=1+1", "-1"]
    assert [row["name"] for row in read_table(path, [Column("name")]).rows] == ODD


def test_the_template_explains_offers_and_can_be_filled_in(capsys, tmp_path):
    path = tmp_path / "plant.xlsx"
    assert run_cli(capsys, "template", "-o", path)[0] == 0
    book = openpyxl.load_workbook(path)
    assert sum(sheet.sheet_state == "visible" for sheet in book) <= 14
    assert book["calendars"].sheet_state == "hidden"
    assert "other_rates" in [row[1] for row in book["guide"].values]
    menus = {str(r.sqref)[0]: r.formula1 for r in book["tanks"].data_validations.dataValidation}
    assert (menus["B"], menus["C"]) == ("grades!$A$2:$A$1000", '"onsite,offsite"')
    put(path, "plant", B3="1 Mar 2027", B4=7, B15="Monday to Wednesday, sat")
    put(path, "grades", A2="Glycol", B2=10, C2="0,4", I2="6; 8,5")
    put(path, "tanks", A2=101, B2="glycol ", C2="Off-site", D2=500)
    instance = load_instance(path)
    assert instance.calendar.loading_days == ("mon", "tue", "wed", "sat")
    assert (instance.calendar.loading_hours.from_, instance.later_orders) == (6, "deferred")
    assert "heel" in [cell for row in book["example"].values for cell in row]
    assert instance.grades[0].other_rates == (6, 8.5)
    assert instance.tanks[0].to_dict() == {
        "name": "101",
        "grade": "Glycol",
        "site": "offsite",
        "capacity": 500,
    }
    assert run_cli(capsys, "template", "-o", path)[0] == 2
    assert load_instance(path) == instance


def test_all_faults_come_at_once_with_their_cells(plant_book):
    put(plant_book, "plant", B4=0)
    put(plant_book, "tanks", D2="big", E3=99999)
    put(plant_book, "barges", E2=date(2020, 1, 1))
    put(plant_book, "orders", A3=load_instance(EXAMPLE_INSTANCE).orders[0].id)
    lines = refused(load_instance, plant_book).splitlines()
    assert [line.split(": ")[1] for line in lines] == [
        "sheet 'plant', row 4, column B (days)",
        "sheet 'tanks', row 2, column D (capacity)",
        "sheet 'tanks', row 3, column E (initial)",
        "sheet 'orders', row 3, column A (id)",
        "sheet 'barges', row 2, column E (load_to)",
    ]
    assert "repeated from sheet 'orders', row 2" in lines[3]


def test_a_slip_in_a_header_or_a_sheet_name_loses_nothing_silently(plant_book, caplog):
    put(plant_book, "tanks", Y1="Remarks", Z1="Tested by")
    load_instance(plant_book)
    assert "did not use 'Remarks'" in caplog.text
    edit(plant_book, lambda book: book.remove(book["rates"]))
    edit(plant_book, lambda book: book.create_sheet("Freight rates").append(["haulier", "rate"]))
    assert load_instance(plant_book) == load_instance(EXAMPLE_INSTANCE)
    put(plant_book, "tanks", E1="intial")
    assert "did you mean 'initial'" in refused(load_instance, plant_book)
    edit(plant_book, lambda book: setattr(book["orders"], "title", "Orders March"))
    assert "name it 'orders'" in refused(load_instance, plant_book)


def test_settings_are_read_from_under_value_wherever_that_is(plant_book):
    edit(plant_book, lambda book: book["plant"].insert_cols(2))
    put(plant_book, "plant", B1="last month", B4=28)
    assert load_instance(plant_book) == load_instance(EXAMPLE_INSTANCE)
    put(plant_book, "plant", C4="many")
    assert "row 4, column C (days)" in refused(load_instance, plant_book)


def test_check_takes_workbooks_and_tells_them_apart(capsys, plant_book, plan_book):
    code, out, _ = run_cli(capsys, "check", plant_book, plan_book)
    assert (code, "1,662.80" in out) == (0, True)
    assert "is a schedule, not an instance" in run_cli(capsys, "check", plan_book, plant_book)[2]


def test_the_stock_sheet_shows_the_worked_example(plan_book):
    header, first, *_ = openpyxl.load_workbook(plan_book)["stock"].values
    closing = {name.split()[0]: level for name, level in zip(header[3:], first[3:], strict=True)}
    assert closing == {"A1": 30, "A2": 42, "B1": 24, "Z1": 19, "A3": 0}


@pytest.mark.parametrize("sheet", ["day by day", "pickups"])
def test_an_edit_on_either_sheet_reaches_the_checker(plan_book, sheet):
    edit(plan_book, lambda book: book[sheet].delete_rows(book[sheet].max_row))
    schedule = load_schedule(plan_book)
    assert len(schedule.pickups) == len(load_schedule(EXAMPLE_SCHEDULE).pickups) - 1
    assert (schedule.status, schedule.cost) == (None, None)
    assert not check(load_instance(EXAMPLE_INSTANCE), schedule).valid


def test_edits_on_both_sheets_are_refused(plan_book):
    put(plan_book, "production", C2=9)
    put(plan_book, "day by day", B2=7)
    assert "make the edits in one place" in refused(load_schedule, plan_book)


def test_faults_of_the_day_sheet_name_its_cells(plan_book):
    put(plan_book, "day by day", A30=date(2027, 3, 2), C30="Transfer", D30="A1", F30="b", C2="mke")
    lines = refused(load_schedule, plan_book).splitlines()
    assert [line.split(": ")[1].removeprefix("sheet 'day by day', ") for line in lines] == [
        "row 2, column C (activity)",
        "row 30, column F (barge)",
        "row 30, column E (to_tank)",
    ]


def test_hour_numbers_need_the_instance(capsys, tmp_path):
    schedule = Schedule.from_dict({"production": [{"tank": "A1", "start": 3, "rate": 6.125}]})
    assert "--instance" in refused(save_schedule, schedule, tmp_path / "a.xlsx")
    save_schedule(schedule, tmp_path / "a.xlsx", load_instance(EXAMPLE_INSTANCE))
    assert load_schedule(tmp_path / "a.xlsx") == schedule


def test_a_name_that_promises_another_form_is_refused(capsys, tmp_path):
    assert run_cli(capsys, "convert", EXAMPLE_INSTANCE, "-o", tmp_path / "a.csv")[0] == 2


def test_frames_go_both_ways():
    instance = Instance.from_dict(EVERYTHING)
    tables = frames.instance_to_frames(instance)
    assert plant_of(frames.instance_from_frames(tables)) == plant_of(instance)
    tables["tanks"].loc[0, "capacity"] = 1200
    assert frames.instance_from_frames(tables).tanks[0].capacity == 1200
    month, schedule = load_instance(MONTH), load_schedule(MONTH_SCHEDULE)
    tables = frames.schedule_to_frames(schedule, month)
    assert tables["stock"]["trucks"].sum() == len(schedule.pickups)
    assert frames.schedule_from_frames(tables) == schedule


@pytest.mark.parametrize(
    ("kind", "good"), [("instance", EVERYTHING), ("schedule", read_json(MONTH_SCHEDULE))]
)
def test_the_published_schema_is_current_and_tells_good_from_bad(kind, good):
    schema = read_json(ROOT / "docs" / "schemas" / f"{kind}.schema.json")
    assert schema == json_schema(kind), f"run: cpsched schema {kind} -o docs/schemas/..."
    jsonschema.validate(good, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(good | {"colour": "blue"}, schema)


@pytest.mark.desktop
def test_workbooks_that_libreoffice_saved_again_read_the_same(tmp_path):
    month, schedule = load_instance(MONTH), load_schedule(MONTH_SCHEDULE)
    save_instance(month, tmp_path / "month.xlsx")
    save_instance(Instance.from_dict(EVERYTHING), tmp_path / "all.xlsx")
    save_schedule(schedule, tmp_path / "plan.xlsx", month)
    owners = Path(shutil.copy(DATA / "owners-book.xlsx", tmp_path))
    works = Instance.from_dict(WORKS), load_schedule(DATA / "example" / "works-schedule.json")
    save_plan(month, schedule, owners)
    save_plan(*works, owners)
    profile, out = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", tmp_path / "out"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", out]
    subprocess.run([*command, *tmp_path.glob("*.xlsx")], check=True, timeout=300)
    assert load_instance(out / "month.xlsx").to_dict() == read_json(MONTH)
    assert load_instance(out / "all.xlsx").to_dict() == EVERYTHING
    assert load_schedule(out / "plan.xlsx").to_dict() == read_json(MONTH_SCHEDULE)
    assert load_plan(out / owners.name) == works
    assert "(A1:A3)" in openpyxl.load_workbook(out / owners.name)["my view"]["C1"].value.text


def test_the_stock_sheet_names_the_grade_in_a_swing_tank(tmp_path):
    works = load_instance(DATA / "example" / "works.json")
    schedule, path = load_schedule(DATA / "example" / "works-schedule.json"), tmp_path / "w.xlsx"
    for rows, grade in ((schedule, "blue"), (Schedule(), "red")):
        save_plan(works, rows, path)
        header, *days = openpyxl.load_workbook(path)["stock"].values
        assert [x for x in header if x.endswith("grade")] == ["S1 closing grade"]
        assert [day[header.index("S1 closing grade")] for day in days] == [grade] * 2
