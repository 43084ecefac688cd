"""Small tables and workbooks for the tests of files."""

import zipfile

import openpyxl
import pytest

from cpsched.errors import InputError
from cpsched.files.store import load_instance
from tests.support import DATA, INSTANCES

TABLES = DATA / "tables"
PLANT = load_instance(TABLES / "plant.json")
MONTH = INSTANCES / "high-demand-low-stock-31d.json"
MONTH_SCHEDULE = DATA / "reference" / MONTH.name


def refused(call, *args, **options):
    with pytest.raises(InputError) as caught:
        call(*args, **options)
    return str(caught.value)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def edit(path, change):
    """Change a workbook with another library than the ones that the product uses."""
    book = openpyxl.load_workbook(path)
    change(book)
    book.save(path)


def parts_of(path):
    with zipfile.ZipFile(path) as packed:
        return {name: packed.read(name) for name in packed.namelist()}


def rewrite_part(path, part, change):
    parts = parts_of(path)
    parts[part] = change(parts.get(part, b""))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name, data in parts.items():
            new.writestr(name, data)
