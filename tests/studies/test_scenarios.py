from datetime import date, datetime
from decimal import Decimal

import pytest

from cpsched.errors import InputError
from cpsched.files.sheets import Sheet, write_sheets
from cpsched.files.store import load_instance
from cpsched.files.tables import TableOptions
from cpsched.problem.conversion import plant_of
from cpsched.studies.scenarios import prepare
from tests.studies.support import DEPOT, write_json
from tests.support import DATA, EXAMPLE_INSTANCE, ROOT

WORKED = load_instance(EXAMPLE_INSTANCE)
EXAMPLES = ROOT / "cpsched" / "examples"
MONTH = load_instance(ROOT / "instances" / "medium-demand-medium-stock-31d.json")


def changed(instance=WORKED, **changes):
    return prepare(instance, [{"name": "x", **changes}]).instances["x"]


def faults(scenarios, instance=WORKED):
    with pytest.raises(InputError) as caught:
        prepare(instance, scenarios)
    return caught.value.lines()


def test_a_path_picks_a_record_by_name_or_id():
    new = changed(
        set={
            "grades.B.holding_cost": 4,
            "gantry.slots_per_day": 8,
            "orders.SO-2.firm": False,
            "unit.changeovers.B>A.idle_hours": 5,
            "grades.A.forecast.mean": 50,
            "grades.A.forecast.std": 2,
        }
    )
    assert [grade.holding_cost for grade in new.grades] == [Decimal("0.4"), 4, Decimal("0.4")]
    assert (new.gantry.bays, new.gantry.slots_per_day) == (2, 8)
    assert [order.firm for order in new.orders] == [True, False, True]
    assert [c.idle_hours for c in new.unit.changeovers] == [1, 5]
    assert new.grades[0].forecast.mean == 50


def test_names_may_hold_dots_and_sections_may_be_absent():
    new = changed(DEPOT, set={"tanks.T.1.capacity": 150, "gantry.bays": 1, "orders.007.volume": 5})
    assert (new.tanks[0].capacity, new.gantry.bays, new.orders[0].volume) == (150, 1, 5)


def test_a_star_sets_all_and_a_later_path_makes_an_exception():
    new = changed(set={"tanks.*.test_hours": 6, "tanks.A2.test_hours": 1})
    assert [tank.test_hours for tank in new.tanks] == [6, 1, 6, 6, 6]


@pytest.mark.parametrize(
    "removal",
    [
        ["tanks.A3", "barges", "orders.SO-1"],
        {"tanks": ["A3"], "barges": "*", "orders": "SO-1"},
    ],
)
def test_records_are_added_and_removed(removal):
    new = changed(
        remove=removal,
        add={
            "tanks": {"name": "A9", "grade": "A", "capacity": 50},
            "orders": [{"id": "N", "grade": "B", "volume": 5, "from": 3, "hours": 2}],
            "tanks.A9.outages": {"from": "2027-03-02", "days": 1},
            "outages": {"tank": "A1", "from": 0, "to": 4},
            "downtime": {"from": "2027-03-01T22:00", "hours": 4},
        },
    )
    assert [tank.name for tank in new.tanks] == ["A1", "A2", "B1", "Z1", "A9"]
    assert [order.id for order in new.orders] == ["SO-2", "SO-3", "N"]
    assert new.barges == () and new.orders[-1].to == 5
    plant = plant_of(new)
    assert sorted(plant.units[0].downtime) == [22, 23, 24, 25]
    assert new.tanks[-1].outages[0].to == datetime(2027, 3, 3)
    assert new.tanks[0].outages[0].to == 4


def test_an_outage_is_removed_by_its_start():
    out = changed(add={"tanks.A1.outages": [{"from": 0, "to": 4}, {"from": 9, "to": 12}]})
    assert [w.to for w in changed(out, remove=["tanks.A1.outages.0"]).tanks[0].outages] == [12]
    assert changed(out, remove=["tanks.A1.outages"]).tanks[0].outages == ()


def test_demand_scales_orders_blends_and_forecast_but_not_the_handshake():
    base = changed(
        set={"grades.A.forecast": {"mean": 50, "std": 2.001}},
        add={
            "blends": {"name": "mix", "grade": "A", "fraction": 0.5},
            "orders": {"id": "M", "grade": "mix", "volume": 10, "from": 0, "to": 9},
        },
    )
    new = changed(base, scale={"demand.A": 1.5})
    assert [order.volume for order in new.orders] == [30, 24, 60, 15]
    assert (new.grades[0].forecast.mean, new.grades[0].forecast.std) == (75, Decimal("3.002"))
    assert new.grades[0].min_production == 40
    assert [order.id for order in changed(base, scale={"demand": {"A": 0}}).orders] == ["SO-2"]
    assert changed(scale={"handshake": 0.5}).grades[1].max_production == 20
    assert changed(scale={"tanks.A1.test_hours": 0.55}).tanks[0].test_hours == 7


