"""Volatility matrices and cubes, as Bloomberg's screens export them.

Three shapes are read. Expiries down and tenors across, at the money or in one block or sheet for each strike
offset. Expiry and tenor down ("1Yr x 10Yr", or two columns) and offsets across. Caps: maturities down and
strikes across. Rows labelled Strike are passed over.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from esgmodels.errors import InputError
from esgmodels.io.market.tickers import quote_column
from esgmodels.io.tables.cells import (
    Cell,
    CellError,
    Percent,
    is_blank,
    is_error,
    label,
    parse_number,
    parse_term,
    text,
)
from esgmodels.io.tables.layouts import LAYOUTS
from esgmodels.io.tables.sheets import Sheet
from esgmodels.io.tables.source import Source
from esgmodels.io.tables.table import Fault, Table
from esgmodels.io.tables.values import constant, in_our_unit

_OFFSET = re.compile(r"(?:atm ?)?([-+]? ?\d+(?:[.,]\d+)?) ?(bps?|%)?|atm")
_TITLED_OFFSET = re.compile(
    r"(?<![\w.])(?:atm ?)?[-+]? ?\d+ ?bps?\b|\batm ?[-+] ?\d+(?:[.,]\d+)? ?%?|\batm\b"
)


def read_matrix(sheets: Sequence[Sheet], layout: str, source: Source, file: str) -> Table | None:
    """None if no sheet holds a matrix."""
    entries = [(sheet, entry) for sheet in sheets for entry in _entries(sheet, layout, file)]
    if not entries:
        return None
    column, unit = quote_column(layout, source.quote, file, "a volatility matrix")
    marks = {
        sheet: source.decimal or sheet.decimal_mark([e["cell"] for s, e in entries if s is sheet])
        for sheet in sheets
    }
    records, faults = [], []
    for sheet, entry in entries:
        cell = entry.pop("cell")
        if is_blank(cell) or is_error(cell):
            continue  # the checks report gaps
        try:
            records.append(entry | {column: in_our_unit(parse_number(cell, marks[sheet]), column, unit)})
        except CellError as error:
            faults.append(Fault(entry["row"], entry["place"], text(cell), str(error)))
    if not records and not faults:
        raise InputError(f"{file}: the matrix holds no quote.")
    columns = {name: [record[name] for record in records] for name in [*entries[0][1], column]}
    for spec in LAYOUTS[layout].columns:
        if spec.name in source.constants:
            columns[spec.name] = [constant(spec, source.constants[spec.name], file)] * len(records)
        elif not spec.optional and spec.name not in columns:
            raise InputError(
                f"{file}: the matrix does not state {spec.name}. Add constants = {{ {spec.name} = ... }}."
            )
    return Table.of(layout, file, columns, faults=tuple(faults))


def _entries(sheet: Sheet, layout: str, file: str) -> Iterator[dict[str, Any]]:
    across: dict[int, dict[str, float]] = {}
    header: list[Cell] = []
    terms: list[float] = []
    offset = _titled_offset([sheet.name]) or 0.0
    for row, cells in enumerate(sheet.rows):
        if (found := _header(cells, layout, sheet)) is not None:
            across = found
            header = cells
            terms = []
            titled = _titled_offset(cells[: min(across)])
            offset = offset if titled is None else titled
            continue
        labels = cells[: min(across, default=len(cells))]
        own = [
            t
            for cell in labels
            for part in re.split(r"[x×*/]", text(cell).casefold())
            if (t := parse_term(part.strip()))
        ]
        words = {word for cell in labels for word in label(cell).split("_")}
        if not any(not is_blank(sheet.cell(row, column)) for column in across) and not own:
            titled = _titled_offset(cells)
            offset = offset if titled is None else titled
            continue
        bare = [] if own else [n for cell in labels if (n := _number(cell))]
        if own or bare:
            terms = [
                *terms[: max(len(terms) - len(own or bare), 0)],
                *(own or bare),
            ]  # a merged expiry carries down
        if words & {"strike", "strikes"}:
            continue
        if not (own or bare or words & {"vol", "vols", "volatility"}) or not terms:
            if sum(_number(sheet.cell(row, column)) is not None for column in across) > 1:
                where = ", ".join(filter(None, map(text, labels)))
                raise InputError(
                    f"{file}: row {row + 1} of the matrix has numbers, but '{where}' is no expiry such as 6M "
                    f"or 10Y."
                )
            continue
        row_offset = _titled_offset(labels)
        for column, coordinate in across.items():
            entry = {
                "row": row + 1,
                "place": text(header[column]),
                "cell": sheet.cell(row, column),
                **coordinate,
            }
            if layout == "caps":
                yield entry | {"maturity_years": terms[-1]}
            elif "tenor_years" in coordinate:
                yield entry | {
                    "expiry_years": terms[-1],
                    "strike_offset_bp": offset if row_offset is None else row_offset,
                }
            elif len(terms) == 2:
                yield entry | {"expiry_years": terms[0], "tenor_years": terms[1]}
            else:
                raise InputError(
                    f"{file}: row {row + 1} of the smile needs an expiry and a tenor, such as 1Y x 10Y."
                )


def _header(cells: list[Cell], layout: str, sheet: Sheet) -> dict[int, dict[str, float]] | None:
    """What each column stands for, if this row is a header."""
    filled = {column: cell for column, cell in enumerate(cells) if text(cell)}
    corner = label(cells[0]) if cells else ""
    named = bool(re.search(r"expir|tenor|term|maturit|echeance", corner))
    if layout == "caps":
        strikes = {
            c: n
            for c, cell in filled.items()
            if c and (n := _number(cell, sheet.decimal_mark(cells))) is not None
        }
        return (
            {c: {"strike_pct": float(n)} for c, n in strikes.items()} if named and len(strikes) > 1 else None
        )

    tenors = {c: t for c, cell in filled.items() if c and (t := parse_term(cell))}
    has_numbers = any(_number(cell) is not None for cell in filled.values())
    if tenors and not has_numbers and not any(map(is_error, cells)) and (len(tenors) > 1 or named):
        return {column: {"tenor_years": tenor} for column, tenor in tenors.items()}
    offsets = {c: n for c, cell in filled.items() if c and (n := _offset(cell)) is not None}
    signed = (
        any(re.search("atm|bp", label(filled[c])) for c in offsets) or min(offsets.values(), default=0) < 0
    )
    if len(offsets) > 1 and signed and (named or any(re.search("atm|bp", label(filled[c])) for c in offsets)):
        return {column: {"strike_offset_bp": offset} for column, offset in offsets.items()}
    if named and len(offsets) > 1 and len(offsets) == len(filled) - 1 and min(offsets.values()) > 0:
        return {column: {"tenor_years": years} for column, years in offsets.items()}  # bare numbers are years
    return None


def _offset(cell: Cell) -> float | None:
    """Basis points from "ATM", "-50bps" or "ATM+1%"."""
    found = _OFFSET.fullmatch(text(cell).casefold().replace("−", "-"))
    if not found:
        return None
    return float((found[1] or "0").replace(" ", "").replace(",", ".")) * (100 if found[2] == "%" else 1)


def _titled_offset(cells: Sequence[Cell]) -> float | None:
    found = _TITLED_OFFSET.search(" | ".join(text(cell).casefold().replace("−", "-") for cell in cells))
    return _offset(found[0].strip()) if found else None


def _number(cell: Cell, decimal: str | None = ".") -> float | Percent | None:
    try:
        return parse_number(cell, decimal)
    except CellError:
        return None
