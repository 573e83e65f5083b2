"""Small versions of files that would exhaust the memory."""

import tracemalloc

import openpyxl
import pytest

import censorlib as cl
from censorlib.core import checks
from censorlib.reading import table, workbooks


@pytest.mark.parametrize("separator", [",", "   "])
def test_too_many_cells(read, monkeypatch, separator):
    monkeypatch.setattr(table, "MAX_CELLS", 10_000)
    header, row = separator.join(["time", *"abcdefgijklmnop"]), separator.join(["12.5"] * 16)
    assert read(header + f"\n{row}" * 600).n == 600
    with pytest.raises(cl.DataError, match="limit of 10,000 cells"):
        read(header + f"\n{row}" * 1000)


@pytest.mark.parametrize("values", [5_000, 600_000])
def test_one_long_line(read, monkeypatch, values):
    monkeypatch.setattr(checks, "MAX_ROWS", 1000)
    with pytest.raises(cl.DataError, match="limit of 1,000 rows or values"):
        read(",".join(["12.5"] * values))


def test_formatting_in_the_last_column_costs_nothing(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = "time"
    for row in range(2, 502):
        book.active.cell(row, 1, row)
        book.active.cell(row, 16_384).number_format = "0.00"
    book.save(tmp_path / "wide.xlsx")
    tracemalloc.start()
    sample = cl.read_sample(tmp_path / "wide.xlsx")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sample.n == 500 and peak < 10**7


@pytest.mark.parametrize(
    ("module", "limit", "message"),
    [
        (table, "MAX_CELLS", "cells"),
        (checks, "MAX_ROWS", "rows"),
        (workbooks, "MAX_UNPACKED", "MB"),
    ],
)
def test_a_workbook_that_is_too_large(tmp_path, monkeypatch, module, limit, message):
    book = openpyxl.Workbook()
    for value in ["time", *range(1, 1001)]:
        book.active.append([value])
    book.save(tmp_path / "long.xlsx")
    monkeypatch.setattr(module, limit, 500)
    with pytest.raises(cl.DataError, match=f"limit of 500 {message}"):
        cl.read_sample(tmp_path / "long.xlsx")
