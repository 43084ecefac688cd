"""The plant's data in tables, through the desk's requests."""

import json
import shutil

import pytest

import cpsched
from cpsched.desk.tables import tables
from cpsched.problem.about import fields_below
from tests.support import DATA


def faults(tab):
    return [(x["table"], x["at"], x["row"], x["column"]) for x in tab.plan["faults"] or ()]


def column(tab, key, title, *at):
    return [x["title"] for x in tab.table(key, *at)["fields"]].index(title)


def saved(tab, folder):
    tab.do("save", name="typed")
    return cpsched.load_instance(folder / "typed.xlsx")


@pytest.fixture
def works(start, folder):
    return start(*(shutil.copy(DATA / f"example/works{x}.json", folder) for x in ("", "-schedule")))


def test_a_site_is_typed_in_from_nothing_and_outlasts_a_restart_half_done(start, folder):
    tab = start()
    tab.do("open", kind="new", name="")
    assert faults(tab) == [("grades", [], None, None)]
    tab.type("", None, start="2027-03-01", days=2, step_minutes=30, loading_days="Mon to Wed")
    tab.type("grades", 0, name="oil", holding_cost=0.5)
    tab.type("grades", 1, name="007")
    assert ("grades", [], 1, column(tab, "grades", "Holding cost")) in faults(tab)
    tab.refused("solve", 400)
    tab.refused("save", 400, name="early")
    tab = start()
    tab.type("grades", 1, holding_cost=1)
    tab.type("tanks", 0, name="T1", grade="oil", capacity=100, initial=50, tested="no")
    tab.type("tanks", 1, name="T2", grade="007", capacity=100, test_hours=1.5)
    tab.type("calendars", 0, name="days")
    tab.type("calendars.weekly", 0, 0, days="mon-fri", from_="06:30", to="14:00")
    tab.type("units", 0, name="kettle", shifts="days")
    tab.type("units.recipes", 0, 0, name="cook", hours=2, max_size=30)
    tab.type("units.recipes.inputs", 0, 0, 0, grade="oil", fraction="80%")
    tab.type("units.recipes.outputs", 0, 0, 0, grade="007", fraction=1)
    tab.type("calendar.holidays", 0, date="2027-03-03")
    due = {"from_": "2027-03-02", "to": "2027-03-02 18:00"}
    tab.type("orders", 0, id="1", grade="007", volume=25, customer="Müller", **due)
    assert faults(tab) == []
    assert tab.do("solve", aim="cheapest")["plan"]["rows"]["batches"]
    instance = saved(tab, folder)
    assert (instance.calendars[0].weekly[0].from_, len(instance.calendar.loading_days)) == (6.5, 3)
    assert (instance.orders[0].grade, dict(instance.orders[0].extra)) == (
        "007",
        {"Customer": "Müller"},
    )
    assert cpsched.check(instance, cpsched.load_schedule(folder / "typed.xlsx")).valid


def test_every_field_that_a_planner_fills_in_has_a_cell():
    cells = {
        ".".join(filter(None, (key, *source.keys)))
        for key, table in tables().items()
        for source in table.part.sources.values()
    }
    fields = {
        f"{pattern.replace('[]', '')}.{spec.key}".lstrip(".")
        for pattern, spec in fields_below(cpsched.Instance)
        if not spec.record and spec.kind != "texts"
    }
    assert fields <= cells


@pytest.mark.parametrize("name", ["instance", "two-stage", "works"])
def test_typing_every_cell_again_changes_nothing(start, name):
    tab = start(DATA / f"example/{name}.json")
    tab.do("what_if")
    for key in (x["key"] for x in tab.table("")["nav"]):
        table = tab.table(key)
        cells = [(r, c, text) for r, row in enumerate(table["rows"]) for c, text in enumerate(row)]
        tab.do("cells", table=key, at=table["at"], cells=cells)
        assert (tab.plan["faults"], tab.plan["what_if"]["plant"]) == (None, [])


@pytest.mark.parametrize("text", ["", "-1", "a;\x00"])
def test_any_text_in_any_cell_is_taken_or_has_its_fault_in_a_table(works, text):
    for key in (x["key"] for x in works.table("")["nav"]):
        table = works.table(key)
        rows = len(table["rows"]) if table["shape"] != "list" else 1
        cells = [(r, c, text) for r in range(rows) for c in range(len(table["columns"]))]
        works.do("cells", table=key, at=table["at"], cells=cells)
        for fault in works.plan["faults"] or ():
            assert works.table(fault["table"], *fault["at"])["key"] == fault["table"]
            assert "quotes" not in fault["message"]
        if works.state["undo"]:
            assert works.do("undo")["plan"]["cost"] == 417


