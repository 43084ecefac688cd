"""The headers that a workbook's sheet of orders accepts."""

from cpsched.files.tables.vocabulary import header_groups

ID_NAMES, GRADE_NAMES, FROM_NAMES, TO_NAMES, DUE_NAMES = (
    header_groups(name)[0] for name in ("id", "grade", "from", "to", "due_date")
)
VOLUME_NAMES = header_groups("volume")[0] + header_groups("open_volume")[0]
