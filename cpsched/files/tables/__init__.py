"""The one reader of tables: CSV, TSV, xlsx and pandas frames, as people really save them."""

from cpsched.files.tables.columns import Column, TableOptions
from cpsched.files.tables.grid import Grid
from cpsched.files.tables.reader import TableSource, read_grid, read_table
from cpsched.files.tables.table import Table

__all__ = ["Column", "Grid", "Table", "TableOptions", "TableSource", "read_grid", "read_table"]
