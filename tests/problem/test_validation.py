import json
import re

import pytest
from pydantic import ValidationError

from cpsched import InputError, Instance, Schedule, check, load_instance
from cpsched.problem.about import fields_below
from cpsched.problem.cautions import cautions
from cpsched.problem.conversion import plant_of
from tests.rules.cases import PLANT, plant, run, schedule
from tests.support import DATA, EXAMPLE_INSTANCE, ROOT, read_json


@pytest.mark.parametrize(
    ("changes", "place", "words"),
    [
        ({"format": 2}, "format", "reads format 1"),
        ({"tanks.0.capcity": 1}, "tanks[0] (P1).capcity", "did you mean 'capacity'"),
        ({"tanks.1.name": "P1"}, "tanks[1] (P1).name", "repeated"),
        ({"orders.1.id": "o1"}, "orders[1] (o1).id", "repeated"),
        ({"orders.0.grade": "p"}, "orders[0] (o1).grade", "did you mean 'P'"),
        ({"orders.0.grade": "W"}, "orders[0] (o1).grade", "waste grade"),
        ({"orders.0.volume": 0}, "orders[0] (o1).volume", "zero"),
        ({"orders.0.volume": -1}, "orders[0] (o1).volume", "negative"),
        ({"orders.0.volume": float("nan")}, "orders[0] (o1).volume", "finite"),
        ({"orders.0.volume": 1.0001}, "orders[0] (o1).volume", "3 decimals"),
        ({"orders.0.volume": True}, "orders[0] (o1).volume", "not a number"),
        ({"orders.0.volume": 1e300}, "orders[0] (o1).volume", "limit"),
        ({"orders.0.to": 4}, "orders[0] (o1).to", "empty or reversed"),
        ({"orders.0.from": "2027-03-01T04:30"}, "orders[0] (o1).from", "whole hour"),
        ({"orders.0.from": "2027-02-30"}, "orders[0] (o1).from", "not a real date"),
        ({"grades.0.holding_cost": 0.00001}, "grades[0] (P).holding_cost", "4 decimals"),
        ({"grades.2.other_rates": [1]}, "grades[2] (W).other_rates", "one rate"),
        (
            {"grades.0.min_production": 2, "grades.0.max_production": 1},
            "grades[0] (P).min_production",
            "above max_production",
        ),
        ({"tanks.0.initial": 101}, "tanks[0] (P1).initial", "above capacity"),
        ({"tanks.0.min_final": 101}, "tanks[0] (P1).min_final", "above capacity"),
        ({"tanks.3.site": "offsite"}, "waste.grade", "exactly one tank"),
        ({"barges.0.discharge.from": 5}, "barges[0] (b1).discharge", "before `load` ends"),
        ({"unit.changeovers.0.to": "P"}, "unit.changeovers[0]", "itself"),
        ({"unit.changeovers.0.to": "W"}, "unit.changeovers[0].to", "waste grade"),
        ({"unit.last_grade": "W"}, "unit.last_grade", "waste grade"),
        ({"waste": None}, "unit.changeovers[0].waste_hours", "no waste"),
        ({"waste.blend_rate": 0.527}, "waste.blend_rate", "at most 0.526"),
        ({"grades.0.rate": None}, "grades[0] (P).rate", "is missing"),
        ({"days": 1101}, "days", "limit"),
        ({"tanks": PLANT["tanks"] * 41}, "tanks", "limit of 200"),
        ({"tanks.0.capacity": 1e7, "grades.0.holding_cost": 1e6}, "", "could cost"),
    ],
)
def test_bad_input_names_its_place_and_cause(changes, place, words):
    with pytest.raises(InputError) as caught:
        plant(changes)
    (fault,) = caught.value.faults
    assert fault.place == place
    assert words in str(fault)


REACTOR, COLUMN = "units[0] (reactor)", "units[1] (column)"
REACT = f"{REACTOR}.recipes[0] (react)"
FINE = {"grade": "fine", "rate": 10}
SLOPS = {
    "grades.3": {"name": "slops", "holding_cost": 0},
    "tanks.3": {"name": "S1", "grade": "slops", "capacity": 9},
    "waste": {"grade": "slops", "blend_into": "fine", "blend_rate": 0.5},
    "units.1.makes.1": {"grade": "slops", "rate": 2},
}
CHANGE = {"from": "crude", "to": "fine", "waste_hours": 1}
ORDER = {"grade": "fine", "volume": 1, "from": 0, "to": 9}
WINDOW = {"from": 0, "to": 1}


