"""One input table from one file, in whichever shape it comes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from esgmodels.errors import InputError, MissingColumns
from esgmodels.io.assets.s0602 import read_s0602
from esgmodels.io.files import InputFile
from esgmodels.io.market.bloomberg import read_extract
from esgmodels.io.market.eiopa import Publication, find_workbook, read_eiopa
from esgmodels.io.market.matrix import read_matrix
from esgmodels.io.market.tickers import (
    DEFAULT_FAMILIES,
    QUOTES,
    Family,
    history_table,
    quotes_table,
    swap_history_table,
)
from esgmodels.io.settling import settled
from esgmodels.io.tables.cells import text
from esgmodels.io.tables.generations import read_generations, sex_in
from esgmodels.io.tables.header import Header, check_mapping, find_header
from esgmodels.io.tables.joins import read_side
from esgmodels.io.tables.layouts import CONTRACTS
from esgmodels.io.tables.receipt import Receipt
from esgmodels.io.tables.sheets import Sheet, is_legacy_text, read_sheets
from esgmodels.io.tables.source import FileOptions, Source
from esgmodels.io.tables.table import Fault, Table
from esgmodels.io.tables.tidy import read_tidy


def read_table(
    file: InputFile,
    layout: str,
    source: Source,
    until: date,
    families: Mapping[str, Family] = DEFAULT_FAMILIES,
    joined: Sequence[InputFile] = (),
    valuation_date: date | None = None,
) -> Table:
    """A tidy table, a Bloomberg extract or a matrix. Quotes after `until` are left out.

    `joined` holds the files of the source's `join`.
    """
    check_mapping(f"{file.name}: {layout}", layout, source)
    sheets = read_sheets(file, source.sheet, source.encoding, by_column=layout in CONTRACTS)
    if layout == "assets" and (
        listed := read_s0602(file, sheets, source, joined, (until, valuation_date or until))
    ):
        return listed
    sides = [read_side(side, layout, options) for side, options in zip(joined, source.join, strict=True)]
    if layout == "mortality":
        source = _with_titled_sex(sheets, source)
    headers = [
        find_header(sheet, layout, source, {n for side in sides for n in side.supplied}) for sheet in sheets
    ]
    complete = [header for header in headers if not header.missing and header.positions]
    if len(complete) > 1:
        names = ", ".join(header.sheet.name for header in complete)
        raise file.error(f'several sheets hold such a table ({names}). Choose one with sheet = "...".')

    reshaped = bool(source.where or source.join)
    is_history = layout.endswith("history")
    table = _extract(sheets, layout, source, file, until, families) if is_history and not reshaped else None
    if table is None and complete:
        receipt = Receipt(file.name)
        table = read_tidy(complete[0], layout, source, receipt, (until, valuation_date or until), sides)
        for sheet in (sheet for sheet in sheets if sheet is not complete[0].sheet and sheet.rows):
            receipt.pass_over(f"sheet {sheet.name}", "it holds no such table")
    if table is None and not reshaped:
        table = _other_shape(sheets, layout, source, file, until, families)
    if table is None:
        raise _no_header(file, headers)

    table = settled(table, source, until)
    for each, options, receipt in zip([file, *joined], [source, *source.join], table.receipts, strict=True):
        receipt.options |= {"workbook": {"sheet"}, "text": {"encoding"}}.get(each.kind, set())
        table = table.with_faults(*idle_options(options, receipt), *_assumed_encoding(each, options, receipt))
    return table


def idle_options(options: FileOptions, receipt: Receipt) -> list[Fault]:
    """An option without effect may mean that the file is not read as its user thinks."""
    idle = options.model_dump(exclude_defaults=True).keys() - receipt.options - {"file", "date"}
    rules = (
        f"the option `{name}` has no effect here, on {dict(receipt.lines)['shape']}" for name in sorted(idle)
    )
    return [Fault(None, "", "", rule, False, file=receipt.file) for rule in rules]


def _assumed_encoding(file: InputFile, options: FileOptions, receipt: Receipt) -> list[Fault]:
    """Any bytes are valid Windows-1252, but its accented letters seldom follow one another."""
    if options.encoding or not is_legacy_text(file):
        return []
    receipt.say("encoding", "taken as Windows-1252")
    if not re.search(rb"[\x80-\xff]{4}|\xc3[\x80-\xbf]", file.content):
        return []
    rule = "is not UTF-8, and its names look garbled as Windows-1252. Give its `encoding`"
    return [Fault(None, "", "", rule, False, file=file.name)]


def _with_titled_sex(sheets: list[Sheet], source: Source) -> Source:
    """A table of one sex may say which in its title, as the Human Mortality Database's do."""
    if len(sheets) != 1:
        return source
    (sheet,) = sheets
    header = find_header(sheet, "mortality", source)
    if not header.missing or find_header(sheet, "mortality", source, ["sex"]).missing:
        return source
    sex = sex_in([sheet.name, *(cell for cells in sheet.rows[: header.row] for cell in cells)])
    return source.model_copy(update={"constants": source.constants | {"sex": sex}}) if sex else source


def _other_shape(
    sheets: list[Sheet],
    layout: str,
    source: Source,
    file: InputFile,
    until: date,
    families: Mapping[str, Family],
) -> Table | None:
    if layout == "mortality":
        return read_generations(sheets, source, Receipt(file.name))
    table = _extract(sheets, layout, source, file, until, families) if layout in QUOTES else None
    if table is None and layout in ("swaptions", "caps"):
        return read_matrix(sheets, layout, source, Receipt(file.name), until)
    return table


def read_curve(
    file: InputFile, source: Source, country: str = "EUR", until: date | None = None
) -> Publication:
    """EIOPA's workbook or zip, or a plain table of spot rates."""
    if workbook := find_workbook(file):
        publication = read_eiopa(workbook, country)
        idle = idle_options(source, publication.table.receipts[0])
        return replace(publication, table=publication.table.with_faults(*idle))
    try:
        table = read_table(file, "curve", source, until or date.max)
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
    extract = read_extract(sheets, source, Receipt(file.name))
    if not extract.seen:
        return None
    if layout == "swap_history":
        return swap_history_table(extract, source, families, until)
    if layout.endswith("history"):
        return history_table(extract, layout, source, until)
    if layout in ("swaptions", "caps") and not any(
        t.startswith(n) and f.input == layout for t in extract.seen for n, f in families.items()
    ):
        return read_matrix(sheets, layout, source, Receipt(file.name), until) or quotes_table(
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
