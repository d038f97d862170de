"""A long file is held by column. It must read exactly as it would by row."""

import io
from datetime import date

import pandas as pd
import pytest

from esgmodels.config.sample import FOLDER
from esgmodels.io.files import InputFile
from esgmodels.io.reader import read_table
from esgmodels.io.tables import sheets
from esgmodels.io.tables.columnar import Columns
from esgmodels.io.tables.source import Source
from tests.policies import policies

POLICIES = policies(pd.read_csv(FOLDER / "model_points.csv"), 400)
BORN = POLICIES.drop(columns="age").assign(
    birth_date=[f"{1 + k % 28}/03/{1940 + k % 50}" for k in range(400)]
)
LINES = POLICIES.to_csv(index=False).splitlines()
COMMAS = "," * LINES[0].count(",")


def with_line(line, place=200):
    return "\n".join([*LINES[:place], line, *LINES[place:]])


def with_cell(column, cell):
    frame = POLICIES.astype({column: object})
    frame.loc[[150, 250], column] = cell
    return frame.to_csv(index=False)


def parquet(frame):
    frame.to_parquet(content := io.BytesIO())
    return content.getvalue()


# The content, whether it can be held by column, and the options.
FILES = {
    "plain": ("\n".join(LINES), True, {}),
    "french": (POLICIES.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n"), True, {}),
    "all quoted": (POLICIES.to_csv(index=False, quoting=1), True, {}),
    "spaces after commas": ("\n".join(LINES).replace(",", ", "), True, {}),
    "title, total and remark": ("Policies\n\n" + "\n".join(LINES) + "\nTotal,,,,,,5\nSource: us", True, {}),
    "an empty line": (with_line(""), True, {}),
    "an empty row": (with_line(COMMAS), True, {}),
    "the header again": (with_line(LINES[0]), True, {}),
    "a subtotal": (with_line("Sous-total" + COMMAS), True, {}),
    "a remark": (with_line("# checked" + COMMAS), True, {}),
    "a short row": (with_line("P,Online,1"), False, {}),
    "a long row": (with_line(LINES[5] + ",7"), False, {}),
    "every row too long": (LINES[0] + "\n" + ",7\n".join(LINES[1:]), True, {}),
    "a truncated end": ("\n".join(LINES)[:-45], True, {}),
    "words for a number": (with_cell("euro_reserve", "about 5"), True, {}),
    "a blank number": (with_cell("age", ""), True, {}),
    "a spreadsheet error": (with_cell("product", "#N/A"), True, {}),
    "thousands": (with_cell("euro_reserve", "1,234"), True, {}),
    "two lines in a cell": (with_cell("product", "a\nb"), False, {}),
    "dates of birth": (BORN.to_csv(index=False), True, {}),
    "options": ("\n".join(LINES), True, {"where": {"product": "online"}, "units": {"premium": "thousands"}}),
    "parquet": (parquet(POLICIES.astype({"product": "category"})), True, {}),
    "parquet with dates": (
        parquet(BORN.assign(birth_date=pd.to_datetime(BORN["birth_date"], dayfirst=True), empty=None)),
        True,
        {},
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_by_column_as_by_row(name, monkeypatch):
    content, is_held, options = FILES[name]
    file = InputFile("policies", content if isinstance(content, bytes) else content.encode())

    def read():
        return read_table(file, "model_points", Source(file=file.name, **options), date(2025, 12, 31))

    by_row = read()
    monkeypatch.setattr(sheets, "LONG", 300)
    assert isinstance(sheets.read_sheets(file, by_column=True)[0].rows, Columns) == is_held
    by_column = read()
    pd.testing.assert_frame_equal(by_column.frame, by_row.frame, check_exact=True)
    assert by_column.faults == by_row.faults
    assert by_column.receipts[0].lines == by_row.receipts[0].lines