def site(changes):
    return plant(changes, read_json(DATA / "example" / "two-stage.json"))


@pytest.mark.parametrize(
    ("changes", "place", "words"),
    [
        ({"unit": {"last_grade": "fine"}}, "unit", "beside `units`"),
        ({"grades.2.rate": 11}, "grades[2] (fine).rate", "no unit makes the grade at 11"),
        ({"grades.2.other_rates": [3]}, "grades[2] (fine).other_rates", "a unit's `makes`"),
        ({"units.1.name": "reactor"}, "units[1] (reactor).name", "repeated"),
        ({"units.0.makes": [FINE]}, f"{REACTOR}.recipes", "not both"),
        ({"units.0.recipes": []}, f"{REACTOR}.makes", "makes nothing"),
        ({"units.0.start_cost": 1}, f"{REACTOR}.start_cost", "batch unit"),
        ({"units.0.last_grade": "x"}, f"{REACTOR}.last_grade", "unknown grade"),
        ({"units.0.downtime": [{"from": 2, "to": 2}]}, f"{REACTOR}.downtime[0].to", "empty"),
        ({"units.1.makes.1": FINE}, f"{COLUMN}.makes[1].grade", "other_rates"),
        ({"units.0.recipes.0.inputs.0.grade": "fed"}, f"{REACT}.inputs[0].grade", "mean 'feed'"),
        (
            {"units.0.recipes.0.outputs.1": {"grade": "crude", "fraction": 1}},
            f"{REACT}.outputs[1].grade",
            "repeated",
        ),
        ({"units.0.recipes.0.min_size": 41}, f"{REACT}.min_size", "above max_size"),
        (
            {"units.0.recipes.0.outputs.0.after_hours": 4},
            f"{REACT}.outputs[0].after_hours",
            "past the recipe's 3 hours",
        ),
        ({"tanks.0.site": "offsite"}, f"{REACT}.inputs[0].grade", "no on-site tank"),
        ({"units.1.cleaning.hours_since": 5}, f"{COLUMN}.cleaning.hours_since", "after_hours"),
        ({"tanks.0.heel": 101}, "tanks[0] (F1).heel", "above capacity"),
        ({"receipts.0.tank": "F2"}, "receipts[0].tank", "unknown tank"),
        ({"calendar.loading_hours.to": 6}, "calendar.loading_hours.to", "reversed"),
        ({"grades.0.aliases": ["fine"]}, "grades[0] (feed).aliases[0]", "already names grades[2]"),
        ({"orders.1": ORDER | {"id": "SO-1/2"}}, "orders[1] (SO-1/2).id", "also a truck"),
        (
            {"orders.0.volume": 101, "orders.0.truck_size": 0.001},
            "orders[0] (SO-1).truck_size",
            "101,000 trucks",
        ),
        ({"grades.2.final_value": -1e9, "tanks.2.capacity": 200}, "", "by final_value"),
        ({"orders.0.late_cost": 1e6, "orders.0.from": -90_000, "orders.0.to": -80_000}, "", "late"),
        (SLOPS | {"tanks.3.heel": 1}, "tanks[3] (S1).heel", "no heel"),
        (SLOPS | {"waste.unit": "reactor"}, "waste.unit", "continuous unit"),
        (SLOPS | {"waste.unit": "colum"}, "waste.unit", "did you mean 'column'"),
        (SLOPS | {"units.1.makes": [FINE]}, f"{COLUMN}.makes", "lacks 'slops'"),
        (SLOPS | {"waste.blend_rate": 0.6}, "waste.blend_rate", "at most 0.526"),
        (
            SLOPS | {"units.0.changeovers": [CHANGE]},
            f"{REACTOR}.changeovers[0].waste_hours",
            "only the unit",
        ),
        (
            SLOPS | {"units.0.recipes.0.outputs.0.grade": "slops"},
            f"{REACT}.outputs[0].grade",
            "waste grade",
        ),
        ({"units.1.downtime": [WINDOW] * 100_000}, f"{COLUMN}.downtime", "limit of 20,000"),
        ({"units.1.changeovers": [CHANGE] * 100_001}, f"{COLUMN}.changeovers", "limit of 100,000"),
        (
            {"tanks.0.outages": [WINDOW] * 20_000, "tanks.1.outages": [WINDOW]},
            "tanks[1] (C1).outages",
            "all outages to 20,001",
        ),
        ({"calendar.holidays": ["2027-03-01"] * 10_001}, "calendar.holidays", "limit"),
    ],
)
def test_a_contradiction_on_a_site_names_its_field(changes, place, words):
    with pytest.raises(InputError) as caught:
        site(changes)
    (fault,) = caught.value.faults
    assert fault.place == place
    assert words in str(fault)


