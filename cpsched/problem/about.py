"""What is known of each field, declared once beside it.

The schema, the workbook, the desk's tables, what-if edits, loosening, and the checks of names,
steps and list sizes are all derived from this.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel, GetJsonSchemaHandler

Kind = Literal[
    "name", "label", "texts", "flag", "choice", "record",
    "tonnes", "rate", "price", "ratio", "share", "amount", "number", "count",
    "hours", "hour-of-day", "days", "date", "time", "end",
]  # fmt: skip
_UNITS = {"tonnes": "t", "rate": "t/h", "hours": "h", "days": "days"}


@dataclass(frozen=True)
class Holds:
    """Marks a field type with the kind of value that it holds."""

    kind: Kind


@dataclass(frozen=True)
class About:
    """Describes a field.

    Attributes:
        help: What it means, in a planner's words.
        absent: What leaving it out means, if its default does not say.
        refers: The lists whose names it may hold, such as `grades blends`.
        rule: The rule that it limits.
        loosen: The direction in which a change never removes a valid schedule.
        most: The most items of a list.
        in_all: Whether `most` counts the lists of all records together.
        extension: The MIP and the hourly CP-SAT model do not have it, and refuse it by name.
        kept: Commands write it. Users seldom do.
    """

    help: str
    absent: str = ""
    refers: str = ""
    rule: str = ""
    loosen: Literal["up", "down"] | None = None
    most: int | None = None
    in_all: bool = False
    extension: bool = False
    kept: bool = False

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> Any:
        return handler(schema) | {"description": self.help}


class FieldSpec(NamedTuple):
    """A field of a record.

    Attributes:
        name: The attribute's name.
        key: Its name in a file.
        about: Its description.
        kind: Of its value, or of each item if it is a list.
        many: Whether it is a list.
        record: The class of a nested record.
        choices: The words that a `choice` takes.
        required: Whether it must be given.
        default: Its value if it is not.
    """

    name: str
    key: str
    about: About
    kind: Kind
    many: bool
    record: type[BaseModel] | None
    choices: tuple[Any, ...]
    required: bool
    default: Any

    @property
    def unit(self) -> str:
        """Of its values, if they have one."""
        return _UNITS.get(self.kind, "")


@cache
def fields_of(model: type[BaseModel]) -> tuple[FieldSpec, ...]:
    """A record's fields, in order."""
    specs = []
    for name, field in model.model_fields.items():
        parts = [*field.metadata, *_parts(field.annotation)]
        record = next((x for x in parts if isinstance(x, type) and issubclass(x, BaseModel)), None)
        choices = next((get_args(x) for x in parts if get_origin(x) is Literal), ())
        plain: Kind = "record" if record else "choice" if choices else "label"
        specs.append(
            FieldSpec(
                name=name,
                key=field.alias or name,
                about=next((x for x in parts if isinstance(x, About)), About("")),
                kind=next((x.kind for x in parts if isinstance(x, Holds)), plain),
                many=any(get_origin(x) is tuple for x in parts),
                record=record,
                choices=choices,
                required=field.is_required(),
                default=None if field.is_required() else field.default,
            )
        )
    return tuple(specs)


def _parts(annotation: Any) -> Iterator[Any]:
    """An annotation, and all that is nested in it."""
    yield annotation
    if get_origin(annotation) in (Annotated, Union, UnionType, tuple):
        for part in get_args(annotation):
            if part not in (NoneType, ...):
                yield from _parts(part)


@cache
def fields_below(model: type[BaseModel]) -> tuple[tuple[str, FieldSpec], ...]:
    """Every field at any depth, with its record's pattern, such as `units[].makes[]`.

    A list comes before the fields of its items.
    """
    found: list[tuple[str, FieldSpec]] = []
    for spec in fields_of(model):
        found.append(("", spec))
        if spec.record:
            head = spec.key + "[]" * spec.many
            found += [(f"{head}.{x}" if x else head, y) for x, y in fields_below(spec.record)]
    return tuple(found)


def records_at(root: BaseModel, pattern: str) -> Iterator[tuple[tuple[str | int, ...], Any]]:
    """Each record at one of the patterns of `fields_below`, with its path."""
    if not pattern:
        yield (), root
        return
    head, _, rest = pattern.partition(".")
    key = head.removesuffix("[]")
    value = getattr(root, key)
    if key != head:
        for i, item in enumerate(value):
            yield from (((key, i, *path), x) for path, x in records_at(item, rest))
    elif value is not None:
        yield from (((key, *path), x) for path, x in records_at(value, rest))


def extensions_of(root: BaseModel) -> tuple[str, ...]:
    """The fields marked `extension` that are in use, such as `tanks.swing`."""
    return tuple(
        f"{pattern.replace('[]', '')}.{spec.key}".lstrip(".")
        for pattern, spec in fields_below(type(root))
        if spec.about.extension
        and any(getattr(x, spec.name) != spec.default for _, x in records_at(root, pattern))
    )
