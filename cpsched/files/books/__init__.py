"""Instances and schedules as sets of tables: the sheets of a workbook, or pandas frames."""
