"""The sheets and columns of a workbook, derived from the fields of an instance and a schedule.

A list of records is a sheet, whose first columns name the record that owns each row. A nested
record is a group of columns, such as `swing_hours`. What is left at the top is a sheet of settings.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from pydantic import BaseModel

from cpsched.files.books import released
from cpsched.files.books.part import Home, Part, Source
from cpsched.files.tables.columns import Column, Kind
from cpsched.files.tables.vocabulary import header_groups
from cpsched.problem.about import FieldSpec, fields_of
from cpsched.problem.clock import WEEKDAYS
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule

_SHEET_NAMES = {
    "unit changeovers": "changeovers",
    "units changeovers": "changeovers",
    "unit downtime": "downtime",
    "units downtime": "downtime",
    "tanks outages": "outages",
    "calendar holidays": "holidays",
    "units makes": "rates",
    "units recipes": "recipes",
    "makes inputs": "inputs",
    "recipes inputs": "inputs",
    "recipes outputs": "outputs",
    "grades uses": "uses",
    "makes uses": "uses",
    "recipes uses": "uses",
    "calendars weekly": "weekly hours",
    "calendars open": "openings",
    "calendars closed": "closures",
    "resources periods": "resource periods",
    "units outputs": "state outputs",
    "tables": "mappings",
}
"""By a list's last two keys, where those are not its sheet's name. Lists may share a sheet."""
_COLUMN_NAMES = {
    "waste_blend_into": "blend_into",
    "waste_blend_rate": "blend_rate",
    "loading_hours_from": "loading_from",
    "loading_hours_to": "loading_to",
    "forecast_service_level": "service_level",
}
_UNPREFIXED = ("unit", "calendar")
"""Records whose columns go by their own keys alone."""
_BY_MAKING = ("inputs", "uses")
"""Their rows belong to a recipe or to a grade that is made, and one column names either."""
_KINDS: dict[str, Kind] = {
    "name": "text",
    "label": "text",
    "choice": "text",
    "flag": "flag",
    "tonnes": "tonnes",
    "share": "share",
    "ratio": "share",
    "hour-of-day": "hour",
    "date": "time",
    "time": "time",
    "end": "end",
}
"""Any other kind of field is a plain number."""
_ORDER_HEADERS = {"to": ("to", "due_date")} | {
    name: (name,) for name in ("id", "grade", "volume", "from", "onsite_only", "firm")
}
"""Orders are often pasted in under an export's headers."""
_SUBJECTS = ("unit", "subject", "calendar")
"""These columns tell rows apart, though they may be blank."""
_Keys = tuple[str, ...]


def parts_of(model: type[BaseModel], sheet: str, meaning: str) -> dict[str, Part]:
    """By name, the sheets of a file whose settings are on `sheet`. Owners come first."""
    parts: dict[str, Part] = {}
    _add(parts, Part(sheet, meaning, (), settings=True), Home(None, (), {}), model, ())
    ordered = sorted(parts.values(), key=lambda part: len(part.links))
    return {part.sheet: _finished(part) for part in ordered}


def _add(
    parts: dict[str, Part], part: Part, home: Home, model: type[BaseModel] | None, path: _Keys
) -> None:
    """Enter the sheet of a record or of a list, and then those of the lists within it."""
    fields = [*_fields(model, ())] if model else []
    sources = dict(part.sources)
    for keys, specs in fields:
        if not _has_sheet(specs[-1]) and specs[-1].kind != "texts":
            name = "_".join(key for key in keys[:-1] if key not in _UNPREFIXED) + f"_{keys[-1]}"
            sources[_COLUMN_NAMES.get(name, name.lstrip("_"))] = Source(keys, specs)
    columns = [_column(name, source) for name, source in sources.items()]
    extras = any(specs[-1].kind == "texts" for _, specs in fields)
    homes = (*parts[part.sheet].homes, home) if part.sheet in parts else (home,)
    part = replace(part, columns=tuple(columns), sources=sources, extras=extras, homes=homes)
    parts[part.sheet] = part
    for keys, (*parents, spec) in fields:
        if not _has_sheet(spec):
            continue
        name = " ".join((*path, *keys)[-2:])
        name = _SHEET_NAMES.get(name, name.replace("_", " "))
        kept = part.kept or any(x.about.kept for x in (*parents, spec))
        inner = Part(name, spec.about.help, (), settings=not spec.many, kept=kept)
        if spec.record is None:
            inner = replace(inner, sources={spec.kind: Source((), (spec,))})
        if part.settings:
            place = Home(None, (*home.keys, *keys), {})
        else:
            link = _link(part, path[-1], name)
            place = Home(part.sheet, keys, {x: x for x in home.links} | link)
        _add(parts, inner, place, spec.record, (*path, *keys))


