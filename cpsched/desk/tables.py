"""The plant's data as tables. They are the workbook's sheets, and show an instance's plain JSON.

A list within a list, such as a unit's recipes, is shown for one owner at a time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from cpsched.desk.answers import in_words, label
from cpsched.desk.cells import shown
from cpsched.desk.plan import Json
from cpsched.errors import Fault
from cpsched.files.books.layout import INSTANCE_PARTS
from cpsched.files.books.part import EXTRA, Home, Keys, Part, Source, dig
from cpsched.problem.about import About, FieldSpec

_CUSTOMER = "Customer"
_OWN_COLUMN = FieldSpec(
    EXTRA, EXTRA, About("Your own text, which no rule reads"), "texts", False, None, (), False, None
)
# What the checks advise for a JSON file, and what to say of a cell.
_FOR_CELLS = {
    "; write a number without quotes": "; write one such as 24.5",
    "is not true or false; write one of those, without quotes": "is neither yes nor no",
    " without quotes": "",
    "is missing; add it": "is missing",
}


@dataclass(frozen=True, eq=False)
class Table:
    """One list of an instance, or its settings. `at` always gives an index for each owner."""

    part: Part
    keys: tuple[str, ...]
    owner: "Table | None"

    @property
    def key(self) -> str:
        return ".".join([*([self.owner.key] if self.owner else []), *self.keys])

    @property
    def owners(self) -> list["Table"]:
        return [*self.owner.owners, self.owner] if self.owner else []

    @property
    def shape(self) -> str:
        if self.part.settings:
            return "settings"
        return "matrix" if self.part.sheet == "changeovers" else "list"

    def path(self, at: Sequence[int]) -> Keys:
        if self.owner is None:
            return self.keys
        depth = len(self.owner.owners)
        return (*self.owner.path(at), at[depth], *self.keys)

    def records(self, plant: Json, at: Sequence[int]) -> list[Any]:
        node: Any = plant
        for key in self.path(at):
            node = node[key] if isinstance(key, int) else (node or {}).get(key)
        return [node or {}] if self.part.settings else node or []

    def places(self, plant: Json) -> list[tuple[int, ...]]:
        """Each `at` that there is."""
        if not (owner := self.owner):
            return [()]
        return [
            (*at, i) for at in owner.places(plant) for i in range(len(owner.records(plant, at)))
        ]

    def columns(self, plant: Json) -> dict[str, Source]:
        """Those that a planner fills in. A matrix shows one of them at a time."""
        part, names = self.part, [x for x in self.part.names if x in self.part.sources]
        found = {name: part.sources[name] for name in names}
        if self.shape == "matrix":
            return {name: x for name, x in found.items() if name not in ("from", "to")}
        if not part.kept:
            found = {name: x for name, x in found.items() if not x.spec.about.kept}
        if part.settings and plant.get("units") and not plant.get("unit"):
            found = {name: x for name, x in found.items() if x.keys[0] != "unit"}
        found.pop("format", None)
        if part.extras:
            own = dict.fromkeys(name for x in self.records(plant, ()) for name in x.get(EXTRA, ()))
            found |= {f" {x}": Source((EXTRA, x), (_OWN_COLUMN,)) for x in own or [_CUSTOMER]}
        return found

    def products(self, plant: Json, at: Sequence[int]) -> list[str]:
        """The rows and columns of a matrix: the unit's products, and their families."""
        grades = {x["name"]: x.get("family") for x in plant["grades"] if "name" in x}
        made = set(grades) - {dig(plant, ("waste", "grade"))}
        if self.owner:
            unit = self.owner.records(plant, at)[at[0]]
            outputs = [x["outputs"][0] for x in unit.get("recipes", ()) if x.get("outputs")]
            made = {x.get("grade") for x in (*unit.get("makes", ()), *outputs)}
        names = [name for name in grades if name in made]
        families = [grades[name] for name in names if grades[name]]
        listed = [x[end] for x in self.records(plant, at) for end in ("from", "to")]
        return list(dict.fromkeys([*families, *names, *listed]))


@cache
def tables() -> dict[str, Table]:
    """By key, such as `units.recipes`. Each is followed by the tables within it."""

    def within(owner: Table | None) -> Iterator[Table]:
        homes: list[tuple[Part, Home]] = [(x, home) for x in INSTANCE_PARTS for home in x.homes]
        for part, home in homes:
            if home.owner == (owner.part.sheet if owner else None):
                yield (table := Table(part, home.keys, owner))
                if not part.settings:
                    yield from within(table)

    return {table.key: table for table in within(None)}


