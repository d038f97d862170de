"""EIOPA's monthly term-structure workbook, alone or in its zip.

Everything is found by label, since sheets and columns move between years. The shock sheets are never read:
their saved values are wrong in several months.
"""

import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import PurePosixPath

from esgmodels.errors import InputError, suggest
from esgmodels.io.files import InputFile
from esgmodels.io.tables.cells import Cell, CellError, label, looks_like_date, parse_date, parse_number, text
from esgmodels.io.tables.receipt import Receipt, column_name, listed
from esgmodels.io.tables.sheets import Sheet, sheet_names, workbook_sheets
from esgmodels.io.tables.table import Fault, Table

_BASIC, _WITH_VA, _MENU = "rfr_spot_no_va", "rfr_spot_with_va", "main_menu"
_IDENTIFIER = re.compile(r"([A-Z]{2,3})_(\d{1,2})_(\d{1,2})_(\d{4})(_|$)")
_CODED = re.compile(r"([A-Z]{2,3})_(\d|SWP|GOV|GVT|OIS|LLP|FSP)")  # up to October 2015, without a date
_OTHER_NAMES = {
    "eur": "euro",
    "gb": "uk",
    "uk": "gb",
    "gr": "el",
    "czechia": "czech_republic",
    "czech_republic": "czechia",
}


@dataclass(frozen=True, eq=False)
class Publication:
    """One country's curves, and the parameters printed above them as decimals."""

    table: Table  # in the "curve" layout
    as_of: date | None = None
    country: str = ""  # its code, or else its name; empty for a plain table
    method: str | None = None  # "smoothing_point" if the labels say so
    ufr: float | None = None
    last_liquid_point: int | None = None
    convergence_years: float | None = None
    credit_adjustment: float | None = None
    va: float | None = None
    alpha: float | None = None


def find_workbook(file: InputFile) -> InputFile | None:
    """The file itself or the member of a zip that holds the term structures. None for any other table."""
    if file.kind != "zip":
        return file if file.kind == "workbook" and _BASIC in map(label, sheet_names(file)) else None
    members = list(_members(file))
    named = [member for member in members if "term_structure" in label(member.name)]
    found = [m for m in named or members if m.kind == "workbook" and _BASIC in map(label, sheet_names(m))]
    if len(found) != 1:
        raise file.error(f"the archive should hold one term-structure workbook, and holds {len(found)}.")
    return found[0]


def _members(file: InputFile) -> Iterator[InputFile]:
    archive = file.archive()
    for member in archive.namelist():
        path = PurePosixPath(member)
        if path.suffix.lower() in (".xlsx", ".xlsm", ".xls") and not path.name.startswith((".", "~$")):
            try:
                yield InputFile(f"{file.name}/{path.name}", archive.read(member))
            except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError):
                raise file.error(f"{member} is damaged. Download the archive again.") from None


def read_eiopa(workbook: InputFile, country: str = "EUR") -> Publication:
    sheets = {
        label(s.name): s for s in workbook_sheets(workbook, lambda n: label(n) in (_BASIC, _WITH_VA, _MENU))
    }
    basic = _CountryColumn.find(sheets[_BASIC], country, workbook)
    with_va = _CountryColumn.find(sheets[_WITH_VA], country, workbook) if _WITH_VA in sheets else None
    rates, faults = basic.rates("spot_rate")
    columns: dict[str, list] = {
        "row": list(basic.maturities.values()),
        "maturity_years": list(basic.maturities),
        "spot_rate": rates,
    }

    va = with_va.parameter("va", 1e4) if with_va else None
    if with_va and va is not None:  # where EIOPA prints "n/a", the sheet only repeats the basic curve
        if list(with_va.maturities) != list(basic.maturities):
            raise workbook.error("the sheets with and without the VA have different maturities.")
        columns["spot_rate_with_va"], more = with_va.rates("spot_rate_with_va")
        faults += more

    point = basic.parameter("fsp") or basic.parameter("llp")
    convergence = basic.parameter("convergence")
    reviewed = "fsp" in basic.labels or "llfr" in basic.labels or "_FSP_" in basic.identifier
    headers = {"spot_rate": f"{country} without VA", "spot_rate_with_va": f"{country} with VA"}
    as_of = _publication_date(basic.identifier, sheets.get(_MENU), workbook)
    receipt = Receipt(workbook.name, [("shape", "EIOPA's term structures")])
    read = [basic.sheet.name, *([with_va.sheet.name] if with_va and va is not None else [])]
    receipt.say("sheet", ", ".join(read))
    receipt.say("axes", f"maturities down; column {column_name(basic.column)}, {basic.identifier or country}")
    receipt.say("units", "rates as decimals, the UFR in percent, the CRA and the VA in basis points")
    receipt.say("date", as_of)
    receipt.use_rows(columns["row"])
    receipt.pass_over("the other columns", "other countries")
    if others := [name for name in sheet_names(workbook) if name not in read and label(name) != _MENU]:
        receipt.pass_over(
            f"sheets {listed(others)}", "shocks are computed, since their saved values can be wrong"
        )
    return Publication(
        table=Table.of("curve", receipt, columns, faults, headers),
        as_of=as_of,
        country=basic.identifier.partition("_")[0] or country,
        method="smoothing_point" if reviewed else None,
        ufr=basic.parameter("ufr", 100),
        last_liquid_point=int(point) if point else None,
        convergence_years=point + convergence if point and convergence else None,
        credit_adjustment=basic.parameter("cra", 1e4),
        va=va,
        alpha=basic.parameter("alpha"),
    )


