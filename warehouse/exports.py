"""A run as an Excel workbook, as reporting templates, or as a DuckDB file that stands alone."""

import math
from datetime import date, datetime
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from warehouse.database import connect
from warehouse.files import replacing
from warehouse.queries import kept_file, row
from warehouse.schema import TABLES, TEMPLATES, VIEWS, View, definition, literal, view_of
from warehouse.store import Warehouse

_RATIO_ROWS = {("S.23.01", "R0620"), ("S.23.01", "R0640")}
_TITLES = {
    "S.02.01": "Balance sheet",
    "S.12.01": "Life technical provisions",
    "S.23.01": "Own funds",
    "S.25.01": "Solvency capital requirement, standard formula",
    "S.26.01": "Market risk",
    "S.26.02": "Counterparty default risk",
    "S.26.03": "Life underwriting risk",
    "S.28.01": "Minimum capital requirement",
}
_LONGEST_SHEET = 1_048_575  # rows under a header. Any more would be dropped without a word
_RISK_COLUMNS = {
    "C0020": "Assets before",
    "C0030": "Liabilities before",
    "C0040": "Assets after",
    "C0050": "Liabilities after, net",
    "C0060": "Net SCR",
    "C0070": "Liabilities after, gross",
    "C0080": "Gross SCR",
}
_COLUMNS = {
    "S.02.01": {"C0010": "Solvency II", "C0020": "Statutory"},
    "S.12.01": {
        "C0020": "With profit",
        "C0030": "Unit-linked",
        "C0040": "Without guarantees",
        "C0150": "Total",
    },
    "S.23.01": {
        "C0010": "Total",
        "C0020": "Tier 1 unrestricted",
        "C0030": "Tier 1 restricted",
        "C0040": "Tier 2",
        "C0050": "Tier 3",
        "C0060": "Value",
    },
    "S.25.01": {
        "C0030": "Net",
        "C0040": "Gross",
        "C0100": "Value",
        "C0110": "Before the shock",
        "C0130": "Absorbed",
    },
    "S.26.01": _RISK_COLUMNS,
    "S.26.02": {"C0050": "Loss given default", "C0070": "Net SCR", "C0080": "Gross SCR"},
    "S.26.03": _RISK_COLUMNS,
    "S.28.01": {
        "C0040": "Result",
        "C0050": "Net best estimate",
        "C0060": "Capital at risk",
        "C0070": "Value",
    },
}


class _Workbook:
    """Text is always written as text, so a label that starts with = is never a formula."""

    def __init__(self, path: Path) -> None:
        self.book = xlsxwriter.Workbook(path, {"in_memory": True})
        patterns = {"amount": "#,##0", "ratio": "0.0%", "date": "yyyy-mm-dd", "time": "yyyy-mm-dd hh:mm:ss"}
        self.formats = {
            name: self.book.add_format({"num_format": pattern}) for name, pattern in patterns.items()
        }
        self.formats["header"] = self.book.add_format({"bold": True, "bg_color": "#E8EDF3"})

    def write(self, sheet: Any, line: int, values: Any, style: str | None = None) -> None:
        for column, value in enumerate(values):
            if isinstance(value, str):
                sheet.write_string(line, column, value, self.formats.get(style or ""))
            elif isinstance(value, bool):
                sheet.write_boolean(line, column, value)
            elif isinstance(value, date):
                sheet.write_datetime(
                    line, column, value, self.formats["time" if isinstance(value, datetime) else "date"]
                )
            elif value is not None and math.isfinite(value):
                sheet.write_number(
                    line, column, value, self.formats.get(style or ("amount" if abs(value) >= 1e4 else ""))
                )


def export_excel(warehouse: Warehouse, run_id: str, path: Path) -> None:
    """A sheet for each table. Of the paths, only the central ones."""
    with replacing(path) as temporary:
        out = _Workbook(temporary)
        for name, table in TABLES.items():
            if table.shelf != "runs":
                continue
            frame, sheet = warehouse.table(name, run_id), out.book.add_worksheet(name)
            frame = frame[frame["shock"] == "central"] if name == "path_results" else frame
            if len(frame) > _LONGEST_SHEET:
                text = f"Its {len(frame):,} rows are too many for Excel. Use bestimate sql."
                frame = pd.DataFrame({"note": [text]})
            elif name in ("runs", "results"):
                frame = pd.DataFrame(
                    {
                        "name": frame.columns,
                        "value": frame.astype(object).iloc[0],
                        "meaning": table.comments.values(),
                    }
                )
            else:
                frame = frame.drop(columns="run_id")
            out.write(sheet, 0, frame.columns, "header")
            for line, values in enumerate(frame.astype(object).itertuples(index=False), 1):
                out.write(sheet, line, values)
            sheet.freeze_panes(1, 0)
            sheet.autofit(500)
        out.book.close()


def export_templates(warehouse: Warehouse, run_id: str, path: Path) -> None:
    cells, run = warehouse.table("qrt", run_id), row(warehouse, "runs", run_id)
    heading = f"{run['valuation_date']}, rule set {run['rules']}, run {run_id}. This is not an XBRL filing."
    with replacing(path) as temporary:
        out = _Workbook(temporary)
        for template in TEMPLATES:
            sheet, columns = out.book.add_worksheet(template), _COLUMNS[template]
            out.write(sheet, 0, [f"{template} {_TITLES[template]}"], "header")
            out.write(sheet, 1, [heading])
            out.write(sheet, 2, ["", "", *columns.values()], "header")
            out.write(sheet, 3, ["", "", *columns], "header")
            rows = cells[cells["template"] == template].groupby(["row_code", "row_label"])
            for line, ((code, label), entries) in enumerate(rows, 4):
                values = dict(zip(entries["column_code"], entries["value"], strict=True))
                style = "ratio" if (template, code) in _RATIO_ROWS else "amount"
                out.write(sheet, line, [label, code, *map(values.get, columns)], style)
            sheet.set_column(0, 0, 48)
            sheet.set_column(2, 1 + len(columns), 21)
            sheet.freeze_panes(4, 2)
        out.book.close()


def export_database(warehouse: Warehouse, run_id: str | None, path: Path) -> None:
    """One run, or all if `run_id` is None, as tables, with the input files as blobs."""
    if run_id is None:
        warehouse.inspect()
    with replacing(path) as temporary, connect(temporary) as database:
        for name in VIEWS:
            view = view_of(name, warehouse.source)
            if name in TABLES:
                where = f" WHERE run_id = {literal(run_id)}" if run_id else ""
                database.execute(definition("TABLE", name, view, where))
            else:
                database.execute(definition("VIEW", name, view))
        comments = {"sha256": "SHA-256, as in inputs", "content": "The file"}
        files = View(
            "SELECT '' AS sha256, ''::BLOB AS content LIMIT 0", "The content of each input file", comments
        )
        database.execute(definition("TABLE", "input_files", files))
        kept = database.execute("SELECT sha256, min(file), list(copy) FROM inputs GROUP BY sha256").fetchall()
        for sha256, name, copies in kept:
            content = kept_file(warehouse, name, sha256, copies).content
            database.execute("INSERT INTO input_files VALUES (?, ?)", [sha256, content])
