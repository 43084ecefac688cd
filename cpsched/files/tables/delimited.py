"""Text files: their encoding, their separator and their quotes."""

import codecs
import csv
import io
import re
from collections.abc import Callable
from itertools import islice

from cpsched.files.disk import FilePath, refusal
from cpsched.files.tables.grid import Grid, tidy
from cpsched.problem import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = ",;\t|"
_SAMPLE_LINES = 200
_NAME_IT = "name its encoding with --encoding, such as cp1251, or save it as UTF-8"


def decode(data: bytes, path: FilePath, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether Windows-1252 had to be assumed."""
    known = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    known = known or _unmarked_utf16(data)
    try:
        return data.decode(known or "utf-8"), False
    except LookupError:
        raise refusal(path, f"the encoding {known!r} is unknown", _NAME_IT) from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    # Text that is partly UTF-8 would come out garbled in any one code page.
    if not known and data.decode("utf-8", "ignore").isascii():
        try:
            return data.decode("cp1252"), True
        except UnicodeDecodeError:
            pass
    raise refusal(path, f"is not {known or 'UTF-8'} text", _NAME_IT, f"line {line}")


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) <= len(head) // 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def text_grid(text: str, path: FilePath, score: Callable[[Grid], int]) -> Grid:
    """The cells, split at the separator that gives the best header by `score`."""
    if text.lstrip()[:1] in ("<", "{"):
        kind = "JSON" if text.lstrip()[0] == "{" else "a web page or XML"
        raise refusal(path, f"is {kind}, not a table", "save it as xlsx or CSV")
    if max(text.count("\n"), text.count("\r")) > 3 * limits.MAX_ROWS:
        raise refusal(path, f"is past the limit of {limits.MAX_ROWS:,} rows", "split it")
    sample = list(islice(io.StringIO(text, newline=None), _SAMPLE_LINES))

    def merit(separator: str) -> int:
        try:
            return score(Grid(list(csv.reader(sample, delimiter=separator, skipinitialspace=True))))
        except csv.Error:
            return -1

    separator = max(_SEPARATORS, key=merit)
    try:
        return _split(text, separator, path, strict=True)
    except csv.Error:
        return _split(text, separator, path, strict=False)


def _split(text: str, separator: str, path: FilePath, strict: bool) -> Grid:
    """Sloppy quotes are let through only while they cannot swallow the next line."""
    stream = io.StringIO(text, newline=None)
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=strict)
    guarded = "'" in text or '="' in text
    rows: list[list[str]] = []
    lines: list[int] = []
    line = 1
    try:
        for row in reader:
            if not strict and reader.line_num > line:
                raise csv.Error
            rows.append([_unguard(tidy(cell)) for cell in row] if guarded else [*map(tidy, row)])
            lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise
        cause = "has a quote that is never closed, or a huge cell"
        raise refusal(path, cause, 'close it, or write a quote as ""', f"line {line}") from None
    return Grid(rows, lines=lines)


_GUARDED = re.compile(r"""'('*[=+\-@].*)|="([^"]*)\"""", re.S)


def _unguard(cell: str) -> str:
    """`'=A` and `="007"` are how a CSV file tells a spreadsheet that a cell is text."""
    match = _GUARDED.fullmatch(cell)
    return (match[1] or match[2]) if match else cell
