"""Excel's workbooks, old and new."""

import openpyxl
import pytest
import xlwt

from cellagents import InputError, read_positions
from cellagents.data.measured import Request
from cellagents.data.readers import read_content
from tests.cellagents.data.helpers import packed


def workbook(kind, cells):
    """The bytes of a workbook that has each value at its (row, column), counted from 0."""
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for (row, column), value in cells.items():
            book.active.cell(row + 1, column + 1, value)
    else:
        book = xlwt.Workbook()
        sheet = book.add_sheet("cells")
        for (row, column), value in cells.items():
            if value == "#DIV/0!":
                sheet.row(row).set_cell_error(column, value)
            else:
                sheet.row(row).write(column, value)
    return packed(book.save)


@pytest.mark.parametrize("kind", ["xls", "xlsx"])
def test_workbooks_old_and_new(kind, saved):
    cells = {
        (2, 1): "X (µm)",
        (2, 2): "y",
        (3, 1): 0.3,
        (4, 1): 1200,
        (6, 1): 1e-7,
        (3, 2): 1,
        (4, 2): 2,
        (6, 2): 4,
    }
    assert read_positions(saved(workbook(kind, cells))).tolist() == [0.3, 1200, 1e-7]
    assert read_positions(saved(workbook(kind, cells)), 3).tolist() == [1, 2, 4]
    for spoilt in ("#DIV/0!", True):
        path = saved(workbook(kind, {(0, 0): "x", (1, 0): 1, (2, 0): spoilt, (3, 0): 2}))
        with pytest.raises(InputError, match=f"line 3: 'x' is '{spoilt}'"):
            read_positions(path)


@pytest.mark.parametrize(
    ("corner", "options"), [((1_048_575, 16_383), {}), ((1_000_000, 20), {"limit": 20_000_000})]
)
def test_a_stray_cell_far_away_does_not_fill_the_memory(corner, options):
    with pytest.raises(InputError, match="stray"):
        read_content(
            "cells.xlsx",
            workbook("xlsx", {(0, 0): "x", (1, 0): 1, corner: 2}),
            Request(),
            **options,
        )


@pytest.mark.filterwarnings("error")
def test_a_workbook_raises_no_warning_and_its_numbers_suit_any_decimal_mark(saved):
    path = saved(workbook("xlsx", {(0, 0): "x", (1, 0): 1.025, (2, 0): "2,5", (3, 0): 975}))
    assert read_positions(path, decimal=",").tolist() == [1.025, 2.5, 975]
    path = saved(workbook("xlsx", {(0, 0): "x", (0, 1): "dose", (1, 0): 1.025, (1, 1): "2,5"}))
    assert read_positions(path).tolist() == [1.025]
