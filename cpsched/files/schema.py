"""The JSON Schemas of the two file formats."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any, Literal

from pydantic.json_schema import GenerateJsonSchema

from cpsched.errors import InputError
from cpsched.problem.instance import Instance
from cpsched.problem.numbers import to_json
from cpsched.problem.schedule import Schedule

_TIME = r"^\s*\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:00(\.0+)?)?)?\s*$"
_MAY_BE_NULL = ("gantry", "jetty", "calendar", "barges", "orders", "blends")


class _Generator(GenerateJsonSchema):
    def encode_default(self, dft: Any) -> Any:
        return to_json(dft) if isinstance(dft, Decimal) else super().encode_default(dft)

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema(kind: Literal["instance", "schedule"]) -> dict[str, Any]:
    """The shape of a file. Checks between fields, such as known names, are the loader's alone.

    Args:
        kind: Which of the two formats.
    """
    if kind not in ("instance", "schedule"):
        raise InputError(f"there is no schema {kind!r}; use instance or schedule")
    model = Instance if kind == "instance" else Schedule
    schema = model.model_json_schema(schema_generator=_Generator)
    for node in _nodes(schema):
        if node.get("type") == ["string", "number"]:
            node["pattern"] = _TIME
    for key in schema["properties"].keys() & _MAY_BE_NULL:
        schema["properties"][key] = {"anyOf": [schema["properties"][key], {"type": "null"}]}
    return {"$schema": _Generator.schema_dialect} | schema | {"title": f"cpsched {kind}, format 1"}


def _nodes(value: object) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from _nodes(item)