def test_a_sweep_over_each_day_gives_one_outage_for_each():
    scenario = {
        "name": "A2 out from {day}",
        "sweep": {"day": "each day"},
        "add": {"tanks.A2.outages": {"from": "{day}", "days": 2}},
    }
    prepared = prepare(WORKED, [scenario])
    assert list(prepared.instances) == ["base", *(f"A2 out from 2027-03-0{d}" for d in "123")]
    last = prepared.instances["A2 out from 2027-03-03"].tanks[1].outages
    assert [(w.from_, w.to) for w in last] == [(date(2027, 3, 3), datetime(2027, 3, 5))]
    assert [w.split(":")[0] for w in prepared.warnings] == ["A2 out from 2027-03-03"]


def test_a_grid_gives_every_combination_with_exact_steps():
    sweep = {"tank": ["A1", "A2"], "grades.A.holding_cost": {"from": 0.1, "to": 0.3, "step": 0.1}}
    scenario = {"name": "{tank}", "sweep": sweep, "set": {"tanks.{tank}.test_hours": 1}}
    instances = prepare(WORKED, [scenario]).instances
    assert len(instances) == 1 + 6
    last = instances["A2 (grades.A.holding_cost=0.3)"]
    assert (last.grades[0].holding_cost, last.tanks[1].test_hours) == (Decimal("0.3"), 1)


def test_the_bundled_study_covers_every_three_days_of_the_month():
    prepared = prepare(MONTH, EXAMPLES / "maintenance.json")
    starts = [w.from_.day for i in prepared.instances.values() for t in i.tanks for w in t.outages]
    assert starts == list(range(1, 30)) and not prepared.warnings


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ({"set": {"tanks.A7.capacity": 1}}, "tanks has no 'A7'"),
        ({"set": {"gantri.bays": 1}}, "did you mean 'gantry'"),
        ({"set": {"gantry.bay": 1}}, "set gantry.bay: unknown key 'bay'; did you mean 'bays'"),
        ({"set": {"gantry.bays.x": 1}}, "single value"),
        ({"set": {"gantry.bays": -1}}, "set gantry.bays: -1 is negative"),
        ({"set": {"tanks.A1.capacity": 50}}, "initial"),
        ({"set": []}, "wrong form"),
        ({"sets": {}}, "did you mean 'set'"),
        ({"add": {"gantry": {}}}, "is not a list"),
        ({"add": {"tanks": {"name": "N", "grade": "A"}}}, "add tanks, capacity: is missing"),
        ({"add": {"downtime": {"from": 1, "to": 4, "days": 1}}}, "its end twice"),
        ({"add": {"downtime": {"from": "soon", "days": 1}}}, "is not a time"),
        ({"add": {"tanks": [3]}, "set": {"tanks.*.capacity": 500}}, "single value"),
        ({"remove": ["orders.SO-9"]}, "orders has no 'SO-9'"),
        ({"remove": ["tanks.Z1"]}, "after its changes"),
        ({"remove": ["grades"], "scale": {"demand": 2}}, "grades"),
        ({"remove": ["tanks.A1.name"], "scale": {"handshake": 2}}, "missing"),
        ({"scale": {"demand": "more"}}, "give a factor"),
        ({"scale": {"demand.Q": 2}}, "unknown grade 'Q'"),
        ({"scale": {"tanks.A1.name": 2}}, "is not a number"),
        ({"sweep": {"day": "each day"}}, "is never used"),
        ({"sweep": {"gantry.bays": []}}, "has no values"),
        ({"sweep": {"gantry.bays": {"from": 0, "to": 1e9}}}, "past the limit"),
        ({"sweep": {"gantry.bays": {"from": 0, "to": 3, "step": 0}}}, "empty range"),
        ({"sweep": {"n": [1]}, "set": {"gantry.bays": "{n}", "jetty.slots": "{m}"}}, "not swept"),
        ({"sweep": {"gantry.bays": [1, 3]}, "set": {"gantry.bays": 4}}, "is also set"),
        ({"name": "base", "set": {"gantry.bays": 1}}, "unchanged case"),
        ({"name": ""}, "has no name"),
    ],
)
def test_a_bad_scenario_is_explained(scenario, words):
    assert any(words in line for line in faults([{"name": "x"} | scenario]))


def test_all_faults_come_at_once_with_the_file_and_once_for_a_sweep(tmp_path):
    scenarios = [
        {"name": "a", "sweep": {"gantry.bays": [1, 3, 4]}, "remove": ["tanks.A9"]},
        {"name": "b", "set": {"jetty.berths": 0.5, "nothing": 1}},
        {"name": "b"},
    ]
    lines = faults(write_json(tmp_path / "s.json", scenarios))
    assert len(lines) == 5 and all("s.json: scenario " in line for line in lines)


