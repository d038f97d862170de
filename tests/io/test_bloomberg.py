"""Extracts, tickers and volatility matrices."""

from datetime import date

import pytest
from pytest import approx

from esgmodels.errors import InputError
from esgmodels.io.market.tickers import families
from esgmodels.io.reader import read_table
from esgmodels.io.tables.source import Source
from tests import reference
from tests.io.saving import as_csv, as_xls, as_xlsx

DAY, EVE, LATER = date(2025, 1, 31), date(2025, 1, 30), date(2025, 2, 3)
A, B = "EUSA2 BGN Curncy", "eusa10 curncy"

# In each, the 2-year swap is 2.25 on the day, and the 10-year one was last 2.5 the day before.
EXTRACTS = {
    "list": [
        ["Security", "Name", "PX_LAST", "LAST_UPDATE_DT"],
        [A, "EUR 2Y", 2.25, DAY],
        [B, "EUR 10Y", 2.5, EVE],
    ],
    "bid and ask": [
        ["Date", "Ticker", "PX_BID", "PX_ASK"],
        [DAY, "EUSA2", 2, 2.5],
        [EVE, "EUSA10@CMPN Curncy", 2.25, 2.75],
        [LATER, "EUSA2", 9, 9],
    ],
    "ticker last": [["PX_LAST", "Date", "Ticker"], [2.25, DAY, A], [2.5, EVE, B], [4.75, "", "Total"]],
    "no header": [[A, DAY, 2.25], [B, EVE, 2.5]],
    "pairs": [
        ["", A, "", B],
        ["", "2y", "", "10y"],
        [EVE, 2.0, EVE, 2.5],
        [DAY, 2.25, "", ""],
        [LATER, 9, "", ""],
    ],
    "blocks, newest first": [
        ["Security", A, "", "Security", B],
        ["Start Date", EVE, "", "Start Date", 45687],
        ["End Date", LATER, "", "End Date", LATER],
        [],
        ["Date", "PX_LAST", "", "Date", "PX_LAST"],
        [LATER, 9, "", 45688, "#N/A N/A"],
        [DAY, 2.25, "", 45687, 2.5],
    ],
    "one date column": [
        ["Extract"],
        ["", A, B],
        ["Dates", "px_last()", "px_last()"],
        ["30/01/2025", 2, 2.5],
        ["31/01/2025", 2.25, "#N/A N/A"],
    ],
    "fields under the ticker": [
        [A, "", "", "", B, "", ""],
        ["Date", "PX_BID", "PX_ASK", "PX_VOLUME", "Date", "PX_MID", "PX_LAST"],
        [DAY, 2, 2.5, 700, EVE, 2.5, 9],
    ],
    "stacked": [[A], ["Date", "PX_LAST"], [EVE, 2], [DAY, 2.25], [], [B], ["Date", "PX_LAST"], [EVE, 2.5]],
}


def read(file, layout, day=DAY, tickers_table=None, **source):
    return read_table(file, layout, Source(file=file.name, **source), day, families(tickers_table or {}))


def in_french(rows):
    return as_csv([[str(cell).replace(".", ",") for cell in row] for row in rows], ";")


@pytest.mark.parametrize("save", [as_csv, as_xlsx, as_xls, in_french])
@pytest.mark.parametrize("layout", EXTRACTS)
def test_each_layout_gives_the_last_quote_on_or_before_the_date(layout, save):
    frame = read(save(EXTRACTS[layout]), "swaps").frame
    assert frame[["maturity_years", "rate_pct", "age_days"]].to_numpy().tolist() == [
        [2, 2.25, 0],
        [10, 2.5, 1],
    ]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[A, 2.2, 2.3]], "several values"),
        ([["Ticker", "PX_LAST"], [A, 2.2], ["EUSA2 CMPN Curncy", 2.3]], "both 2.2 and 2.3"),
        ([["Ticker", "PX_BID"], [A, 2.2]], "no swaps ticker has a mid"),
        ([["", A], ["01/02/2025", 2], ["01/03/2025", 2]], "ambiguous"),
        ([["", A], [date(2025, 1, 1), 2], [date(2025, 2, 1), 2], ["13/01/2025", 2]], "out of order"),
        ([["", A], [DAY, "two"]], "must be a number"),
        ([[A, "", B, ""], [2.2, DAY, 2.5, DAY]], "no column of dates to their left"),
        ([["USSW10 Curncy", 4.0]], "market.tickers"),
    ],
)
def test_doubtful_extracts_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        read(as_csv(rows), "swaps")


def test_one_extract_feeds_several_inputs_and_uncertain_units_are_asked_for():
    quotes = {
        "EUSWI5": 2,
        "FRSWI5": 1.5,
        "EUSN0110": 70,
        "EUSN0C5": 60,
        "EUISC310": 150,
        "EUISFA5": 2.5,
        "SXVOL2": 17,
    }
    file = as_csv([[f"{ticker} Curncy", DAY, value] for ticker, value in quotes.items()])
    with pytest.raises(InputError, match="EUSWI and FRSWI"):
        read(file, "inflation_swaps")
    assert read(file, "inflation_swaps", tickers="FRSWI").frame["rate_pct"].tolist() == [1.5]
    for layout in ("swaptions", "inflation_options"):
        with pytest.raises(InputError, match="not certain"):
            read(file, layout)
    swaptions = read(file, "swaptions", quote="normal_vol_bp").frame
    assert swaptions[["expiry_years", "tenor_years", "normal_vol_bp"]].to_numpy().tolist() == [
        [1, 10, 70],
        [0.25, 5, 60],
    ]
    options = read(file, "inflation_options", quote="premium_bp").frame
    assert options[["side", "strike_pct", "maturity_years"]].to_numpy().tolist() == [
        ["cap", 3, 10],
        ["floor", 2.5, 5],
    ]
    own = {"SXVOL": {"input": "equity_options", "quote": "black_vol_pct", "strike_over_forward": 1}}
    assert read(file, "equity_options", tickers_table=own).frame.loc[
        0, ["expiry_years", "black_vol_pct"]
    ].tolist() == [2, 17]


