"""The workbook follows the fields, so these tests need no edit for a new field."""

from datetime import date, datetime
from decimal import Decimal
from types import SimpleNamespace
from typing import Annotated

import pytest

from cpsched.files.books import released
from cpsched.files.books.layout import INSTANCE_PARTS, SCHEDULE_PARTS, parts_of
from cpsched.files.books.ownership import OUR_MARK
from cpsched.files.books.reading import Reading
from cpsched.files.store import load_instance, load_schedule, save_instance, save_schedule
from cpsched.problem.about import About, fields_of
from cpsched.problem.clock import Clock
from cpsched.problem.fields import Count, Name, Record
from cpsched.problem.instance import Instance, Recipe
from cpsched.problem.schedule import Schedule
from tests.files.support import edit

VALUES = {
    "name": "N",
    "label": "2027-03-01",
    "texts": {"Customer": "C"},
    "flag": True,
    "hour-of-day": Decimal("0.5"),
    "date": date(2027, 3, 2),
    "time": datetime(2027, 3, 2, 6, 15),
    "end": datetime(2027, 3, 3),
}


def filled(model):
    """A value for every field at any depth. Together they are no plant that could exist."""
    record = {}
    for spec in fields_of(model):
        value = filled(spec.record) if spec.record else VALUES.get(spec.kind, Decimal("1.125"))
        value = spec.choices[-1] if spec.kind == "choice" else value
        record[spec.key] = [value] if spec.many else value
    return record | ({"name": "recipe"} if model is Recipe else {})


def standing_for(data):
    return SimpleNamespace(to_dict=lambda: data, clock=Clock(date(2027, 3, 1)))


@pytest.fixture
def unchecked(monkeypatch):
    """Reading gives the keys of a file, and only the visible cells count."""

    def build(reading, model, data):
        assert reading.clean, reading.refusal()
        return standing_for(data)

    monkeypatch.setattr(Reading, "build", build)
    monkeypatch.setattr("cpsched.files.books.spelling._differences", lambda *_: ())


@pytest.mark.parametrize(("without", "merged"), [("units", False), ("unit", True)])
def test_every_field_of_an_instance_comes_back(tmp_path, unchecked, without, merged):
    data, path = filled(Instance), tmp_path / "a.xlsx"
    del data[without]
    if merged:
        least = {key: data[key] for key in ("start", "days", "grades", "calendars", "resources")}
        save_instance(standing_for(least), path)
        edit(path, lambda book: book.create_sheet("log").append(["who", "when"]))
    assert save_instance(standing_for(data), path) == path
    assert load_instance(path).to_dict() == data
    if merged:
        assert save_instance(standing_for(least), path) == path
        assert load_instance(path).to_dict() == least | {"tanks": []}


def test_every_field_of_a_schedule_comes_back(tmp_path, unchecked):
    data = filled(Schedule)
    assert load_schedule(save_schedule(standing_for(data), tmp_path / "a.xlsx")).to_dict() == data


def test_released_columns_come_first_and_all_names_fit():
    parts = {part.sheet: part for part in (*INSTANCE_PARTS, *SCHEDULE_PARTS)}
    assert len(parts) == len(INSTANCE_PARTS) + len(SCHEDULE_PARTS)
    assert {x: parts[x].names[: len(names)] for x, names in released.COLUMNS.items()} == (
        released.COLUMNS
    )
    for sheet, part in parts.items():
        assert len(sheet + OUR_MARK) <= 31, "Excel's limit"
        assert len(set(part.names)) == len(part.names)


def test_a_new_list_in_a_new_record_gets_its_sheet():
    class Visit(Record):
        times: Annotated[Count, About("How often")] = 1

    class Dock(Record):
        name: Annotated[Name, About("Its name")]
        visits: Annotated[tuple[Visit, ...], About("Who came")] = ()

    class Harbour(Record):
        docks: Annotated[tuple[Dock, ...], About("Docks")] = ()

    visits = parts_of(Harbour, "harbour", "")["docks visits"]
    assert [(x.name, x.meaning) for x in visits.columns] == [
        ("dock", "Which dock"),
        ("times", "How often [1]"),
    ]
