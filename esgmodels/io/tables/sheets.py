"""Any CSV, Excel or Parquet file as plain rows of cells. This is the one place that decodes input."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from python_calamine import CalamineWorkbook, PasswordError

from esgmodels.errors import InputError, suggest
from esgmodels.io import limits
from esgmodels.io.files import InputFile
from esgmodels.io.tables.cells import Cell, Percent, date_orders, decimal_marks, label, only
from esgmodels.io.tables.columnar import Columns, Distinct, cells_of, delimited_body, of_table

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LONG = 20_000  # rows, from which a file may be held by column
_ENDS = 100  # its first and last rows, which are read as those of any file
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_CONTROLS = bytes([*range(9), *range(14, 32)])
_QUOTED_OR_ESCAPED = re.compile(r'"[^"]*"|\\.')


@dataclass(frozen=True, eq=False)
class Sheet:
    """Row k of `rows` is row k + 1 to the user. Rows may differ in length."""

    name: str
    rows: Sequence[list[Cell]]
    delimiter: str | None = None

    def cell(self, row: int, column: int) -> Cell:
        cells = self.rows[row]
        return cells[column] if 0 <= column < len(cells) else ""

    def column(self, place: int, rows: Sequence[int]) -> Distinct:
        if isinstance(self.rows, Columns):
            return self.rows.distinct(place, np.asarray(rows, dtype=np.int64))
        return Distinct([self.cell(row, place) for row in rows], np.arange(len(rows)))

    def cells(self, place: int, rows: Sequence[int]) -> list[Cell]:
        column = self.column(place, rows)
        return [column.cells[k] for k in column.of_row.tolist()]

    @cached_property
    def width(self) -> int:
        return self.rows.width if isinstance(self.rows, Columns) else max(map(len, self.rows), default=0)

    def decimal_mark(self, column: list[Cell]) -> str | None:
        """From the column's own numbers, or else the whole sheet's, or else the delimiter."""
        if marks := decimal_marks(column):
            return only(marks)
        if not any(isinstance(cell, str) and ("." in cell or "," in cell) for cell in column):
            return None
        if self._decimal_marks:
            return only(self._decimal_marks)
        no_commas = self.delimiter == "," and not any("," in cell for cell in column)
        return "." if no_commas else None

    def date_order(self, column: list[Cell]) -> str | None:
        if all(not cell or (isinstance(cell, str) and _ISO_DATE.fullmatch(cell)) for cell in set(column)):
            return None
        orders = date_orders(column)
        return (only(orders) or "dmy") if orders else only(self._date_orders)  # a mix then fails, by row

    @cached_property
    def _decimal_marks(self) -> set[str]:
        if isinstance(self.rows, Columns):
            return decimal_marks(self.rows.every_cell())
        return decimal_marks(
            chain.from_iterable(row for row in self.rows if sum(cell != "" for cell in row) > 1)
        )

    @cached_property
    def _date_orders(self) -> set[str]:
        rows = self.rows
        return date_orders(rows.every_cell() if isinstance(rows, Columns) else chain.from_iterable(rows))


def read_sheets(
    file: InputFile, sheet: str | None = None, encoding: str | None = None, by_column: bool = False
) -> list[Sheet]:
    """All the sheets, or the one named. A cell formatted as a percentage comes back as `Percent`.

    `by_column` suits a caller that reads whole columns: a long file then takes far less time and memory.
    """
    if file.kind == "zip":
        raise file.error(
            "this is a zip archive or another kind of document. Give a CSV, Excel or Parquet file."
        )
    if file.kind != "workbook":
        return [
            _parquet(file, by_column) if file.kind == "parquet" else _delimited(file, encoding, by_column)
        ]
    names = sheet_names(file)
    if sheet is not None and not any(label(name) == label(sheet) for name in names):
        raise file.error(f"there is no sheet '{sheet}'. {suggest(sheet, names)}")
    sheets = workbook_sheets(file, lambda name: sheet is None or label(name) == label(sheet))
    with _damage(file):
        _restore_formats(file, {sheet.name: sheet for sheet in sheets})
    return sheets


def sheet_names(file: InputFile) -> list[str]:
    with _damage(file):
        return CalamineWorkbook.from_filelike(io.BytesIO(file.content)).sheet_names


def workbook_sheets(file: InputFile, wanted: Callable[[str], bool]) -> list[Sheet]:
    """The stored values of some sheets, without regard to their formats."""
    with _damage(file):
        _check_dimensions(file)
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.content))
        names = filter(wanted, book.sheet_names)
        return [Sheet(n, book.get_sheet_by_name(n).to_python(skip_empty_area=False)) for n in names]


@contextmanager
def _damage(file: InputFile) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except PasswordError:
        raise file.error("the workbook is password-protected. Save a copy without the password.") from None
    except BaseException as error:  # each library has its own errors, and a Rust panic is no Exception
        raise file.error(f"the file is truncated, damaged or of another kind ({error}).") from None


def _require_within_limit(file: InputFile, rows: int) -> None:
    if rows > limits.ROWS:
        raise file.error(f"it has more than the limit of {limits.ROWS:,} rows.")


def _check_dimensions(file: InputFile) -> None:
    """A stray cell far away would make a sheet too large to hold."""
    if file.content.startswith(b"PK"):
        archive = file.archive()
        for name in filter(
            lambda n: n.startswith("xl/worksheets/") and n.endswith(".xml"), archive.namelist()
        ):
            with archive.open(name) as part:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096))
            width = sum((c - 64) * 26**k for k, c in enumerate(corner[1][::-1])) if corner else 0
            if corner and width * int(corner[2]) > limits.SHEET_CELLS:
                raise file.error(
                    f"a sheet reaches cell {(corner[1] + corner[2]).decode()}, "
                    f"past the limit of {limits.SHEET_CELLS:,} cells."
                )


def _restore_formats(file: InputFile, sheets: dict[str, Sheet]) -> None:
    """The fast reader gives 0.025 for a cell that shows 2.5%, and nothing for an error cell."""
    special = _special_xlsx if file.content.startswith(b"PK") else _special_xls
    for name, row, column, shown in special(file, list(sheets)):
        cells = sheets[name].rows[row] if row < len(sheets[name].rows) else []
        if shown != "%" and column < len(cells):
            cells[column] = shown
        elif column < len(cells) and type(cells[column]) in (int, float):
            cells[column] = Percent(f"{cells[column] * 100:.15g}")


def _is_percent(number_format: str | None) -> bool:
    return "%" in _QUOTED_OR_ESCAPED.sub("", number_format or "")


def _special_xlsx(file: InputFile, names: list[str]) -> Iterator[tuple[str, int, int, str]]:
    archive = file.archive()
    if "xl/workbook.xml" not in archive.namelist():
        raise file.error("this is an OpenDocument or binary workbook. Save it as xlsx, xls or CSV.")
    parts = (name for name in archive.namelist() if re.fullmatch(r"xl/(styles|worksheets/\w+)\.xml", name))
    if any(re.search(rb'numFmtId="(9|10)"|formatCode="[^"]*%| t="e"', archive.read(name)) for name in parts):
        import openpyxl  # slow, so only for a workbook that needs it

        book = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True)
        for sheet in (sheet for sheet in book.worksheets if sheet.title in names):
            sheet.reset_dimensions()
            for cell in chain.from_iterable(sheet.iter_rows()):
                if cell.value is not None and (cell.data_type == "e" or _is_percent(cell.number_format)):
                    yield (
                        sheet.title,
                        cell.row - 1,
                        cell.column - 1,
                        cell.value if cell.data_type == "e" else "%",
                    )


def _special_xls(file: InputFile, names: list[str]) -> Iterator[tuple[str, int, int, str]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=file.content, formatting_info=True, logfile=io.StringIO())
    for sheet in (sheet for sheet in book.sheets() if sheet.name in names):
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    yield sheet.name, row, column, xlrd.error_text_from_code[cell.value]
                elif _is_percent(book.format_map[book.xf_list[cell.xf_index].format_key].format_str):
                    yield sheet.name, row, column, "%"


def _parquet(file: InputFile, by_column: bool) -> Sheet:
    import pyarrow.parquet

    with _damage(file):
        reader = pyarrow.parquet.ParquetFile(io.BytesIO(file.content))
        _require_within_limit(file, reader.metadata.num_rows)
        table = reader.read()
        if by_column and table.num_rows > LONG and (held := of_table(table)):
            return Sheet("", held)
        columns = [cells_of(column.to_pylist()) for column in table.columns]
    return Sheet("", [table.column_names, *map(list, zip(*columns, strict=True))])


def is_legacy_text(file: InputFile) -> bool:
    """Whether `decode` falls back on Windows-1252."""
    content = file.content
    unmarked = (
        file.kind == "text"
        and not content.startswith(tuple(mark for mark, _ in _MARKS))
        and 0 not in content[:400]
    )
    return unmarked and not content.isascii() and content.decode(errors="ignore").encode() != content


def decode(file: InputFile, encoding: str | None = None) -> str:
    """By the byte-order mark, or else UTF-8, or else Windows-1252."""
    content = file.content
    start = file.content[:400]
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    if encoding is None and start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    for attempt in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            decoded = content.decode(attempt).replace("\ufeff", "").rstrip("\x00\x1a")
        except LookupError:
            raise file.error(f"unknown encoding '{attempt}'.") from None
        except UnicodeDecodeError:
            continue
        encoded = decoded.encode(errors="replace")
        if len(encoded.translate(None, _CONTROLS)) == len(encoded):
            return decoded
    raise file.error(
        f"this is not whole text in {encoding or 'UTF-8, UTF-16 or Windows-1252'}. Is it truncated or binary?"
    )


def _delimited(file: InputFile, encoding: str | None, by_column: bool) -> Sheet:
    content = decode(file, encoding).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if content[:1000].lstrip().startswith(("<?xml", "<html", "<!DOCTYPE", "<!doctype", "{")):
        raise file.error("this is a web page, XML or JSON. Give a CSV, Excel or Parquet file.")
    lines = content.count("\n")
    _require_within_limit(file, lines - 1)
    declared = re.match(r'"?sep=(.)"?\n', content)
    if not declared and _is_aligned(content):
        return Sheet("", [line.split() for line in content.split("\n")], " ")
    delimiter = declared[1] if declared else _delimiter(content)
    content = content[declared.end() - 1 :] if declared else content
    held = _by_column(file, content, delimiter) if by_column and lines > LONG else None
    return Sheet("", held or _rows(file, content, delimiter), delimiter)


def _by_column(file: InputFile, content: str, delimiter: str) -> Columns | None:
    start, end = 0, len(content)
    for _ in range(_ENDS):
        start, end = content.index("\n", start) + 1, content.rindex("\n", 0, end - 1) + 1
    head, tail = content[:start], content[end:]
    if head.count('"') % 2 or tail.count('"') % 2:
        return None
    body = delimited_body(content[start:end].encode(errors="replace"), delimiter)
    return body and Columns(_rows(file, head, delimiter), body, _rows(file, tail, delimiter))


def _rows(file: InputFile, content: str, delimiter: str) -> list[list[Cell]]:
    reader = csv.reader(io.StringIO(content), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    rows: list[list[Cell]] = []
    has_quotes = '"' in content
    try:
        for cells in reader:
            if (
                has_quotes
                and "\n" in "".join(cells)
                and any(
                    cell.count("\n") and cell.count(delimiter) >= max(len(rows[-1]) - 1 if rows else 1, 2)
                    for cell in cells
                )
            ):
                raise csv.Error("a quotation mark is not closed")
            rows.append(cells)
    except csv.Error as error:
        raise file.error(f"row {len(rows) + 1}: {error}.") from None
    return rows


def _is_aligned(content: str) -> bool:
    """Columns lined up with spaces, as in the Human Mortality Database. Only titles have other marks."""
    if "  " not in content[:50_000]:
        return False
    lines = [line for line in content[:50_000].split("\n")[:-1] if line.strip()]
    body = lines[len(lines) // 3 :]
    plain = not any(re.search(r"[\t;|]|,(?!\d)", line) for line in body) and not all(
        "," in line for line in lines
    )
    return (
        plain
        and len({len(line.split()) for line in body}) == 1
        and all(re.search(r"\S  +\S", line) for line in body)
    )


def _delimiter(content: str) -> str:
    """Commas also stand in numbers and titles, so any other mark that splits most lines comes first."""
    lines = [re.sub(r'"[^"]*"', "", line) for line in content[:50_000].split("\n")]
    split = {mark: sum(mark in line for line in lines) for mark in "\t;|,"}
    return next((mark for mark, count in split.items() if count and count >= 0.6 * max(split.values())), ",")