@pytest.mark.parametrize(
    "changes",
    [SLOPS, {"grades.2.rate": 10}, {"unit": {}}, {"orders.1": ORDER | {"id": "SO-1/3"}}],
)
def test_what_only_looks_like_a_contradiction_is_read(changes):
    instance = site(changes)
    assert plant_of(instance.replace(days=2)) == plant_of(instance)
    assert cautions(plant_of(instance)) == []


def test_every_list_of_an_instance_has_a_limit():
    lists = {f"{pattern}.{x.key}": x for pattern, x in fields_below(Instance) if x.many}
    unlimited = [key for key, x in lists.items() if not x.about.most]
    # These have pydantic's own limit, since a schedule or a mapping is also read alone.
    assert len(lists) > 40 and all(x.startswith("tables[]") or "feeds" in x for x in unlimited)


def test_faults_of_every_kind_are_listed_at_once():
    with pytest.raises(InputError) as caught:
        plant({"tanks.0.capacity": -1, "orders.0.grade": "X", "orders.1.to": 0, "colour": 1})
    assert len(caught.value.faults) == 4


def test_records_are_frozen_and_validated_on_construction():
    with pytest.raises(ValidationError, match="frozen"):
        plant().days = 2
    with pytest.raises(ValidationError, match="unknown grade"):
        Instance(**PLANT | {"unit": {"last_grade": "X"}})
    with pytest.raises(InputError, match="zero"):
        plant().replace(days=0)


def test_a_date_as_to_includes_its_day_and_a_midnight_does_not():
    instance = plant({"orders.0.to": "2027-03-02", "orders.1.to": "2027-03-02T00:00"})
    assert [order.window.stop for order in plant_of(instance).orders] == [48, 24]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_every_encoding_reads_the_same(tmp_path, encoding):
    data = read_json(EXAMPLE_INSTANCE) | {"name": "Öl"}
    path = tmp_path / "instance.json"
    path.write_text(json.dumps(data, ensure_ascii=False), encoding=encoding)
    assert load_instance(path).to_dict() == data


@pytest.mark.parametrize(
    "data",
    [
        {"production": [{"tank": "P1", "start": 0, "hours": 0}]},
        {"pickups": [{"order": "o1", "tank": "P1", "start": 4, "hours": 1}]},
    ],
)
def test_bad_hours_in_a_schedule(data):
    with pytest.raises(InputError, match="hours"):
        Schedule.from_dict(data)


def test_an_unknown_tank_is_bad_input_to_check():
    with pytest.raises(InputError, match="unknown tank 'P3'"):
        check(plant(), schedule([run("P3", 0)]))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"gantry.bays": 0}, "no bays"),
        ({"orders.0.firm": True, "orders.0.volume": 101}, "larger than any tank"),
        ({"orders.0.firm": True, "calendar.loading_days": []}, "no loading hour"),
        ({"tanks.2.site": "offsite"}, "no on-site tank"),
        ({"grades.0.min_production": 241}, "need 25 hours"),
    ],
)
def test_legal_but_doubtful_input_gets_a_warning(changes, words):
    assert cautions(plant_of(plant())) == []
    (warning,) = cautions(plant_of(plant(changes)))
    assert words in warning


WORKS = read_json(DATA / "example" / "works.json")
SWING_STATE = {"tanks": [{"tank": "S1", "grade": "base"}]}


