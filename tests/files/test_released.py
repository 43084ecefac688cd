"""Files that release 182df0f wrote: a week after an `update`, and a site with batches."""

import shutil
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from cpsched.checker import check
from cpsched.files.store import load_instance, load_plan, load_schedule, save_instance, save_plan
from cpsched.problem.conversion import plant_of
from tests.files.support import edit, refused
from tests.support import read_json

STORED = Path(__file__).parent / "182df0f"
COSTS = {"updated": "1901.97", "site": "194.70", "site-updated": "194.70"}


@pytest.mark.parametrize("name", COSTS)
def test_they_open_whole_and_can_be_saved_over(tmp_path, name):
    path = Path(shutil.copy(STORED / f"{name}.xlsx", tmp_path))
    plant, plan = STORED / f"{name}.json", STORED / f"{name}-plan.json"
    instance, schedule = load_plan(path)
    assert (instance.to_dict(), schedule.to_dict()) == (read_json(plant), read_json(plan))
    assert (load_instance(plant), load_schedule(plan)) == (instance, schedule)
    assert check(instance, schedule).cost == Decimal(COSTS[name])

    instance = instance.replace(step_minutes=30, resources=[{"name": "crew", "capacity": 2}])
    schedule = schedule.replace(pickups=[x.replace(pinned=True) for x in schedule.pickups])
    assert save_plan(instance, schedule, path) == path
    assert load_plan(path) == (instance, schedule)


def test_what_an_owner_named_as_we_now_do_stays_theirs(tmp_path, caplog):
    def add_own(book):
        book["grades"]["R1"], book["grades"]["R2"] = "Cost per tonne", 900
        book["tanks"]["M1"], book["tanks"]["M2"] = "Lab", "Rotterdam"
        book["orders"]["K1"], book["orders"]["K2"] = "Vessel name", "Anna"
        book["orders"]["L1"], book["orders"]["L2"] = "Delivered", "partly"
        book["plant"]["A30"], book["plant"]["B30"] = "Shifts", 3
        for sheet in ("resources", "log", "state", "supplies", "deliveries", "calendars"):
            for row in (["Name", "Phone"], ["desk", "0101"]):
                (book[sheet] if sheet in book else book.create_sheet(sheet)).append(row)

    path = Path(shutil.copy(STORED / "site.xlsx", tmp_path))
    before, schedule = load_plan(path)
    edit(path, add_own)
    extra = {"Vessel name": "Anna", "Delivered": "partly"}
    instance = load_instance(path)
    assert (plant_of(instance), instance.orders[0].extra) == (plant_of(before), extra)
    assert load_schedule(path) == schedule
    assert "did not use 'Lab'; to have it read, write 'lab'" in caplog.text

    instance = instance.replace(
        calendars=[{"name": "days"}],
        tanks=[instance.tanks[0].replace(lab="days"), *instance.tanks[1:]],
        log={"notice_hours": 6},
    )
    assert save_instance(instance, path) == path
    assert load_plan(path) == (instance, schedule)
    book = openpyxl.load_workbook(path)
    assert (book["tanks"]["M2"].value, book["log"]["B2"].value) == ("Rotterdam", "0101")


def test_a_new_key_can_be_typed_into_the_released_template(tmp_path):
    def fill_in(book):
        book["plant"]["B3"], book["plant"]["B4"] = "2027-03-01", 2
        book["plant"].append(["step_minutes", 15])
        book["grades"].append(["A", 10, 1])
        book["tanks"].append(["A1", "A", None, 100, None, 0.25])
        stores = book.create_sheet("Stores")
        stores.append(["Name", "Tanks", "Capacity (kg)"])
        stores.append(["shed", "A1", 50_000])

    path = Path(shutil.copy(STORED / "template.xlsx", tmp_path))
    edit(path, fill_in)
    instance = load_instance(path)
    assert (instance.step_minutes, instance.tanks[0].test_hours) == (15, Decimal("0.25"))
    assert instance.stores[0].to_dict() == {"name": "shed", "tanks": ["A1"], "capacity": 50}
    edit(path, lambda book: book["Stores"].__setitem__("B2", "A2"))
    assert "sheet 'Stores', row 2, column B (Tanks): unknown tank" in refused(load_instance, path)