@pytest.mark.parametrize(
    ("key", "at", "row", "title", "text"),
    [
        ("tanks", [], 1, "Capacity", "large"),
        ("tanks", [], 1, "Swing grades", "green"),
        ("orders", [], 2, "Firm", "perhaps"),
        ("units.makes.inputs", [1, 0], 0, "Grade", "green"),
        ("calendars.closed", [2], 0, "To", "0.2"),
    ],
)
def test_a_fault_shows_at_its_cell_until_it_is_mended(works, key, at, row, title, text):
    n = column(works, key, title, *at)
    old = works.table(key, *at)["rows"][row][n]
    works.do("cells", table=key, at=at, cells=[(row, n, text)])
    assert faults(works) == [(key, at, row, n)]
    assert works.table(key, *at)["rows"][row][n] == text
    assert works.do("cells", table=key, at=at, cells=[(row, n, old)])["plan"]["cost"] == 417


def test_a_new_name_is_followed_through_the_plant_and_the_plan(works, folder):
    for key in ("grades", "tanks", "units", "calendars", "resources", "supplies", "units.recipes"):
        for row, (name, *_) in enumerate(works.table(key)["rows"]):
            works.type(key, row, name=f"new {name}")
    works.type("orders", 2, id="tanker ship")
    assert (works.plan["faults"], works.plan["valid"], works.plan["cost"]) == (None, True, 417)
    assert saved(works, folder).stores[0].tanks == ("new S1", "new D1")


def test_changeovers_are_a_matrix(tab, folder):
    table = tab.table("unit.changeovers", 1)
    assert (table["labels"], table["rows"]) == (["A", "B"], [["", "2"], ["2", ""]])
    tab.do("cells", table="unit.changeovers", at=[2], cells=[(0, 1, "-5"), (0, 0, "9")])
    assert faults(tab) == [("unit.changeovers", [2], 0, 1)]
    tab.do("cells", table="unit.changeovers", at=[2], cells=[(0, 1, "50"), (1, 0, "")])
    (left,) = saved(tab, folder).unit.changeovers
    assert left.to_dict() == {"from": "A", "to": "B", "idle_hours": 1, "waste_hours": 2, "cost": 50}


def test_deleting_a_row_says_what_the_plan_loses(tab):
    tab.do("cells", table="orders", rows=[0, 2])
    assert [x["order"] for x in tab.plan["rows"]["pickups"]] == ["SO-2"]
    assert "SO-3" in json.dumps(tab.lists())
    assert tab.do("undo")["plan"]["cost"] == 1662.8


def test_a_plan_is_no_longer_called_optimal_once_its_plant_has_changed(tab, folder):
    assert tab.do("solve", aim="cheapest")["answer"]["title"] == "This is the cheapest plan"
    tab.type("grades", 0, min_production=0)
    saved(tab, folder)
    schedule = cpsched.load_schedule(folder / "typed.xlsx")
    assert (schedule.status, schedule.bound) == ("feasible", None)


def test_an_updated_plant_is_renamed_and_loses_a_tank_with_its_state(works, folder):
    events = [{"kind": "level", "subject": "D1", "tonnes": 15}]
    works.do(
        "accept", answered=works.do("update", now="2027-03-01T12:00", events=events)["answered"]
    )
    for key in ("grades", "tanks", "units", "units.recipes", "supplies"):
        for row, (name, *_) in enumerate(works.table(key)["rows"]):
            works.type(key, row, name=f"new {name}")
    assert (works.plan["faults"], works.plan["valid"]) == (None, True)
    works.do("cells", table="units", rows=[0])
    for fault in works.plan["faults"]:
        assert works.table(fault["table"], *fault["at"])["rows"][fault["row"]]
    fault = works.plan["faults"][0]
    works.do("cells", table=fault["table"], at=fault["at"], rows=[fault["row"]])
    assert [unit.name for unit in saved(works, folder).units] == ["new line"]


@pytest.mark.parametrize(("typed", "shown"), [("160,5", "160.5"), ("1,500", "1,500")])
def test_a_decimal_comma_is_read_unless_it_may_part_thousands(tab, typed, shown):
    tab.type("tanks", 0, capacity=typed)
    assert shown in tab.table("tanks")["rows"][0]
    assert bool(faults(tab)) == ("," in shown)