def _fields(model: type[BaseModel], above: _Keys) -> Iterator[tuple[_Keys, tuple[FieldSpec, ...]]]:
    """A record's fields and those of its nested records, each with the fields that lead to it."""
    for spec in fields_of(model):
        keys = (*above, spec.key)
        if spec.record and not spec.many and not (model is Instance and spec.about.kept):
            yield from ((inner, (spec, *specs)) for inner, specs in _fields(spec.record, keys))
        else:
            yield keys, (spec,)


def _has_sheet(spec: FieldSpec) -> bool:
    """Lists of names and numbers fit in a cell, but lists of dates do not."""
    return spec.record is not None or (spec.many and spec.kind in ("date", "time", "end"))


def _link(owner: Part, key: str, sheet: str) -> dict[str, str]:
    """The column by which a sheet's rows name their owner, and the owner's own that it matches."""
    theirs = next((x for x in ("name", "id") if x in owner.sources), next(iter(owner.sources)))
    singular = key.removesuffix("s") if theirs in ("name", "id") else theirs
    return {"making" if sheet in _BY_MAKING else singular: theirs}


def _column(name: str, source: Source) -> Column:
    spec = source.spec
    kind = _KINDS.get(spec.kind, "number")
    if listed := spec.many and bool(source.keys):
        kind = "text" if spec.choices == WEEKDAYS else "names" if kind == "text" else "numbers"
    required = not source.keys or all(x.required for x in source.specs)
    return Column(name, kind, required=required, blanks=listed, meaning=_meaning(source))


def _meaning(source: Source) -> str:
    """A field's help, with its unit, the form of a list, and what a blank cell means."""
    spec, parent = source.spec, source.specs[max(0, len(source.specs) - 2)]
    text = spec.about.help
    if parent is not spec and spec.key in ("from", "to"):
        text = f"{parent.about.help}: {text[0].lower()}{text[1:]}"
    if spec.kind == "choice" and not spec.many and spec.choices[0] not in text:
        text += f": {' or '.join(spec.choices)}"
    elif spec.choices == WEEKDAYS:
        text += ", such as mon, wed or mon-sat or none"
    elif spec.many and source.keys:
        text += "; put a semicolon between them"
    elif spec.kind == "tonnes" and "tonnes" not in text.lower():
        text += ", in tonnes"
    default = spec.default
    if spec.required:
        blank = parent.about.absent
    elif isinstance(default, bool | tuple):
        blank = {True: "yes", False: "no", (): "none"}.get(default) or ", ".join(spec.default)
    else:
        blank = spec.about.absent or ("" if default is None else str(default))
    return f"{text} [{blank}]" if blank else text


def _finished(part: Part) -> Part:
    """With the columns that name a row's owner, in the released order."""
    columns = [*(_link_column(part, name) for name in part.links), *part.columns]
    if part.sheet == "orders":
        columns = [replace(x, aliases=_aliases(x.name)) for x in columns]
    return ordered(replace(part, columns=tuple(columns), identity=_identity(part)))


