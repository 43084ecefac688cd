"""Turns pydantic's errors into faults that a planner can act on."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from cpsched.errors import Fault

Path = tuple[str | int, ...]

_CAUSES = {
    "missing": ("is missing", "add it"),
    "bool_type": ("is not true or false", "write one of those, without quotes"),
    "tuple_type": ("is not a list", "put its items in [ ]"),
    "model_type": ("is not an object", "put its keys in { }"),
    "too_short": ("is empty", "add at least one"),
}


def suggest(word: str, known: Iterable[str]) -> str:
    """A likely fix for a name that is not among `known`."""
    names = list(known)
    folded = {name.casefold().strip(): name for name in names}
    close = get_close_matches(word.casefold().strip(), list(folded)[:2000], n=1)
    if close:
        return f"did you mean {folded[close[0]]!r}?"
    if not names:
        return "there is none to choose from"
    return "use one of " + ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")


def faults_of(error: ValidationError, model: type[BaseModel], data: object) -> list[Fault]:
    faults = []
    for item in error.errors(include_url=False, include_input=False):
        path, kind = item["loc"], item["type"]
        if kind == "extra_forbidden":
            cause, fix = "unknown key", suggest(str(path[-1]), _keys_at(model, path[:-1]))
        elif kind in _CAUSES:
            cause, fix = _CAUSES[kind]
        else:
            text = item["msg"].removeprefix("Value error, ").replace("Input should", "should")
            cause, fix = text.rsplit("; ", 1) if "; " in text else (text, "")
        faults.append(Fault(describe(path, data), cause, fix, path))
    # A list whose every record is faulty also counts as empty, which would mislead.
    parents = {fault.path[:1] for fault in faults if len(fault.path) > 1}
    return [fault for fault in faults if fault.path not in parents or fault.cause != "is empty"]


def describe(path: Path, data: object) -> str:
    """`orders[3] (SO-0004).volume`: the path, with each record's own name."""
    text = ""
    node: Any = data
    for key in path:
        if isinstance(key, int):
            node = node[key] if isinstance(node, Sequence) and key < len(node) else None
            label = _get(node, "name") or _get(node, "id")
            text += f"[{key}] ({label[:40]})" if isinstance(label, str) else f"[{key}]"
        else:
            node = _get(node, key)
            text += f".{key}" if text else key
    return text


def _get(node: object, key: str) -> object:
    if isinstance(node, BaseModel):
        return node.__dict__.get(key)
    return node.get(key) if isinstance(node, Mapping) else None


def _keys_at(model: type[BaseModel], path: Path) -> list[str]:
    for key in path:
        if isinstance(key, str) and key in model.model_fields:
            model = _model_in(model.model_fields[key].annotation) or model
    return [field.alias or name for name, field in model.model_fields.items()]


def _model_in(annotation: object) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