@pytest.mark.parametrize(
    ("path", "value", "complaint"),
    [
        ("step_minutes", 20, "step_minutes: 20 is not a step"),
        ("step_minutes", 60, r"recipes\[0\] \(make blue\).hours: 2.5 is off the whole hour"),
        ("orders.0.from", "2027-03-01T00:15", r"\(o1\).from: .* off the step of 30 minutes"),
        ("calendars.0.weekly.0.from", 6.25, r"weekly\[0\].from: 6.25 is off the step"),
        ("calendars.1.name", "days", "'days' is repeated"),
        ("calendars.2.closed.0.to", 24, r"closed\[0\].to: the window is empty"),
        ("tanks.1.lab", "labs", "unknown calendar 'labs'; did you mean 'lab'"),
        ("tanks.1.site", "offsite", r"\(S1\).swing: a swing tank is on site"),
        ("tanks.1.swing.grades", ["red"], "no grade but the tank's own"),
        ("tanks.1.swing.hours", 0, "swing.hours: is zero"),
        ("receipts", [{"tank": "S1", "volume": 1, "start": 0}], "a swing tank takes no receipts"),
        ("stores.0.tanks", ["S1", "S2"], r"tanks\[1\]: unknown tank 'S2'"),
        ("resources.0.periods.0.calendar", "lab", "from: stands beside `calendar`"),
        ("resources.0.periods.0.price", None, "changes nothing"),
        ("resources.0.periods.0.to", None, "has no time"),
        ("units.0.recipes.0.size_step", 50, "size_step: no multiple of 50"),
        ("units.0.recipes.0.uses.1", {"resource": "crew", "amount": 1}, "'crew' is repeated"),
        ("grades.1.min_run_hours", 2, "min_run_hours: with `units`"),
        ("grades.1.family", "blue", "family: 'blue' is a grade's name"),
        ("orders.2.truck_size", 5, "truck_size: a vessel has none"),
        ("supplies.0.grade", "bass", "unknown grade 'bass'"),
        ("supplies", [{}] * 201, "supplies: has 201 items, past the limit of 200"),
        ("state", {"at": 24}, "state.at: is not on the first day"),
        ("state", SWING_STATE, "S1 cannot hold 'base'"),
        ("state", {"units": [{"idle_hours": 1}]}, r"units\[0\].unit: is missing"),
    ],
)
def test_contradictions_name_their_field(path, value, complaint):
    with pytest.raises(InputError, match=complaint):
        plant({path: value}, WORKS)


def test_a_schedule_off_the_step_is_bad_input():
    rows = Schedule.from_dict(
        {"production": [{"unit": "line", "tank": "D1", "start": 6, "hours": 0.25}]}
    )
    with pytest.raises(InputError, match=r"production\[0\].hours: 0.25 is off the step"):
        check(plant({}, WORKS), rows)


def test_the_most_specific_changeover_holds():
    grades = [
        {"name": name, "rate": 1, "holding_cost": 0, "family": family}
        for name, family in zip("abcd", ("light", "light", "dark", "dark"), strict=True)
    ]
    rows = [
        ("light", "light", 1),
        ("light", "dark", 2),
        ("a", "dark", 3),
        ("a", "d", 4),
        ("light", "c", 5),
    ]
    unit = {"changeovers": [{"from": a, "to": b, "idle_hours": n} for a, b, n in rows]}
    instance = Instance(start="2027-03-01", days=1, grades=grades, tanks=[], unit=unit)
    found = {pair: x.steps for pair, x in plant_of(instance).units[0].changeovers.items()}
    assert found == {(0, 1): 1, (1, 0): 1, (0, 2): 3, (0, 3): 4, (1, 2): 5, (1, 3): 2}


def test_every_field_has_help_and_a_place_in_the_manual():
    page = "".join((ROOT / "docs" / x).read_text("utf-8") for x in ("formats.md", "rules.md"))
    fields = [x for model in (Instance, Schedule) for x in fields_below(model)]
    # These have pages of their own.
    fields = [(at, x) for at, x in fields if not at.startswith(("tables", "log", "concessions"))]
    assert [f"{at}.{x.key}" for at, x in fields if not x.about.help] == []
    assert sorted({x.key for _, x in fields if not re.search(rf"`{x.key}(\[\])?`", page)}) == []
