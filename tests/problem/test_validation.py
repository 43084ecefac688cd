import json

import pytest
from pydantic import ValidationError

from cpsched import InputError, Instance, Schedule, check, load_instance
from cpsched.problem.cautions import cautions
from cpsched.problem.plant import plant_of
from tests.rules.cases import PLANT, plant, run, schedule
from tests.support import EXAMPLE_INSTANCE, read_json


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
