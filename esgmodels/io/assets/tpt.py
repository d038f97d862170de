"""FinDatEx's Tripartite Template, V6 and V7: a row for each position of a fund.

A field is known by the number that its title starts with, since the words drift between producers.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from esgmodels.io.assets.holdings import settled_holdings
from esgmodels.io.files import InputFile
from esgmodels.io.tables.cells import Cell, label, text
from esgmodels.io.tables.header import HEADER_SEARCH_ROWS, Header, check_mapping
from esgmodels.io.tables.layouts import LAYOUTS, Column
from esgmodels.io.tables.receipt import Receipt, listed
from esgmodels.io.tables.records import find_records
from esgmodels.io.tables.sheets import Sheet, read_sheets
from esgmodels.io.tables.source import Source
from esgmodels.io.tables.table import Fault, Part, Table
from esgmodels.io.tables.values import constant, convert

FIELDS = {
    "fund": "1",
    "fund_currency": "4",
    "net_assets": "5",
    "date": "6",
    "reporting_date": "7",
    "share_price": "8",
    "has_charges": "11",
    "cic": "12",
    "listing_zone": "13",
    "id": "14",
    "contract": "16",
    "name": "17",
    "nominal": "19",
    "currency": "21",
    "local_value": "22",
    "value": "24",
    "share": "26",
    "exposure_share": "30",
    "rate_type": "32",
    "coupon_pct": "33",
    "margin_pct": "37",
    "maturity_date": "39",
    "redemption_type": "40",
    "redemption": "41",
    "call_date": "43",
    "issuer": "46",
    "issuer_code": "47",
    "issuer_group": "49",
    "issuer_group_code": "50",
    "country": "52",
    "covered_code": "55",
    "securitisation_code": "56",
    "state_guarantee": "57",
    "credit_quality_step": "59",
    "underlying_cic": "67",
    "duration_years": "90",
    "spread_duration_years": "92",
    "charge_up": "97",
    "charge_down": "98",
    "charge_type1": "99",
    "charge_type2": "100",
    "category": "131",
    "infrastructure_code": "132",
    "type1_code": "134",
    "expected_duration_years": "145",
}
_BATCH = 100  # files, whose rows are settled together
_NEEDED = ("fund", "date", "cic", "currency", "share")
_NUMBER = re.compile(r"\W*0*(\d{1,4}[a-z]?)(?![a-z0-9]|[.,]\d)", re.IGNORECASE)
_OPTIONS = {"sheet", "encoding", "decimal", "date_order", "columns", "units", "constants", "values", "where"}


class _File(NamedTuple):
    columns: dict[str, Any]  # compact arrays, since there may be thousands of files
    headers: dict[str, str]
    faults: list[Fault]
    receipt: Receipt


def read_funds(files: Sequence[tuple[InputFile, Source]]) -> Table:
    """All the files as one table. One that is given twice is read once."""
    distinct = {
        (file.sha256, repr(source.model_dump(exclude={"file"}))): (file, source) for file, source in files
    }
    waiting = list(distinct.values())
    batches = (waiting[first : first + _BATCH] for first in range(0, len(waiting), _BATCH))
    table = Table.stacked([_table([_read(file, source) for file, source in batch]) for batch in batches])
    texts = table.frame.select_dtypes("str").columns
    return replace(table, frame=table.frame.astype(dict.fromkeys(texts, "category")))


def _table(read: list[_File]) -> Table:
    frame = pd.DataFrame({name: _joined([each.columns[name] for each in read]) for name in read[0].columns})
    frame["part"] = np.repeat(np.arange(len(read)), [len(each.columns["row"]) for each in read])
    table = Table(
        "funds",
        frame,
        frozenset(name for each in read for name in each.headers),
        tuple(Part(each.receipt.file, each.headers, {}) for each in read),
        tuple(fault._replace(part=k) for k, each in enumerate(read) for fault in each.faults),
        tuple(each.receipt for each in read),
    )
    return settled_holdings(table)


def _read(file: InputFile, source: Source) -> _File:
    check_mapping(f"{file.name}: funds", "funds", source)
    if idle := sorted(source.model_dump(exclude_defaults=True).keys() - _OPTIONS - {"file", "date"}):
        raise file.error(f"the option `{idle[0]}` does not apply to a TPT file.")
    receipt = Receipt(file.name, [("shape", "a Tripartite Template")])
    header = _header(file, read_sheets(file, source.sheet, source.encoding), source, receipt)
    file.pack()
    places = header.places(file.name)
    rows, _, faults = find_records(header, "funds", source, receipt)
    sheet = header.sheet
    if re.search(r"weight|poids", label(sheet.cell(rows[0], places.get("share", -1)))) and rows[1:]:
        receipt.pass_over_rows([rows.pop(0) + 1], "the fields' names")
    width = max(places.values()) + 1
    records = (sheet.rows[row] + [""] * (width - len(sheet.rows[row])) for row in rows)
    by_place = list(zip(*records, strict=False))
    cells = {name: list(by_place[place]) for name, place in places.items()}
    amounts = [cell for name in ("share", "value") for cell in cells.get(name, ())]
    options = source.model_copy(update={"decimal": source.decimal or sheet.decimal_mark(amounts)})

    numbers = [row + 1 for row in rows]
    columns: dict[str, Any] = {"row": np.array(numbers)}
    for column in LAYOUTS["funds"].columns:
        given = cells.get(column.name, [])
        if given.count("") < len(given):
            values = convert(given, column, options, sheet, numbers, faults)
        else:
            values = [constant(column, source.constants.get(column.name, ""), file.name)] * len(rows)
        columns[column.name] = _compact(values, column)

    headers = {name: text(header.titles[place]) for name, place in places.items()}
    receipt.say("header row", header.row + 1)
    receipt.say("columns", f"fields {', '.join(FIELDS[name] for name in places)}")
    receipt.use_rows(numbers)
    others = [
        text(title) for k, title in enumerate(header.titles) if k not in places.values() and text(title)
    ]
    if others:
        receipt.pass_over(
            f"fields {listed((_number(title) or title for title in others), 200)}", "not needed"
        )
    # Only what a holding cannot be valued without stops a close.
    faults = [f._replace(is_error=False) if f.column and f.column not in _NEEDED else f for f in faults]
    return _File(
        columns, headers | {"total_share": f"{headers.get('share', 'share')} (its sum)"}, faults, receipt
    )


def _header(file: InputFile, sheets: list[Sheet], source: Source, receipt: Receipt) -> Header:
    needed = [name for name in _NEEDED if name not in source.constants]
    candidates = []
    for sheet in sheets:
        for row, cells in enumerate(sheet.rows[:HEADER_SEARCH_ROWS]):
            positions = _positions(cells, source)
            missing = [name for name in needed if name not in positions]
            candidates.append(Header(sheet, row, positions, missing))
            if not missing:
                break
    complete = [header for header in candidates if not header.missing]
    if len(complete) > 1:
        names = ", ".join(header.sheet.name for header in complete)
        raise file.error(
            f'several sheets hold a TPT ({names}). List the file once for each, with sheet = "...".'
        )
    if not complete:
        missing = min((header.missing for header in candidates), key=len, default=needed)
        fields = ", ".join(f"{FIELDS[name]} ({name.replace('_', ' ')})" for name in missing)
        raise file.error(
            f"no field {fields}. A TPT's titles start with their number, as in 26_Valuation_weight."
        )
    for sheet in (sheet for sheet in sheets if sheet.rows and sheet is not complete[0].sheet):
        receipt.pass_over(f"sheet {sheet.name}", "it holds no such table")
    return complete[0]


def _positions(titles: list[Cell], source: Source) -> dict[str, list[int]]:
    by_number: dict[str, list[int]] = {}
    for place, title in enumerate(titles):
        by_number.setdefault(_number(title), []).append(place)
    positions = {name: by_number.get(number, []) for name, number in FIELDS.items()}
    for name, own in source.columns.items():
        positions[name] = [place for place, title in enumerate(titles) if label(title) == label(own)]
    return {name: places for name, places in positions.items() if places and name not in source.constants}


def _number(title: Cell) -> str:
    found = _NUMBER.match(text(title))
    return found[1].lower() if found else ""


def _compact(values: list[Any], column: Column) -> Any:
    if column.kind == "text":
        return pa.array(values, pa.large_string())
    return np.array(values, dtype=object if column.kind == "date" else float)


def _joined(parts: list[Any]) -> Any:
    if isinstance(parts[0], np.ndarray):
        return np.concatenate(parts)
    return pd.array(pa.concat_arrays(parts), dtype="str")
