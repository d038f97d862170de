"""Rows of cells as the files that users save."""

import csv
import io
from datetime import date

import openpyxl
import xlwt

from esgmodels.io.files import InputFile


def as_csv(rows, delimiter=",", encoding="utf-8", ending="\n"):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, lineterminator=ending).writerows(rows)
    return InputFile("table.csv", out.getvalue().encode(encoding))


def as_xlsx(rows, formats=None, **other_sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, cells in {**other_sheets, "Data": rows}.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append([None if cell == "" else cell for cell in row])
    for column, pattern in (formats or {}).items():
        for row in sheet.iter_rows():
            row[column].number_format = pattern
    book.save(out)
    return InputFile("table.xlsx", out.getvalue())


def as_xls(rows, formats=None):
    book, out = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    styles = {
        key: xlwt.easyxf(num_format_str=pattern)
        for key, pattern in {**(formats or {}), "date": "yyyy-mm-dd"}.items()
    }
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            sheet.write(
                r, c, cell, styles.get("date" if isinstance(cell, date) else c, xlwt.Style.default_style)
            )
    book.save(out)
    return InputFile("table.xls", out.getvalue())