@dataclass(frozen=True, eq=False)
class _CountryColumn:
    sheet: Sheet
    column: int
    identifier: str
    labels: dict[str, int]  # the row of each parameter
    maturities: dict[float, int]  # the row number of each

    @classmethod
    def find(cls, sheet: Sheet, country: str, file: InputFile) -> "_CountryColumn":
        anchors = [
            (r, c) for r, row in enumerate(sheet.rows[:50]) for c, x in enumerate(row) if label(x) == "ufr"
        ]
        if not anchors:
            raise file.error(f"sheet {sheet.name} has no row labelled UFR, so it is not laid out as EIOPA's.")
        ufr_row, side = anchors[0]
        labels, maturities = {}, {}
        for row in range(len(sheet.rows)):
            maturity = _number(sheet.cell(row, side))
            if maturity is not None and row > ufr_row:
                maturities[maturity] = row + 1
            elif not maturities:
                labels[label(sheet.cell(row, side))] = row

        rows = range(min(maturities.values(), default=1) - 1, max(maturities.values(), default=0))
        if odd := [
            row for row in rows if _number(sheet.cell(row, side)) is None and any(map(text, sheet.rows[row]))
        ]:
            raise file.error(
                f"sheet {sheet.name}, row {odd[0] + 1}: '{text(sheet.cell(odd[0], side))}' is no maturity."
            )

        wanted = [label(country), _OTHER_NAMES.get(label(country))]
        offered = set()
        for column in range(side + 1, max(map(len, sheet.rows))):
            above = [
                cell for row in range(ufr_row) if isinstance(cell := sheet.cell(row, column), str) and cell
            ]
            identifier = next((cell for cell in above if _CODED.match(cell)), "")
            names = {identifier.partition("_")[0], *(text(cell) for cell in above if cell != identifier)} - {
                ""
            }
            if any(label(name) in wanted for name in names) and maturities:
                return cls(sheet, column, identifier, labels, maturities)
            offered |= names
        raise file.error(f"sheet {sheet.name} has no curve for '{country}'. {suggest(country, offered)}")

    def parameter(self, name: str, per: float = 1) -> float | None:
        value = _number(self.sheet.cell(self.labels[name], self.column)) if name in self.labels else None
        return None if value is None else round(value / per, 12)

    def rates(self, name: str) -> tuple[list[float], list[Fault]]:
        cells = {row: self.sheet.cell(row - 1, self.column) for row in self.maturities.values()}
        rates = {row: _number(cell) for row, cell in cells.items()}
        faults = [
            Fault(row, name, text(cells[row]), "must be a number")
            for row, rate in rates.items()
            if rate is None
        ]
        return [float("nan") if rate is None else rate for rate in rates.values()], faults


def _number(cell: Cell) -> float | None:
    try:
        return parse_number(cell, ".")
    except CellError:
        return None


def _publication_date(identifier: str, menu: Sheet | None, file: InputFile) -> date:
    """From the curve's identifier, or else the menu's first date. The menu's title can be years old."""
    try:
        if found := _IDENTIFIER.match(identifier):
            return parse_date("/".join(found.groups()[1:4]), "dmy")
        for cell in (cell for row in (menu.rows[:3] if menu else []) for cell in row):
            if looks_like_date(cell):
                return parse_date(cell, "dmy")
    except CellError:
        pass
    raise InputError(f"{file.name}: the workbook does not state a valid date.")
