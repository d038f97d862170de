"""Files of the kinds that invite a guess. Each is read rightly, or refused with its cure."""

from datetime import date

import numpy as np
import pytest
from pytest import approx

from esgmodels.errors import InputError
from esgmodels.io.files import InputFile
from esgmodels.io.reader import read_table
from esgmodels.io.tables.source import Source
from tests.io.saving import as_xlsx

DAY = date(2025, 12, 31)
BP = {"quote": "normal_vol_bp"}
GRID = "Expiry,2Y,10Y\n1Y,61,62\n5Y,63,64\n"
QUOTES = [[1, 2, 0, 61], [1, 10, 0, 62], [5, 2, 0, 63], [5, 10, 0, 64]]


def read(content, layout, **options):
    file = content if isinstance(content, InputFile) else InputFile("file.csv", content.encode())
    return read_table(file, layout, Source(file=file.name, **options), DAY)


def values(table):
    assert not table.errors()
    return sorted(table.understood().to_numpy().tolist())


def said(table):
    return " ".join(table.describe(table.faults))


def passed_over(table):
    return " ".join(detail for item, detail in table.receipts[0].lines if item == "passed over")


@pytest.mark.parametrize(
    "title",
    [
        "ATM - 31/12/2025",
        "ATM -31.12.25",
        "ATM 2025-12-31 17:30",
        "EUR ATM - 6M Euribor",
        "ATM, shift 100 bp",
    ],
)
def test_a_title_gives_no_strike_by_accident(title):
    assert values(read(f'"{title}"\n{GRID}', "swaptions", **BP)) == QUOTES


@pytest.mark.parametrize(
    "matrix",
    [
        "Tenor / Expiry,1Y,5Y\n2Y,61,63\n10Y,62,64",
        "Expiries across\n,1Y,5Y\n2Y,61,63\n10Y,62,64",
        ",2Y,10Y\n1Y Opt,61,62\n5Y Opt,63,64",
        ",1Y Opt,5Y Opt\n2Y,61,63\n10Y,62,64",
        "expiry_years,tenor_years,normal_vol_bp\n0.99726,2,61\n1,10.0082,62\n5.00274,2,63\n5,10,64",
    ],
)
def test_labels_say_which_axis_is_which(matrix):
    table = read(matrix, "swaptions", **BP)
    assert (
        sorted(
            table.frame[["expiry_years", "tenor_years", "strike_offset_bp", "normal_vol_bp"]]
            .to_numpy()
            .tolist()
        )
        == QUOTES
    )


