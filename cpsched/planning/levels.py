"""Reads measured tank levels from a table."""

from decimal import Decimal

from cpsched.errors import InputError
from cpsched.files.tables import Column, TableOptions, TableSource, read_table
from cpsched.problem.instance import Instance
from cpsched.problem.numbers import bounded

_TANK_NAMES = ("name", "tank name", "tank id", "tank no")
_LEVEL_NAMES = ("measured", "measured level", "stock", "quantity", "tonnes", "initial", "volume")


def read_levels(
    instance: Instance, source: TableSource, options: TableOptions
) -> tuple[dict[str, Decimal], list[str]]:
    """Tonnes by tank, and the reader's notes."""
    capacity = {tank.name: tank.capacity for tank in instance.tanks}
    columns = [
        Column("tank", "text", _TANK_NAMES, True, choices=tuple(capacity)),
        Column("level", "tonnes", _LEVEL_NAMES, True),
    ]
    table = read_table(source, columns, options=options, keep_faults=True)
    levels: dict[str, Decimal] = {}
    faults = []
    for i, row in enumerate(table.rows):
        if "tank" not in row or "level" not in row:
            continue
        tank, level = row["tank"], row["level"]
        if tank in levels:
            faults.append(table.fault(i, "tank", f"{tank!r} is measured twice", "keep one row"))
        levels[tank] = level
        if level > capacity[tank]:
            cause = f"{level} is above the capacity of {capacity[tank]}"
            faults.append(table.fault(i, "level", cause, "check the figure and its unit"))
            continue
        try:
            levels[tank] = bounded(level, decimals=3, most=int(capacity[tank]) + 1)
        except ValueError as error:
            faults.append(table.fault(i, "level", str(error)))
    if every := table.all_faults(faults):
        raise InputError(every, table.source)
    if not levels:
        raise InputError("has no levels under its header; is it the right file?", table.source)
    return levels, table.notes