AT_THE_MONEY = {(1 / 12, 1, 0): 90, (1 / 12, 10, 0): 80, (1.5, 1, 0): 70, (1.5, 10, 0): 60}
SMILE = {(1, 10, -50): 75, (1, 10, 0): 70, (1, 10, 50): 68}
MATRICES = {
    "plain": (
        [
            ["EUR normal volatility"],
            ["Expiry", "1Yr", "10Yr"],
            ["1Mo", 90, 80],
            ["18M", 70, 60],
            ["2Y", "#N/A N/A", ""],
        ],
        {},
        AT_THE_MONEY,
    ),
    "vol and strike": (
        [
            ["", "", "1Y", "10Y"],
            ["1Mo", "Vol", 90, 80],
            ["", "Strike", 2.1, 2.5],
            ["18Mo", "Vol", 70, 60],
            ["", "Strike", 2.2, 2.6],
        ],
        {},
        AT_THE_MONEY,
    ),
    "strike rows": (
        [
            ["Expiry", "1Yr", "10Yr"],
            ["1Mo", 90, 80],
            ["Strike", 2.1, 2.5],
            ["18M", 70, 60],
            ["Strike", 2.2, 2.6],
        ],
        {},
        AT_THE_MONEY,
    ),
    "cube": ([["Term x Tenor", "-50bps", "ATM", "50bps"], ["1Yr X 10Yr", 75, 70, 68]], {}, SMILE),
    "spreads": ([["Expiry", "Tenor", -50, "ATM", 50], ["1Y", "10Y", 5, 70, -2]], {"smile": "spread"}, SMILE),
    "blocks": (
        [
            r
            for title, vol in (("ATM -50bp", 75), ("ATM", 70), ("+50 bps", 68))
            for r in ([title], ["Expiry", "10Y"], ["1Y", vol])
        ],
        {},
        SMILE,
    ),
}


@pytest.mark.parametrize("save", [as_csv, as_xlsx])
@pytest.mark.parametrize("name", MATRICES)
def test_matrices_and_cubes(name, save):
    rows, options, expected = MATRICES[name]
    frame = read(save(rows), "swaptions", quote="normal_vol_bp", **options).frame
    assert (
        frame.set_index(["expiry_years", "tenor_years", "strike_offset_bp"])["normal_vol_bp"].to_dict()
        == expected
    )


def test_a_matrix_needs_its_unit_and_caps_their_index():
    with pytest.raises(InputError, match="not certain"):
        read(as_csv(MATRICES["plain"][0]), "swaptions")
    caps = as_csv([["Maturity", "ATM", "1%", "2.5%"], ["5Yr", 70, 80, 75]])
    with pytest.raises(InputError, match="index_months"):
        read(caps, "caps", quote="normal_vol_bp")
    frame = read(caps, "caps", quote="normal_vol_bp", constants={"index_months": 6}).frame
    assert frame[["maturity_years", "strike_pct", "normal_vol_bp"]].to_numpy().tolist() == [
        [5, 1, 80],
        [5, 2.5, 75],
    ]


@pytest.mark.parametrize(
    ("name", "day", "count", "lines"),
    [
        (
            "eur-inflation-HICPxT-swaps.xlsx",
            "2019-10-31",
            15,
            ["EUSWI1,2019-10-31,0.71", "EUSWI30,2019-10-31,1.3925"],
        ),
        (
            "EURIBOR 6.xlsx",
            "2025-02-02",
            30,
            ["EUSA1,2025-01-31,2.3921", "EUSA2,2025-01-31,2.267", "EUSA4,2025-01-31,2.285"],
        ),
        (
            "ESTR_historical.xlsx",
            "2011-04-17",
            12,
            ["EESWE1Z,2011-04-15,1.023", "EUSA10,2011-04-15,3.672", "EUSA50,2011-04-15,3.743"],
        ),
    ],
)
def test_real_extracts(bestimate, name, day, count, lines):
    printed = bestimate("quotes", reference.path(f"bloomberg/{name}"), "--date", day).out.splitlines()
    assert printed[0] == "ticker,date,value" and len(printed) == count + 1
    assert set(lines) <= set(printed)


def test_stale_quotes_are_left_out_and_named(bestimate):
    assert (
        "stale"
        in bestimate(
            "quotes", reference.path("bloomberg/EURIBOR 6.xlsx"), "--date", "2025-01-20", status=2
        ).err
    )


def test_the_real_swaption_matrix():
    frame = read(
        reference.file("closes/2022-06-30/swaption_matrix.csv"), "swaptions", quote="normal_vol_bp"
    ).frame
    assert len(frame) == 19 * 12
    assert frame.query("expiry_years == 1 and tenor_years == 10")["normal_vol_bp"].tolist() == approx(
        [108.07]
    )