@pytest.mark.parametrize(
    ("file", "cure"),
    [
        ("Expiry,1.25,1.75\n1Y,61,62", "look like strikes, not tenors"),
        ("10Y,5Y,2Y,Expiry\n63,62,61,1Y", "the corner of the matrix holds a term"),
        ("2Y,5Y,10Y\n1Y,61,62,63", "the corner of the matrix holds a term"),
        (",2X,5Y,10Y\n1,61,62,63", "which of 1, 61 is the term"),
        (",3M,1Y\n2Y,61,62", 'Give across = "tenor" or "expiry"'),
        (f"Bumped by 13 bp\nSurface 17 bp\n{GRID}", "may or may not give a strike offset"),
        (
            as_xlsx([["", "2Y", "5Y"], ["1Y", 61, 62]], Old=[["", "2Y", "5Y"], ["1Y", 60, 61]]),
            'Choose one with sheet = "..."',
        ),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cure(file, cure):
    with pytest.raises(InputError, match=cure):
        read(file, "swaptions", **BP)


def test_a_matrix_takes_its_date_and_its_units():
    assert set(read(f"As of,30 Sep 2025\n{GRID}", "swaptions", **BP).frame["age_days"]) == {92}
    decimals = GRID.replace(",6", ",0.006")
    assert values(read(decimals, "swaptions", **BP, units={"normal_vol_bp": "decimal"})) == QUOTES


def test_the_corner_of_a_cap_matrix_may_hold_anything():
    table = read("flat vols 6m,STK,ATM,1,2.5\n3y,2.2,60,70,62", "caps", **BP, constants={"index_months": 6})
    assert values(table) == [[3, 6, 1, 70], [3, 6, 2.5, 62]] and "column STK" in passed_over(table)


@pytest.mark.parametrize(
    ("extract", "rate", "warning"),
    [
        ("Ticker;Date;PX_LAST\nEUSWI5 Curncy;31/12/2025;1,925", 1.925, ""),
        (
            "ticker,date,field,value\nEUSWI5 Curncy,2025-12-31,PX_BID,1.5\nEUSWI5 Curncy,2025-12-31,PX_ASK,2",
            1.75,
            "",
        ),
        (
            "Ticker,Date,PX_LAST\nEUSWI5 Curncy,2025-12-31,2\nEUSWI7 Crncy X,2025-12-31,2.1",
            2,
            "row 3, column C: 'EUSWI7",
        ),
        ("EUSWI5 Curncy,\n#NAME?,1.9\n30/12/2025,1.8\n29/12/2025,1.7", 1.8, "row 2, column B"),
    ],
)
def test_each_priced_row_of_an_extract_is_read_or_named(extract, rate, warning):
    table = read(extract, "inflation_swaps")
    assert values(table) == [[5, rate]]
    assert warning in said(table) and bool(warning) == bool(table.faults)


@pytest.mark.parametrize(
    ("periods", "ends"),
    [
        ("2023-Q4 2024-Q1", "2023-12-31 2024-03-31"),
        ("2024M01 2024-02", "2024-01-31 2024-02-29"),
        ("2022 2023", "2022-12-31 2023-12-31"),
    ],
)
def test_a_period_stands_for_its_last_day(periods, ends):
    table = read("TIME_PERIOD,OBS_VALUE\n" + "".join(f"{each},100\n" for each in periods.split()), "history")
    assert list(map(str, table.frame["date"])) == ends.split()


def test_an_open_last_age_in_aligned_text():
    rows = "".join(
        f"  2024   {age:>4}   {lx:>6}\n" for age, lx in [(107, 40), (108, 20), (109, 9), ("110+", 4)]
    )
    table = read(
        f"Atlantis, Life tables (period 1x1), Females\n\n  Year    Age       lx\n{rows}", "mortality"
    )
    assert values(table) == [[107, "F", 40], [108, "F", 20], [109, "F", 9], [110, "F", 4]]
    assert "column Year" in passed_over(table)


def test_the_receipt_names_an_ignored_column_and_every_row_that_is_no_record():
    table = read(
        "Lapses, 2025 study\nseniority_years,lapse_rate_pct,guarantee_term\n0,2,8\nNote: new,,\n8,5,8",
        "lapses",
    )
    assert table.receipts[0].in_order() == [
        ("shape", "a table"),
        ("header row", "2"),
        ("columns", "seniority_years, lapse_rate_pct"),
        ("units", "those in our columns' names"),
        ("rows used", "3, 5 (2)"),
        ("passed over", "row 1: above the header (Lapses, 2025 study)"),
        ("passed over", "row 4: a remark"),
        ("passed over", "column guarantee_term: not a column of lapses (such as 8)"),
    ]


@pytest.mark.parametrize(
    "option", [{"quote": "rate_bp"}, {"sheet": "Data"}, {"shift_pct": 1}, {"tickers": "EUSA"}]
)
def test_an_option_without_effect_is_named(option):
    table = read("maturity_years,rate_pct\n1,2", "swaps", **option)
    assert f"the option `{next(iter(option))}` has no effect" in said(table)
    assert table.numbers("rate_pct") == approx(0.02)


def test_one_fault_on_many_rows_is_said_once():
    table = read("seniority_years,lapse_rate_pct\n" + "".join(f"{k},low\n" for k in np.arange(300)), "lapses")
    assert table.errors() == [
        "file.csv, row 2, column lapse_rate_pct: 'low' must be a number. There are 300 in all: also row 3 "
        "('low'), row 4 ('low'), row 5 ('low'), row 6 ('low') and 295 more."
    ]


@pytest.mark.parametrize(("name", "encoding"), [("Société Générale", "cp1252"), ("Газпром", "cp1251")])
def test_an_assumed_encoding_is_stated_and_doubted_if_it_garbles(name, encoding):
    content = f"id,asset_class,issuer,book_value,market_value\nA,cash,{name},1,1".encode(encoding)
    table = read(InputFile("file.csv", content), "assets")
    assert ("encoding", "taken as Windows-1252") in table.receipts[0].lines
    assert ("Give its `encoding`" in said(table)) == (table.texts("issuer")[0] != name)


def test_a_blank_number_is_an_error_and_a_total_is_no_sex():
    assert "a blank is not allowed" in read("seniority_years,lapse_rate_pct\n0,n/a", "lapses").errors()[0]
    assert values(read("sex,age,qx\nM,60,0.01\nTotal,60,0.01", "mortality")) == [[60, "M", 0.01]]


def test_quotes_under_a_damaged_first_header_are_named():
    assert "'2X' is no term" in said(read(",2X,5Y,10Y\n1Y,61,62,63", "swaptions", **BP))
