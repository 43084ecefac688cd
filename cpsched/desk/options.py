"""The library's options as the fields of a form, from the classes that declare them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields
from decimal import Decimal
from types import UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from pydantic import TypeAdapter

from cpsched import Disturbances, Penalties, TableOptions
from cpsched.desk.answers import label
from cpsched.desk.plan import Json

Options = TypeVar("Options", Disturbances, Penalties)
_WORDS = {
    "dmy": "dmy: day, month, year",
    "mdy": "mdy: month, day, year",
    "ymd": "ymd: year, month, day",
    "point": "point: 1.5",
    "comma": "comma: 1,5",
    "t": "tonnes",
    "kg": "kilograms",
    "lb": "pounds",
    "l": "litres",
    "m3": "cubic metres",
}
_EXAMPLES = {
    "columns": "volume=Tonnage; to=Due",
    "only_rows": "Status=A, B; Plant=North",
    "skip_rows": "Status=Z9",
    "means": "Status: Z9=open",
}
# Where the library's own help speaks to a programmer.
_HELPS = {
    "keep_mapping": "Keep these options with the plant, so that the next export needs none.",
    "ignore_mapping": "Do without the options that were kept with the plant.",
}


def forms() -> Json:
    """The fields of each group of options."""
    return {
        "table": list(_fields(TableOptions)),
        "risk": [*_fields(Disturbances), *_fields(Penalties)],
    }


def assumptions(given: Json) -> Json:
    """The arguments `disturbances` and `penalties`, from what was typed in the group `risk`."""
    return {"disturbances": _built(Disturbances, given), "penalties": _built(Penalties, given)}


def _built(options: type[Options], given: Json) -> Options:
    types = get_type_hints(options)
    typed = {x: TypeAdapter(types[x]).validate_python(v) for x, v in given.items() if x in types}
    return options(**typed)


def _fields(options: Any) -> Iterator[Json]:
    types = get_type_hints(options)
    described = re.findall(r"^ {4,8}(\w+): (.*(?:\n {9,}.*)*)", options.__doc__ or "", re.M)
    helps = {name: " ".join(text.replace("`", "").split()) for name, text in described}
    for field in fields(options):
        hint = types[field.name]
        hint = get_args(hint)[0] if get_origin(hint) in (Union, UnionType) else hint
        kind, usual = _kind(hint), None if field.default is MISSING else field.default
        yield {
            "name": field.name,
            "label": label(field.name),
            "help": (helps | _HELPS).get(field.name, ""),
            "kind": kind,
            "choices": [(x, _WORDS.get(x, x)) for x in get_args(hint) if kind == "choice"],
            "usual": float(usual) if isinstance(usual, Decimal) else usual,
            "example": _EXAMPLES.get(field.name, ""),
        }


def _kind(hint: Any) -> str:
    if get_origin(hint) is Literal:
        return "choice"
    if get_origin(hint) is Mapping:
        return "pairs" if get_args(hint)[1] is str else "pairs-of-lists"
    return {bool: "flag", str: "text"}.get(hint, "number")
