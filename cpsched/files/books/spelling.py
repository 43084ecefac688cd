"""A hidden sheet with what cells cannot show of a JSON file: hour numbers, empty lists, nulls.

It counts only while the other sheets hold what they held when it was written, so it can never
overrule an edit.
"""

import hashlib
import json
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from cpsched.files.books.ownership import Sheets
from cpsched.files.books.part import Keys, put
from cpsched.files.sheets import Sheet
from cpsched.problem.clock import format_time
from cpsched.problem.numbers import to_json


def _plain(value: object) -> object:
    if isinstance(value, Decimal):
        return to_json(value)
    return format_time(value) if isinstance(value, date) else str(value)


def digest(content: object) -> str:
    text = json.dumps(content, sort_keys=True, default=_plain)
    return "#" + hashlib.sha256(text.encode()).hexdigest()


def spelling_sheet(
    name: str, as_read: dict[str, Any], original: dict[str, Any], **more: str
) -> Sheet:
    """`as_read` is what the sheets alone will give. `more` are other digests to keep."""
    rows = [*({"content": digest(as_read)} | more).items()]
    rows += [(json.dumps(k), json.dumps(v)) for k, v in _differences(as_read, original, ())]
    return Sheet(name, ["key", "value"], rows, hidden=True)


def _differences(read: Any, original: Any, keys: Keys) -> Iterator[tuple[Keys, object]]:
    if isinstance(read, dict) and isinstance(original, dict) and read.keys() <= original.keys():
        for key, value in original.items():
            if key in read:
                yield from _differences(read[key], value, (*keys, key))
            else:
                yield (*keys, key), value
    elif isinstance(read, list) and isinstance(original, list) and len(read) == len(original):
        for i, pair in enumerate(zip(read, original, strict=True)):
            yield from _differences(*pair, (*keys, i))
    elif (_plain(read) if isinstance(read, Decimal | date) else read) != original:
        yield keys, original


def read_spelling(sheets: Sheets, name: str) -> dict[str, str]:
    rows = sheets[name]().rows[1:] if name in sheets else []
    return {str(row[0]): str(row[1]) for row in rows if len(row) > 1}


def respell(data: dict[str, Any], spelling: dict[str, str]) -> None:
    if spelling.get("content") != digest(data):
        return
    for keys, value in spelling.items():
        if keys.startswith("["):
            try:
                put(data, json.loads(keys), json.loads(value))
            except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
                continue