def ordered(part: Part) -> Part:
    """With the columns that earlier releases had first."""
    rank = {name: n for n, name in enumerate(released.COLUMNS.get(part.sheet, ()))}
    columns = sorted(part.columns, key=lambda column: rank.get(column.name, len(rank)))
    return replace(part, columns=tuple(columns))


def _link_column(part: Part, name: str) -> Column:
    # A plant's only unit has no name.
    required = all(name in home.links for home in part.homes) and not part.kept
    if name == "making":
        meaning = "The recipe's name, or else the grade that is made"
    else:
        meaning = f"Which {name}" + ("" if required else "; blank if the plant has only one")
    return Column(name, required=required, meaning=meaning)


def _aliases(name: str) -> tuple[str, ...]:
    return tuple(x for kind in _ORDER_HEADERS.get(name, ()) for x in header_groups(kind)[0])


def _identity(part: Part) -> tuple[_Keys, ...]:
    """A row keeps its identity through a change of one of its times, if it has two."""
    if own := [name for name in ("name", "id", "order") if name in part.sources]:
        return ((*part.links, own[0]),)
    texts = (x for x in part.columns if x.kind == "text")
    names = [*part.links, *(x.name for x in texts if x.required or x.name in _SUBJECTS)]
    times = [x.name for x in part.columns if x.required and (x.kind in ("time", "end", "hour"))]
    times += ["volume"] if times and "volume" in part.sources else []
    return ((*names, *times), *((*names, time) for time in times if len(times) > 1))


def _in_tab_order(parts: Mapping[str, Part]) -> tuple[Part, ...]:
    """The released sheets, and then the others as their fields come, with those of updates last."""
    rank = {name: n for n, name in enumerate(released.COLUMNS)}
    return tuple(sorted(parts.values(), key=lambda x: (x.kept, rank.get(x.sheet, len(rank)))))


INSTANCE = parts_of(
    Instance, "plant", "The horizon, loading, waste, and the unit if there is just one"
)
INSTANCE_PARTS = _in_tab_order(INSTANCE)
_summary, *_lists = parts_of(
    Schedule, "summary", "What the solver said; `check` works out its own verdict and cost"
).values()
_CHECK = Column("check", "any", meaning="What the checker said when this was written; not read")
SUMMARY = ordered(replace(_summary, columns=(*_summary.columns, _CHECK)))
LISTS = tuple(_lists)
ACTIVITIES = {
    {"production": "make", "batches": "batch", "deliveries": "delivery"}.get(
        part.sheet, part.sheet.removesuffix("s")
    ): part
    for part in LISTS
}
"""By the word for one of its rows, each list of a schedule."""
DAY_COLUMNS = {"from": "tank", "to": "to_tank"}
"""A transfer's columns on the sheet `day by day`."""


def _day_by_day() -> Part:
    """Every list's columns on one sheet."""
    activity = Column("activity", required=True, meaning=", ".join(ACTIVITIES))
    remark = Column("remark", "any", meaning="What the row moved when it was written; not read")
    columns, sources = {x.name: x for x in (activity, remark)}, {}
    for word, part in ACTIVITIES.items():
        for column in part.columns:
            name = DAY_COLUMNS.get(column.name, column.name)
            sources[name] = part.sources[column.name]._replace(keys=(name,))
            shared = sum(name in other.names for other in LISTS) > 1
            meaning = column.meaning if shared else f"{column.meaning} ({word} rows)"
            own = replace(column, name=name, required=name == "start", meaning=meaning)
            columns.setdefault(name, own)
    columns["tank"] = replace(columns["tank"], meaning="The tank that is filled or drawn")
    meaning = "Every activity in order of time. Edit either this sheet or the lists, not both"
    identity = (("order",), ("activity", "unit", "tank", "start"))
    return ordered(Part("day by day", meaning, tuple(columns.values()), sources, (), identity))


DAY_BY_DAY = _day_by_day()
SCHEDULE_PARTS = (DAY_BY_DAY, *LISTS, SUMMARY)
