"""Numbers, dates and terms as people and spreadsheets write them. What is ambiguous is refused."""

import calendar
import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from typing import Any

Cell = Any

_BLANKS = {"", "-", "--", "–", "—", "na", "n/a", "n.a.", "nan", "null", "none", "\\n", "<na>"}
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": " ", "'": " "})
_PLAIN = re.compile(r"-?(0|[1-9]\d{0,14})")
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    ".": re.compile(r"(\d+|[1-9]\d{0,2}(,\d{3})+|[1-9]\d{0,2}( \d{3})+)?(\.\d*)?(e[-+]?\d+)?"),
    ",": re.compile(r"(\d+|[1-9]\d{0,2}(\.\d{3})+|[1-9]\d{0,2}( \d{3})+)?(,\d*)?(e[-+]?\d+)?"),
}
_MONTHS = (
    "jan",
    "fe[bv]",
    "mar",
    "a[pv]r",
    "ma[yi]",
    "jui?n",
    "jui?l",
    "aug|aou",
    "sep",
    "oct",
    "nov",
    "dec",
)
_TIME = re.compile(r"[ t]\d{1,2}:\d{2}(:\d{2}(\.\d+)?)?( ?[ap]m)? ?(z|utc|[-+]\d{2}:?\d{2})?$")
_NUMERIC_DATE = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d{2})")
_LENGTH = r"(\d{1,9}(?:[.,]\d+)?)[ -]?(y|yr|yrs|years?|a|ans?|m|mo|mos|mth|mths|months?|mois|w|wk|weeks?)"
_TERM = re.compile(rf"{_LENGTH}(?: ?{_LENGTH})?(?: (?:opt|option|exp|expiry|swap|swp|tenor|cap))?")
_CODE_TYPE = re.compile(
    r"(ISIN|CUSIP|SEDOL|WKN|BT|BBGID|RIC|FIGI|OCANNA|CAU(/INST|/ISIN)?|LEI|SC)/", re.IGNORECASE
)
SERIAL_DATES = range(20_000, 80_000)  # 1954 to 2119


class CellError(ValueError):
    """Its message is the rule that the cell breaks."""


class NotADate(CellError):
    """As opposed to a date that is ambiguous or impossible."""


class Percent(float):
    """A number shown with a percent sign: 2.5% is Percent(2.5)."""


def text(cell: Cell) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    if isinstance(cell, float):
        return f"{cell:.15g}" + "%" * isinstance(cell, Percent)
    cell = str(cell)
    if not cell.isascii():
        cell = "".join(c for c in unicodedata.normalize("NFKC", cell) if unicodedata.category(c) != "Cf")
    return " ".join(cell.split())


def label(cell: Cell) -> str:
    """A header or a keyword, whatever its case, accents and spacing."""
    plain = unicodedata.normalize("NFKD", text(cell).casefold().replace("%", " pct"))
    return "_".join(re.findall(r"[^\W_]+", "".join(c for c in plain if not unicodedata.combining(c))))


def bare_code(code: str) -> str:
    """Without the type that the reporting templates put before it, as in ISIN/FR0000571218."""
    found = _CODE_TYPE.match(code)
    return code[found.end() :] if found else code


def is_blank(cell: Cell) -> bool:
    return cell != cell if isinstance(cell, float) else text(cell).casefold() in _BLANKS


def is_error(cell: Cell) -> bool:
    """Such as #N/A N/A or #VALUE!."""
    return isinstance(cell, str) and cell.lstrip().startswith("#")


def parse_number(cell: Cell, decimal: str | None = None) -> float:
    """`decimal` settles 1,234 and 1.234, which are ambiguous without it."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        if not math.isfinite(cell):
            raise CellError("must be a finite number")
        return cell if isinstance(cell, float) else float(cell)
    if isinstance(cell, str) and _PLAIN.fullmatch(cell):
        return float(cell)
    if isinstance(cell, date):
        raise CellError("must be a number, not a date. Has a spreadsheet converted it?")
    digits, sign, percent = _stripped(cell)
    marks = _possible_marks(digits)
    if not marks:
        raise CellError("must be a number" + (", not a spreadsheet error" if is_error(cell) else ""))
    if decimal is None and _AMBIGUOUS.fullmatch(digits):
        raise CellError('is ambiguous: the mark may be decimal or for thousands. Set decimal = "." or ","')
    mark = decimal if decimal in marks else marks[0]
    value = sign * float(digits.replace(" ", "").replace("," if mark == "." else ".", "").replace(",", "."))
    if not math.isfinite(value):
        raise CellError("must be a finite number")
    return Percent(value) if percent else value


def is_number(cell: Cell) -> bool:
    try:
        parse_number(cell, ".")
    except CellError:
        return False
    return True


def mark_in(cell: Cell) -> str:
    """The decimal mark of a rate, a volatility or a term, none of which runs into thousands."""
    return "," if "," in text(cell) else "."


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some cell proves to be in use."""
    written = {cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell)}

    def is_proved(mark: str, other: str) -> bool:
        candidates = (cell for cell in written if mark in cell or cell.count(other) > 1)
        return any(_possible_marks(_stripped(cell)[0]) == [mark] for cell in candidates)

    return {mark for mark, other in ((".", ","), (",", ".")) if is_proved(mark, other)}


