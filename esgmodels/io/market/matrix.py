"""Volatility matrices and cubes, as Bloomberg's screens and brokers export them.

Three shapes are read. Expiries against tenors, at the money or in one block or sheet for each strike offset.
Expiry and tenor down ("1Yr x 10Yr", or two columns) and offsets across. Caps: maturities down and strikes
across. What the labels say comes before what the shape suggests, and what neither settles is refused.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from esgmodels.errors import InputError
from esgmodels.io.market import matrix_labels as labels
from esgmodels.io.market.matrix_blocks import Block, Line, find_blocks
from esgmodels.io.market.tickers import quote_column
from esgmodels.io.tables.cells import (
    Cell,
    CellError,
    Percent,
    is_blank,
    is_error,
    label,
    mark_in,
    parse_number,
    text,
)
from esgmodels.io.tables.layouts import LAYOUTS
from esgmodels.io.tables.receipt import Receipt, column_name, excerpt
from esgmodels.io.tables.sheets import Sheet
from esgmodels.io.tables.source import Source
from esgmodels.io.tables.table import Fault, Table
from esgmodels.io.tables.titles import TitleDate, title_date
from esgmodels.io.tables.values import constant, in_our_unit

_AT_THE_MONEY = re.compile(r"atmf?(_.*)?|stk|strike|fwd|forward")
_OPTIONS = {"decimal", "date_order", "units", "constants", "quote"}


def read_matrix(
    sheets: Sequence[Sheet], layout: str, source: Source, receipt: Receipt, until: date
) -> Table | None:
    """None if no sheet holds a matrix."""
    found = {sheet: find_blocks(sheet, layout, receipt.file) for sheet in sheets}
    if not any(blocks for blocks, _ in found.values()):
        return None
    reading = _Reading(
        layout,
        source,
        receipt,
        until,
        *quote_column(layout, source, None, receipt.file, "a volatility matrix"),
    )
    receipt.say("shape", "a volatility matrix")
    receipt.say("units", f"{reading.column}" + (f", from {reading.unit}" if reading.unit else ""))
    receipt.options |= _OPTIONS
    by_sheet = {}
    for sheet, (blocks, loose) in found.items():
        if blocks:
            by_sheet[sheet.name] = reading.sheet(blocks, loose)
        elif loose:
            receipt.pass_over(f"sheet {sheet.name}", "it holds no matrix")
    _refuse_rival_sheets(by_sheet, layout, receipt.file)

    records = [record for each in by_sheet.values() for record in each]
    if not records and not reading.faults:
        raise InputError(f"{receipt.file}: the matrix holds no quote.")
    names = ["row", "place", *LAYOUTS[layout].key[:2], reading.column] + ["strike_offset_bp"] * (
        layout != "caps"
    )
    columns = {name: [record[name] for record in records] for name in names}
    if any("age_days" in record for record in records):
        columns["age_days"] = [record.get("age_days", 0) for record in records]
    for spec in LAYOUTS[layout].columns:
        if spec.name in source.constants:
            columns[spec.name] = [constant(spec, source.constants[spec.name], receipt.file)] * len(records)
            receipt.say("constant", f"{spec.name} = {source.constants[spec.name]}")
        elif not spec.optional and spec.name not in columns:
            raise InputError(
                f"{receipt.file}: the matrix does not state {spec.name}. Add constants = "
                f"{{ {spec.name} = ... }}."
            )
    return Table.of(layout, receipt, columns, reading.faults)


def _refuse_rival_sheets(by_sheet: dict[str, list[dict[str, Any]]], layout: str, file: str) -> None:
    """Sheets make one cube only if they are of one day and no two give the same quote."""
    quotes = [
        {tuple(record.get(name) for name in LAYOUTS[layout].key) for record in each}
        for each in by_sheet.values()
    ]
    days = {record["age_days"] for each in by_sheet.values() for record in each if "age_days" in record}
    if len(by_sheet) > 1 and (len(days) > 1 or sum(map(len, quotes)) > len(set().union(*quotes))):
        raise InputError(
            f"{file}: several sheets hold such a matrix ({', '.join(by_sheet)}). Choose one with sheet = "
            f'"...".'
        )


@dataclass(eq=False)
class _Reading:
    layout: str
    source: Source
    receipt: Receipt
    until: date
    column: str
    unit: str | None
    faults: list[Fault] = field(default_factory=list)

    def sheet(self, blocks: list[Block], loose: list[int]) -> list[dict[str, Any]]:
        sheet = blocks[0].sheet
        if sheet.name:
            self.receipt.say("sheet", sheet.name)
        for row in loose:
            self._pass_over_row(sheet, row)
        quoted = [sheet.cell(line.row, k) for block in blocks for line in block.lines for k in block.across]
        mark = self.source.decimal or sheet.decimal_mark(quoted)
        offset = self._offset([sheet.name], None, 0.0)
        day = title_date([(None, [sheet.name])], self.until, self.source.date_order)
        records: list[dict[str, Any]] = []
        for block in blocks:
            titles: list[tuple[int | None, list[Cell]]] = [(row + 1, sheet.rows[row]) for row in block.titles]
            titles.append((block.row + 1, block.labels(block.row)))
            for number, cells in titles if block.kind in ("terms", "bare") else ():
                offset = self._offset(cells, number, offset)
            # A sheet's only matrix may have its date below it.
            below = [(row + 1, sheet.rows[row]) for row in loose if len(blocks) == 1]
            day = title_date([*titles, *below], self.until, self.source.date_order) or day
            age = self._age(day)
            records += [record | age for record in self._block(block, offset, mark)]
        return records

    def _pass_over_row(self, sheet: Sheet, row: int) -> None:
        cells = sheet.rows[row]
        self.receipt.pass_over(f"row {row + 1}", f"no quotes under a header ({excerpt(cells)})")
        numbers = sum(labels.number(cell) is not None for cell in cells[1:])
        if (
            numbers > 1
            or (numbers and re.match(r"\d|$", text(cells[0])))
            or len(labels.terms_in(cells[1:])) > 1
        ):
            self.faults.append(Fault(row + 1, "", excerpt(cells), "is in no matrix, and is not read", False))

    def _offset(self, cells: list[Cell], row: int | None, before: float) -> float:
        if self.layout == "caps" or "strike_offset_bp" in self.source.constants:
            return before
        try:
            found = labels.titled_offset(cells)
        except CellError as error:
            where = f"row {row}" if row else "the sheet's name"
            raise InputError(
                f"{self.receipt.file}: {where}: '{excerpt(cells)}' {error}. Write the title as ATM or ATM "
                f"+50bp, "
                "or give constants = { strike_offset_bp = ... }."
            ) from None
        return before if found is None else found

    def _age(self, found: TitleDate | None) -> dict[str, int]:
        self.receipt.say("date", found.day if found else f"none; taken as {self.until}")
        if found and found.day > self.until:
            self.faults.append(
                Fault(found.row, "", str(found.day), f"is the date in its title, after {self.until}", False)
            )
        return {"age_days": max((self.until - found.day).days, 0)} if found else {}

    def _block(self, block: Block, offset: float, mark: str | None) -> Iterator[dict[str, Any]]:
        sheet, receipt = block.sheet, self.receipt
        across = self._across(block)
        down = {
            "strike": "maturities",
            "offset": "expiry and tenor",
            "tenor": "expiries",
            "expiry": "tenors",
        }[across]
        at = f", at {offset:+g} bp" if across in ("tenor", "expiry") else ""
        receipt.say("header row", block.row + 1)
        receipt.say("axes", f"{down} down, {across.replace('expiry', 'expirie')}s across{at}")
        receipt.use_rows(line.row + 1 for line in block.lines)
        receipt.pass_over_rows((row + 1 for row in block.strike_rows), "strikes")
        self._pass_over_columns(block)
        for line in block.lines:
            for k in block.across:
                cell, title = sheet.cell(line.row, k), text(block.header[k])
                if is_blank(cell) or is_error(cell):
                    receipt.pass_over(f"row {line.row + 1}, column {title}", text(cell) or "blank")
                    if is_error(cell):
                        self.faults.append(
                            Fault(line.row + 1, title, text(cell), "is no quote, and is left out", False)
                        )
                    continue
                try:
                    value = in_our_unit(parse_number(cell, mark or mark_in(cell)), self.column, self.unit)
                except CellError as error:
                    self.faults.append(Fault(line.row + 1, title, text(cell), str(error)))
                    continue
                yield {"row": line.row + 1, "place": title, self.column: value} | self._place(
                    block, line, k, across, offset
                )

    def _pass_over_columns(self, block: Block) -> None:
        sheet = block.sheet
        for k in range(max(len(sheet.rows[line.row]) for line in block.lines)):
            cells = [sheet.cell(line.row, k) for line in block.lines]
            has_numbers = any(labels.number(cell) is not None for cell in cells)
            title = sheet.cell(block.row, k)
            numbered = any(line.bare for line in block.lines) or re.search("strike|offset", label(title))
            is_label = k in block.label_columns and (numbered or not has_numbers)
            if k in block.across or is_label or not any(map(text, cells)):
                continue
            known = block.kind == "strikes" and _AT_THE_MONEY.fullmatch(label(title))
            reason = (
                "at the money, which is no fixed strike"
                if known
                else "its header is no term, strike or offset"
            )
            self.receipt.pass_over(f"column {column_name(k, title)}", reason)
            if has_numbers and not known:
                rule = "is no term, strike or offset, so the numbers under it are not read"
                self.faults.append(Fault(block.row + 1, column_name(k), text(title), rule, False))

    def _across(self, block: Block) -> str:
        if block.kind in ("strikes", "offsets"):
            return block.kind.removesuffix("s")
        self.receipt.options.add("across")
        where = f"{self.receipt.file}: row {block.row + 1}"
        corner = block.labels(block.row)
        above = block.sheet.rows[block.row - 1] if block.row - 1 in block.titles else []
        over = [cell for k, cell in enumerate(above) if k >= min(block.across) and text(cell)]
        axes = labels.axes_of(corner)
        titles = [cell for row in block.titles for cell in block.sheet.rows[row]]

        stated = labels.stated_across([*titles, *corner])
        if len(over) == 1 and len(text(over[0]).split()) <= 3:
            stated = stated or labels.axis_of(over[0])
        if len(axes) == 2 and axes[0] != axes[1]:
            stated = stated or axes[1]
        suffixes = {labels.axis_of(block.header[k]) for k in block.across} - {None}
        suffixes |= {
            labels.other(a)
            for line in block.lines
            for c in block.labels(line.row)
            if (a := labels.axis_of(c))
        }
        stated = stated or (suffixes.pop() if len(suffixes) == 1 else None)
        if stated and self.source.across not in (None, stated):
            raise InputError(f"{where}: across = '{self.source.across}', but the labels say {stated}.")
        across = stated or self.source.across or self._across_by_shape(block, axes, where)

        values = block.across.values()
        strikes = block.kind == "bare" and across == "tenor" and not self.source.units.get("tenor_years")
        said = "strike" in label(" ".join(map(text, [*corner, *over])))
        if block.kind == "bare" and (
            said or any(isinstance(v, Percent) or (strikes and v > 1 and v % 1) for v in values)
        ):
            raise InputError(
                f"{where}: {excerpt(block.header[k] for k in block.across)} look like strikes, not tenors. A "
                f"swaption matrix has tenors across, such as 5Y; a smile has offsets from the money, such as "
                f"ATM and +50bp."
            )
        return across

    @staticmethod
    def _across_by_shape(block: Block, axes: list[labels.Axis | None], where: str) -> labels.Axis:
        """Only expiries are counted in months. A lone word in the corner may name either axis."""
        months_across = any(term % 1 for term in block.across.values())
        months_down = any(line.terms[-1] % 1 for line in block.lines)
        if months_down and not months_across:
            return "tenor"
        if "tenor" in axes and months_across and not months_down:
            return "expiry"
        if "tenor" in axes or (months_across and not months_down and "expiry" not in axes):
            raise InputError(
                f"{where}: the matrix of {excerpt(block.header)} does not say which axis is the expiry. Give "
                f'across = "tenor" or "expiry".'
            )
        return "tenor"

    def _place(self, block: Block, line: Line, k: int, across: str, offset: float) -> dict[str, float]:
        value = block.across[k]
        if across == "strike":
            strike = in_our_unit(value, "strike_pct", self.source.units.get("strike_pct"))
            return {
                "maturity_years": self._years(block, line.terms[-1], line.bare, "maturity"),
                "strike_pct": strike,
            }
        if across == "offset":
            if len(line.terms) != 2:
                raise InputError(
                    f"{self.receipt.file}: row {line.row + 1} of the smile needs an expiry and a tenor, such "
                    f"as 1Y x 10Y."
                )
            tenor_first = labels.axes_of(block.labels(block.row)) == ["tenor", "expiry"]
            expiry, tenor = line.terms[::-1] if tenor_first else line.terms
            years = {
                f"{a}_years": self._years(block, t, line.bare, a)
                for a, t in (("expiry", expiry), ("tenor", tenor))
            }
            bare = labels.number(block.header[k]) is not None and "%" not in text(block.header[k])
            unit = self.source.units.get("strike_offset_bp") if bare else None
            return years | {"strike_offset_bp": in_our_unit(value, "strike_offset_bp", unit)}
        down = "expiry" if across == "tenor" else "tenor"
        own = [
            cell
            for cell in block.labels(line.row)
            if not labels.terms_in([cell]) and (labels.number(cell) is None)
        ]
        numbered = [
            n
            for j in block.label_columns[1:]
            if re.search("strike|offset", label(block.header[j]))
            and (n := labels.header_offset(block.sheet.cell(line.row, j))) is not None
        ]
        return {
            f"{down}_years": self._years(block, line.terms[-1], line.bare, down),
            f"{across}_years": self._years(block, value, block.kind == "bare", across),
            "strike_offset_bp": numbered[0] if numbered else self._offset(own, line.row + 1, offset),
        }

    def _years(self, block: Block, term: float, bare: bool, axis: str) -> float:
        """A bare number is years, unless `units` says otherwise. A corner that speaks of months needs it."""
        unit = self.source.units.get(f"{axis}_years")
        corner = label(" ".join(map(text, block.labels(block.row))))
        has_units = any(name.endswith("_years") for name in self.source.units)
        if bare and not has_units and re.search(r"(^|_)(months?|mois|days?|jours?)(_|$)", corner):
            raise InputError(
                f"{self.receipt.file}: row {block.row + 1}: are the plain numbers years? Give "
                f'units = {{ {axis}_years = "months" }} for each axis that is in months.'
            )
        return in_our_unit(term, f"{axis}_years", unit) if bare else float(term)