HEADER = ["Scenario", "Action", "Path", "Value", "From", "To", "Days"]
ROWS = [
    ["dear", "set", "grades.A.holding_cost", 4.5, None, None, None],
    [None, "Set", "orders.SO-1.firm", "no", None, None, None],
    [None, "scale", "demand", "110%", None, None, None],
    ["rent", "add", "tanks", "A9", None, None, None],
    ["rent", "set", "tanks.A9.grade", "A", None, None, None],
    ["rent", "set", "tanks.A9.capacity", 500, None, None, None],
    ["rent", "remove", "barges", "barge-1", None, None, None],
    ["out {day}", "sweep", "day", None, date(2027, 3, 1), date(2027, 3, 2), None],
    [None, "add", "tanks.A2.outages", None, "{day}", None, 1],
    ["bays", "sweep", "gantry.bays", "1; 3", None, None, None],
]
SAME = [
    {
        "name": "dear",
        "set": {"grades.A.holding_cost": 4.5, "orders.SO-1.firm": False},
        "scale": {"demand": 1.1},
    },
    {
        "name": "rent",
        "add": {"tanks": {"name": "A9", "grade": "A", "capacity": 500}},
        "remove": ["barges.barge-1"],
    },
    {
        "name": "out {day}",
        "sweep": {"day": ["2027-03-01", "2027-03-02"]},
        "add": {"tanks.A2.outages": {"from": "{day}", "days": 1}},
    },
    {"name": "bays", "sweep": {"gantry.bays": [1, 3]}},
]


@pytest.mark.parametrize("name", ["s.xlsx", "s.csv"])
def test_a_sheet_says_the_same_as_json(tmp_path, name):
    write_sheets(tmp_path / name, [Sheet("Scenarios", HEADER, ROWS)])
    assert prepare(WORKED, tmp_path / name).instances == prepare(WORKED, SAME).instances


def test_a_european_sheet_is_read_and_a_doubtful_number_is_not_guessed(tmp_path):
    path = tmp_path / "s.csv"
    head = "name;action;path;value;from;to\n"
    rows = "x;set;grades.A.holding_cost;0,5;;\n;add;downtime;;02.03.2027;02.03.2027\n"
    path.write_text(head + rows, encoding="utf-16")
    new = prepare(WORKED, path).instances["x"]
    assert new.grades[0].holding_cost == Decimal("0.5")
    assert sorted(plant_of(new).units[0].downtime) == list(range(24, 48))
    path.write_text(head + "x;set;tanks.A1.capacity;1.200;;\n")
    (line,) = faults(path)
    assert "line 2, column D" in line and "--decimal" in line
    settled = prepare(WORKED, path, TableOptions(decimal="comma"))
    assert settled.instances["x"].tanks[0].capacity == 1200


def test_a_sheets_fault_names_its_row(tmp_path):
    rows = [["x", "set", "gantry.bays", 1], ["x", "set", "tanks.A1.capacity", -5]]
    write_sheets(tmp_path / "s.xlsx", [Sheet("S", HEADER[:4], rows)])
    (line,) = faults(tmp_path / "s.xlsx")
    assert "row 3" in line and "negative" in line


def test_scenarios_reach_calendars_swing_tanks_and_half_hours(tmp_path):
    works = load_instance(DATA / "example" / "works.json")
    tank = next(tank for tank in works.tanks if not tank.swing and tank.test_hours)
    other = next(grade.name for grade in works.grades if grade.name != tank.grade)
    calendar, unit = works.calendars[0].name, works.units[0].name
    rows = [
        ["x", "add", f"calendars.{calendar}.weekly", None, "06:30", 14, "sat-sun", None],
        [None, "add", f"calendars.{calendar}.closed", None, "2027-03-01 08:00", None, None, 1.5],
        [None, "add", f"tanks.{tank.name}.swing.grades", other, *[None] * 4],
        [None, "scale", f"tanks.{tank.name}.test_hours", "110%", *[None] * 4],
        [None, "add", "resources", "steam", *[None] * 4],
        [None, "set", "resources.steam.capacity", 2.5, *[None] * 4],
        [None, "set", "terminal.open", calendar, *[None] * 4],
        [None, "remove", f"units.{unit}.shifts", *[None] * 5],
    ]
    columns = ["scenario", "action", "path", "value", "from", "to", "days", "hours"]
    path = write_sheets(tmp_path / "s.csv", [Sheet("s", columns, rows)])
    changed = prepare(works, path).instances["x"]
    shift, closure = changed.calendars[0].weekly[-1], changed.calendars[0].closed[-1]
    assert shift.to_dict() == {"days": ["sat", "sun"], "from": 6.5, "to": 14}
    assert closure.to_dict() == {"from": "2027-03-01T08:00", "to": "2027-03-01T09:30"}
    swung = changed.tanks[works.tanks.index(tank)]
    assert (swung.swing.grades, swung.test_hours) == (
        (other,),
        round(tank.test_hours * 22 / 10) / 2,
    )
    assert changed.resources[-1].to_dict() == {"name": "steam", "capacity": 2.5}
    assert (changed.terminal.open, changed.units[0].shifts) == (calendar, None)