def _stripped(cell: Cell) -> tuple[str, int, bool]:
    """The digits and marks of a number, its sign, and whether it has a percent sign."""
    body = re.sub(r"€|\beur(os?)?\b|(?<=\d)eur\b", "", text(cell).casefold().translate(_SIGNS)).strip()
    in_brackets = body.startswith("(") and body.endswith(")")
    body = body[1:-1].strip() if in_brackets else body
    percent = body.endswith("%")
    body = body.removesuffix("%").strip()
    if in_brackets or body.endswith("-"):
        return body if in_brackets else body[:-1].strip(), -1, percent
    return (body[1:].strip() if body[:1] in ("+", "-") else body), -1 if body[:1] == "-" else 1, percent


def _possible_marks(digits: str) -> list[str]:
    if not digits.isascii() or not re.match(r"[.,]?\d", digits):
        return []
    return [mark for mark, form in _FORMS.items() if form.fullmatch(digits)]


def parse_date(cell: Cell, order: str | None = None) -> date:
    """`order` is "dmy" or "mdy". It settles 01/02/2024, which is ambiguous without it."""
    if isinstance(cell, date):
        return cell.date() if isinstance(cell, datetime) else cell
    written = _TIME.sub("", text(cell).casefold()).lstrip("'")
    if re.fullmatch(r"\d{5}([.,]\d+)?", written) and int(written[:5]) in SERIAL_DATES:
        return date(1899, 12, 30) + timedelta(int(written[:5]))
    if found := re.fullmatch(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})|((?:19|20)\d\d)(\d\d)(\d\d)", written):
        return _date(*(int(part) for part in found.groups() if part))
    if found := _NUMERIC_DATE.fullmatch(written):
        first, second, year = map(int, found.groups())
        order = order or _proved_order(written)
        if order is None and first != second:
            raise CellError('is ambiguous: day or month may come first. Set date_order = "dmy" or "mdy"')
        return _date(year, first, second) if order == "mdy" else _date(year, second, first)
    words, numbers = re.findall(r"[a-z]{3,}", label(written)), re.findall(r"\d+", written)
    months = [m + 1 for m, start in enumerate(_MONTHS) if words and re.match(start, words[-1])]
    if months and len(numbers) == 2:
        day, year = map(int, numbers[::-1] if len(numbers[0]) == 4 else numbers)
        return _date(year, months[0], day)
    raise NotADate("must be a date")


def parse_period(cell: Cell, order: str | None = None) -> date:
    """A date, or the last day of a quarter, a month or a year: 2020-Q1, T1 2020, 2020M01, Jan 2020, 2020."""
    try:
        return parse_date(cell, order)
    except NotADate:
        written = label(cell)
    year = re.search(r"(?<!\d)(19|20)\d\d(?!\d)", written)
    rest = written.replace(year[0], "", 1).strip("_") if year else "no year"
    months = [m + 1 for m, start in enumerate(_MONTHS) if re.fullmatch(f"({start})[a-z]*", rest)]
    if quarter := re.fullmatch(r"[qt]([1-4])|([1-4])[qt]", rest):
        months = [3 * int(quarter[1] or quarter[2])]
    elif month := re.fullmatch(r"m?(0?[1-9]|1[0-2])", rest):
        months = [int(month[1])]
    elif not rest:
        months = [12]
    if not (year and months):
        raise NotADate("must be a date")
    return date(int(year[0]), months[0], calendar.monthrange(int(year[0]), months[0])[1])


def date_orders(cells: Iterable[Cell]) -> set[str]:
    """The orders of day and month that some cell proves to be in use."""
    written = {_TIME.sub("", text(cell).casefold()) for cell in cells if isinstance(cell, str)}
    return {order for cell in written if (order := _proved_order(cell))}


def looks_like_date(cell: Cell) -> bool:
    """True of an ambiguous or impossible date too."""
    try:
        parse_date(cell, "dmy")
    except CellError as error:
        return not isinstance(error, NotADate)
    return True


def _proved_order(written: str) -> str | None:
    found = _NUMERIC_DATE.fullmatch(written)
    if not found or (int(found[1]) > 12) == (int(found[2]) > 12):
        return None
    return "dmy" if int(found[1]) > 12 else "mdy"


def _date(year: int, month: int, day: int) -> date:
    if year < 100:
        year += 2000 if year < 69 else 1900
    try:
        return date(year, month, day)
    except (ValueError, OverflowError):
        raise CellError("is no day of the calendar, in this order of day and month") from None


def parse_term(cell: Cell) -> float | None:
    """Years from "1Mo", "18M", "1Y6M" or "10Yr Opt". None if the cell is no term."""
    found = _TERM.fullmatch(text(cell).casefold())
    if not found:
        return None
    parts = [(found[k], found[k + 1][0]) for k in (1, 3) if found[k]]
    if len(parts) == 2 and (parts[0][1] not in "ya" or parts[1][1] != "m"):
        return None  # such as 1Y10Y, which is an expiry and a tenor
    return sum(float(number.replace(",", ".")) / {"m": 12, "w": 52}.get(unit, 1) for number, unit in parts)


def only(found: set[str]) -> str | None:
    """The convention in use, if the evidence points one way."""
    return next(iter(found)) if len(found) == 1 else None
