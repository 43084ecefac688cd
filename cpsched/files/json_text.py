"""JSON as people save it, and as they like to read it."""

import json
from collections import Counter
from decimal import Decimal, InvalidOperation
from typing import Any

from cpsched.files.disk import FilePath, refusal

_encode = json.JSONEncoder(ensure_ascii=False).encode


def parse_json(data: bytes, path: FilePath) -> Any:
    """Read UTF-8 or UTF-16, with or without a byte-order mark. Decimals stay exact."""
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise refusal(path, "is not UTF-8 or UTF-16", "save it as UTF-8", f"line {line}") from None
    if not text.strip():
        raise refusal(path, "is empty", "is it the right file?")

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record = dict(pairs)
        if len(record) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            label = record.get("name", record.get("id"))
            place = f"in {label!r}" if isinstance(label, str) else ""
            raise refusal(path, f"the key {key!r} is repeated", "keep one", place)
        return record

    try:
        return json.loads(
            text,
            parse_float=Decimal,
            parse_int=lambda digits: int(digits) if len(digits) < 30 else Decimal(digits),
            parse_constant=Decimal,
            object_pairs_hook=unique,
        )
    except json.JSONDecodeError as error:
        fix = "look for a missing or stray comma, quote or bracket; JSON has no comments"
        place = f"line {error.lineno}, column {error.colno}"
        raise refusal(path, f"is not valid JSON ({error.msg})", fix, place) from None
    except RecursionError:
        raise refusal(path, "is nested too deeply", "is it the right file?") from None
    except InvalidOperation:
        raise refusal(path, "holds a number with a huge exponent", "correct it") from None


def format_json(data: dict[str, Any]) -> bytes:
    """One record on each line, so that files are short and differences easy to see."""
    return (_layout(data, "") + "\n").encode()


def _layout(value: Any, indent: str) -> str:
    inner = indent + "  "
    if _is_table(value):
        rows = (inner + _encode(row) for row in value)
        return "[\n" + ",\n".join(rows) + f"\n{indent}]"
    if isinstance(value, dict) and (not indent or any(map(_is_table, value.values()))):
        rows = (f"{inner}{json.dumps(key)}: {_layout(v, inner)}" for key, v in value.items())
        return "{\n" + ",\n".join(rows) + f"\n{indent}}}"
    return _encode(value)


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)
