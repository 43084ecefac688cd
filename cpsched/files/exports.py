"""What the readers of order lists and of histories share: names, statuses and kept mappings."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any, Literal

from cpsched.errors import Fault, InputError
from cpsched.files.tables import Column, Table, TableOptions, TableSource, read_table
from cpsched.files.tables.columns import known_column
from cpsched.files.tables.statuses import filter_rows, row_meanings, skip_rows
from cpsched.problem.instance import Instance
from cpsched.problem.table_mapping import TableMapping

Export = Literal["orders", "history"]
_NO_SALE = ("no-order", "return", "quote", "cancelled", "blocked")
_PLAIN = ("sheet", "encoding", "decimal", "date_order", "unit", "days_early", "days_late")


def product_columns(instance: Instance, names: Sequence[str]) -> list[Column]:
    """The columns `grade`, which holds one of `names`, and `volume`."""
    grades = [grade for grade in instance.grades if grade.name in names]
    synonyms = {alias: grade.name for grade in grades for alias in grade.aliases}
    densities = {grade.name: grade.density for grade in grades if grade.density}
    return [
        known_column("grade", "text", required=True, choices=tuple(names), synonyms=synonyms),
        known_column("volume", "tonnes", required=True, densities=densities, rounded=True),
    ]


def read_export(
    instance: Instance,
    kind: Export,
    source: TableSource,
    columns: Sequence[Column],
    options: TableOptions | None,
    prepare: Callable[[Table], object],
    filtered: Callable[[Table], object] | None = None,
    **more: Any,
) -> Table:
    """Read a table with the instance's kept mapping, less the rows that its filters exclude.

    The faults of single cells stay in the table: see `Table.all_faults`.

    Args:
        instance: The plant, which may hold a mapping.
        kind: Which mapping applies. A history also loses the rows that are no sales.
        source: A file or a frame.
        columns: What to read.
        options: These win over the kept ones.
        prepare: Called once the header is found, before any row is skipped.
        filtered: Called after that, before any cell is read.
        **more: For `read_table`.
    """
    settled = options_for(instance, kind, options)

    def prepare_and_filter(table: Table) -> None:
        prepare(table)
        filter_rows(table, settled)
        if filtered:
            filtered(table)
        if kind == "history":
            said = row_meanings(table, settled).items()
            skip_rows(table, {r: why for r, (meaning, why) in said if meaning in _NO_SALE})

    kept = settled != (options or TableOptions())
    try:
        table = read_table(
            source, columns, options=settled, keep_faults=True, prepare=prepare_and_filter, **more
        )
    except InputError as error:
        if not kept:
            raise
        hint = Fault("", "was read with the plant's kept mapping", "--ignore-mapping does without")
        raise type(error)([*error.faults, hint], error.source) from None
    if kept:
        table.notes.insert(0, "read with the plant's kept mapping")
    return table


def options_for(instance: Instance, kind: Export, options: TableOptions | None) -> TableOptions:
    """The instance's kept mapping, with `options` laid over it."""
    options = options or TableOptions()
    kept = next((mapping for mapping in instance.tables if mapping.table == kind), None)
    if kept is None or options.ignore_mapping:
        return options
    stored: dict[str, Any] = {name: getattr(kept, name) for name in _PLAIN}
    stored["columns"] = {k.lower(): v[-1] for k, v in grouped(kept.columns).items()}
    stored |= {"only_rows": grouped(kept.only), "skip_rows": grouped(kept.skip)}
    stored["means"] = dict(map(word_and_meaning, kept.means))
    for field in fields(options):
        given = getattr(options, field.name)
        if field.name in ("columns", "only_rows", "skip_rows", "means"):
            stored[field.name] |= given
        elif given is not None:
            stored[field.name] = given
    return TableOptions(**stored)


def with_mapping(instance: Instance, kind: Export, options: TableOptions | None) -> Instance:
    """The instance with the options stored in it, if they ask for that."""
    if options is None or not options.keep_mapping:
        return instance
    options = options_for(instance, kind, options)
    values = {name: getattr(options, name) for name in _PLAIN} | {
        "columns": [f"{name}={header}" for name, header in options.columns.items()],
        "only": [f"{k}={v}" for k, listed in options.only_rows.items() for v in listed],
        "skip": [f"{k}={v}" for k, listed in options.skip_rows.items() for v in listed],
        "means": [f"{word}={meaning}" for word, meaning in options.means.items()],
    }
    given = {name: value for name, value in values.items() if value not in (None, [])}
    mapping = TableMapping.from_dict({"table": kind} | given)
    others = [other for other in instance.tables if other.table != kind]
    return instance.replace(tables=[*others, *([mapping] if given else [])])


def grouped(pairs: Sequence[str]) -> dict[str, list[str]]:
    """Texts such as `Status=Open`, by what stands before the sign."""
    groups: dict[str, list[str]] = {}
    for left, _, right in (pair.partition("=") for pair in pairs):
        groups.setdefault(left.strip(), []).append(right.strip())
    return groups


def word_and_meaning(pair: str) -> tuple[str, str]:
    """The two sides of a text such as `Status: Z1=cancelled`."""
    word, _, meaning = pair.rpartition("=")
    return word.strip(), meaning.strip().lower()
