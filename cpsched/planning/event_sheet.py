"""The sheet `events` of a planner's workbook. Each row counts once, and is then marked."""

from cpsched.files.disk import FilePath
from cpsched.files.sheets import Sheet
from cpsched.files.tables import Table, TableOptions, read_table
from cpsched.planning.events import COLUMNS, KINDS, SHEET, has_event_sheet as has_event_sheet


def _event_table(path: FilePath) -> Table | None:
    if not has_event_sheet(path):
        return None
    return read_table(path, COLUMNS, options=TableOptions(sheet=SHEET), keep_faults=True)


def unrecorded_rows(path: FilePath) -> int:
    """How many rows of the file's sheet no update has taken in yet."""
    if (table := _event_table(path)) is None:
        return 0
    return sum("recorded" not in row for row in table.rows)


def recorded_sheet(path: FilePath, when: object) -> Sheet:
    """The file's sheet with every row marked as recorded, or else an empty one to fill in."""
    hints = {column.name: column.meaning for column in COLUMNS}
    styles = {"subject": "text", "start": "time", "end": "time", "recorded": "time"}
    if (table := _event_table(path)) is None:
        return Sheet(SHEET, list(hints), [], hints, {"event": list(KINDS)}, styles)
    places = dict(table.headers)
    marks = table.cells(places.pop("recorded")[0]) if "recorded" in places else []
    titles = [title for _, title in places.values()]
    titles.append(table.headers.get("recorded", (0, "recorded"))[1])
    columns = [table.cells(position) for position, _ in places.values()]
    columns.append([mark or when for mark in marks or [""] * len(table.records)])
    rows = [[None if cell == "" else cell for cell in row] for row in zip(*columns, strict=True)]
    return Sheet(SHEET, titles, rows, hints, styles=styles)
