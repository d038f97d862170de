"""One input table from one file, in whichever shape it comes."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from esgmodels.errors import InputError, MissingColumns
from esgmodels.io.files import InputFile
from esgmodels.io.market.bloomberg import read_extract
from esgmodels.io.market.eiopa import Publication, find_workbook, read_eiopa
from esgmodels.io.market.matrix import read_matrix
from esgmodels.io.market.tickers import DEFAULT_FAMILIES, QUOTES, Family, history_table, quotes_table
from esgmodels.io.tables.cells import is_blank, is_error, text
from esgmodels.io.tables.header import Header, check_mapping, find_header
from esgmodels.io.tables.sheets import Sheet, read_sheets
from esgmodels.io.tables.source import Source
from esgmodels.io.tables.table import Fault, Table
from esgmodels.io.tables.tidy import read_tidy


def read_table(
    file: InputFile,
    layout: str,
    source: Source,
    until: date,
    families: Mapping[str, Family] = DEFAULT_FAMILIES,
) -> Table:
    """A tidy table, a Bloomberg extract or a volatility matrix. Quotes after `until` are left out."""
    check_mapping(f"{file.name}: {layout}", layout, source)
    sheets = read_sheets(file, source.sheet, source.encoding)
    headers = [find_header(sheet, layout, source) for sheet in sheets]
    complete = [header for header in headers if not header.missing]
    if len(complete) > 1:
        names = ", ".join(header.sheet.name for header in complete)
        raise file.error(f'several sheets hold such a table ({names}). Choose one with sheet = "...".')

    is_history = layout.endswith("history")
    table = _extract(sheets, layout, source, file, until, families) if is_history else None
    if table is None and complete:
        table = read_tidy(complete[0], layout, source, file.name)
    if table is None and layout in QUOTES:
        table = _extract(sheets, layout, source, file, until, families)
    if table is None and layout in ("swaptions", "caps"):
        table = read_matrix(sheets, layout, source, file.name)
    if table is None:
        raise _no_header(file, headers)
    if is_history:
        return _up_to(table, until)
    return _as_volatilities(table, source) if layout in ("swaptions", "caps") else table


def read_curve(file: InputFile, source: Source, country: str = "EUR") -> Publication:
    """EIOPA's workbook or zip, or a plain table of spot rates."""
    if workbook := find_workbook(file):
        return read_eiopa(workbook, country)
    try:
        table = read_table(file, "curve", source, date.max)
    except MissingColumns as error:
        if file.kind == "workbook" and source.sheet is None:
            raise MissingColumns(
                f"{error} Nor is it EIOPA's Term_Structures workbook, with a sheet RFR_spot_no_VA."
            ) from None
        raise
    return Publication(table)


def _extract(
    sheets: list[Sheet],
    layout: str,
    source: Source,
    file: InputFile,
    until: date,
    families: Mapping[str, Family],
) -> Table | None:
    extract = read_extract(sheets, source, file.name)
    if not extract.seen:
        return None
    if layout.endswith("history"):
        return history_table(extract, layout, source, until)
    if layout in ("swaptions", "caps") and not any(
        t.startswith(n) and f.input == layout for t in extract.seen for n, f in families.items()
    ):
        return read_matrix(sheets, layout, source, file.name) or quotes_table(
            extract, layout, source, families, until
        )
    return quotes_table(extract, layout, source, families, until)


def _no_header(file: InputFile, headers: list[Header]) -> InputError:
    best = max(headers, key=lambda header: len(header.positions), default=None)
    if best is None or not any(text(cell) for row in best.sheet.rows for cell in row):
        return file.error("the file is empty.")
    row = (
        best.row
        if best.positions
        else next(k for k, cells in enumerate(best.sheet.rows) if any(map(text, cells)))
    )
    found = ", ".join(filter(None, map(text, best.sheet.rows[row])))
    return MissingColumns(
        f"{file.name}: no column {'; '.join(best.missing)}. Row {row + 1} has: {found[:300]}. "
        'Rename the columns, or map yours with columns = { ours = "yours" }.'
    )


def _up_to(table: Table, until: date) -> Table:
    """A history without its later dates, or its days without a price."""
    frame = table.frame
    column = "index" if table.layout == "history" else "rate_pct"
    faults = tuple(
        f for f in table.faults if f.column != column or not (is_error(f.value) or is_blank(f.value))
    )
    keep = np.array([day is None or day <= until for day in frame["date"]]) & frame[column].notna()
    return replace(table, frame=frame[keep].reset_index(drop=True), faults=faults)


def _as_volatilities(table: Table, source: Source) -> Table:
    """Apply the stated shift, and turn spreads over the at-the-money volatility into volatilities."""
    frame = table.frame.copy()
    faults = list(table.faults)
    if source.shift_pct is not None:
        frame["shift_pct"] = frame["shift_pct"].astype(float).fillna(source.shift_pct)
    if table.layout == "swaptions":
        if "strike_offset_bp" not in table.given or "place" in frame:
            frame["strike_offset_bp"] = frame["strike_offset_bp"].astype(float).fillna(0.0)
        if source.smile == "spread":
            away = frame["strike_offset_bp"] != 0
            points = [frame["expiry_years"], frame["tenor_years"]]
            for column in sorted(table.given & {"normal_vol_bp", "lognormal_vol_pct"}):
                at_the_money = frame[column].mask(away).groupby(points).transform("first")
                orphans = frame[away & frame[column].notna() & at_the_money.isna()]
                rule = "is a spread, and has no at-the-money quote to add to"
                faults += [
                    Fault(int(row), column, f"{v:g}", rule)
                    for row, v in zip(orphans["row"], orphans[column], strict=True)
                ]
                frame[column] = frame[column] + at_the_money.where(away, 0.0)
    return replace(table, frame=frame, faults=tuple(faults))