def view(plant: Json, key: str, at: Sequence[int], faulty: set[str]) -> Json:
    """One table for the page, and the list of them all. One that is not there gives the first."""
    offered = {name: x for name, x in tables().items() if name in faulty or _applies(x, plant)}
    table = offered.get(key) or offered[""]
    depth, places, columns = len(table.owners), table.places(plant), table.columns(plant)
    places.sort(key=lambda x: not table.records(plant, x))
    place = next(x for n in range(depth, -1, -1) for x in places if x[:n] == tuple(at[:n]))
    records, fields = table.records(plant, place), [_field(plant, *x) for x in columns.items()]
    pickers = [
        {"label": "Of" if x.owner is None else "for", "choices": _names(x.records(plant, place))}
        for x in table.owners
    ]
    rows = [[shown(dig(x, s.keys), s.spec) for s in columns.values()] for x in records]
    own: Json = {"columns": fields, "fields": fields, "rows": rows, "help": table.part.meaning}
    if table.shape == "settings":
        own |= {
            "columns": [{"title": "Value"}, {"title": "Meaning"}],
            "labels": [x["title"] for x in fields],
        }
        own["rows"] = [[text, x["help"]] for text, x in zip(rows[0], fields, strict=True)]
    elif table.shape == "matrix":
        n = at[depth] if depth < len(at) and 0 <= at[depth] < len(fields) else 0
        names, field = table.products(plant, place), fields[n]
        cells = {(x["from"], x["to"]): row[n] or "0" for x, row in zip(records, rows, strict=True)}
        own = {
            "columns": [{"title": name} for name in names],
            "fields": [field | {"usual": ""}],
            "labels": names,
            "rows": [[cells.get((old, new), "") for new in names] for old in names],
            "help": "A change whose cell is empty is forbidden, unless the unit's unlisted "
            "changeovers are free. Type 0 for one that takes no time.",
        }
        pickers.append({"label": "Shows", "choices": [x["title"] for x in fields]})
        place = (*place, n)
    nav = [
        {"key": name, "title": _title(x), "depth": len(x.owners), "count": _count(x, plant)}
        for name, x in offered.items()
    ]
    head = {"key": table.key, "at": place, "title": _title(table), "shape": table.shape}
    return head | own | {"pickers": pickers, "nav": nav}


def located(plant: Json, fault: Fault) -> Json:
    """A fault of the instance, at its table, row and column."""
    path = fault.path
    table, at = tables()[""], list[int]()
    indices = [key for key in path if isinstance(key, int)]
    for x in tables().values():
        own = x.path(indices) if len(x.owners) <= len(indices) else ()
        if path[: len(own)] == own and len(own) > len(table.path(at)):
            table, at = x, indices[: len(x.owners)]
    rest, columns = path[len(table.path(at)) :], table.columns(plant)
    row = rest[0] if rest and isinstance(rest[0], int) else None
    keys = rest if row is None else rest[1:]
    column = next((n for n, x in enumerate(columns.values()) if _leads(keys, x.keys)), None)
    where = [
        _title(table),
        *(_names(x.records(plant, at))[at[n]] for n, x in enumerate(table.owners)),
    ]
    heading = [] if column is None else [_heading(list(columns)[column])]
    if table.shape == "settings":
        row, column = column, 0
    elif table.shape == "matrix":
        names, records = table.products(plant, at), table.records(plant, at)
        at = [*at, column or 0]
        if row is not None:
            where.append(f"{records[row]['from']} to {records[row]['to']}")
            row, column = names.index(records[row]["from"]), names.index(records[row]["to"])
    elif row is not None:
        where.append(_names(table.records(plant, at))[row])
    message = in_words("; ".join(filter(None, (fault.cause, fault.fix))))
    for advice, better in _FOR_CELLS.items():
        message = message.replace(advice, better)
    cell = {"table": table.key, "at": at, "row": row, "column": column}
    return cell | {"place": ", ".join([*where, *heading]), "message": message}


def _leads(keys: Keys, to: Keys) -> bool:
    """Whether a fault's keys lead to a column's value, or to a record around it."""
    return all(a == b for a, b in zip(keys, to, strict=False)) and bool(keys or not to)


def _applies(table: Table, plant: Json) -> bool:
    """A plant has one unit, which its grades describe, or a list of units."""
    if table.part.kept or not table.places(plant):
        return False
    of_one_unit = table.key.startswith("unit.") or table.key == "grades.uses"
    needs_resources = table.part.sheet == "uses" and not plant.get("resources")
    return bool(_count(table, plant)) or not (
        needs_resources or (of_one_unit and plant.get("units"))
    )


def _count(table: Table, plant: Json) -> int:
    return (
        0 if table.part.settings else sum(len(table.records(plant, x)) for x in table.places(plant))
    )


def _title(table: Table) -> str:
    return label(table.part.sheet) if table.key else "Settings"


def _heading(column: str) -> str:
    """A planner's own columns start with a space, and keep their spelling."""
    return column[1:] if column.startswith(" ") else label(column)


def _names(records: list[Any]) -> list[str]:
    def name(record: Any) -> Any:
        return isinstance(record, dict) and next(
            filter(None, map(record.get, ("name", "id", "grade"))), None
        )

    return [str(name(x) or f"row {n}") for n, x in enumerate(records, 1)]


def _field(plant: Json, name: str, source: Source) -> Json:
    spec = source.spec
    choices = ["yes", "no"] if spec.kind == "flag" else [] if spec.many else list(spec.choices)
    for listed in spec.about.refers.split():
        choices += [x["name"] for x in plant.get(listed, ()) if "name" in x]
    hints = {"date": "2027-03-01", "time": "2027-03-01 06:00", "end": "2027-03-01 18:00"}
    text = spec.about.help + (f". Such as {hints[spec.kind]}" if spec.kind in hints else "")
    if spec.many and source.keys:
        text += ". Such as mon-fri, or mon, wed" if spec.choices else ". Part them by semicolons"
    # A nested record's defaults hold only once it is there.
    optional = any(not x.required and x.default is None for x in source.specs[:-1])
    return {
        "title": _heading(name),
        "kind": spec.kind,
        "unit": spec.unit,
        "help": text,
        "required": all(x.required for x in source.specs),
        "usual": ""
        if optional or not source.keys
        else spec.about.absent or shown(spec.default, spec),
        "choices": choices,
    }
