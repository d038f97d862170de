"""The reference data: real files that are not part of the project."""

import os
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from esgmodels.market.breakeven import breakeven_curve
from esgmodels.market.caps import Caps
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import EquityOptions, History, InflationOptions, Market
from esgmodels.market.swaptions import Swaptions

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("BESTIMATE_REFERENCE_DATA", ROOT.parent / "shared" / "data")).resolve()
CLOSES = ("2019-10-31", "2022-06-30", "2025-01-31")


def path(name):
    """A reference file. Skips the test if the folder is absent."""
    if not DATA.is_dir():
        pytest.skip("needs the reference data: set BESTIMATE_REFERENCE_DATA to its folder")
    return DATA / name


@cache
def eiopa_curve(day, va=True):
    book = CalamineWorkbook.from_path(path(f"eiopa/EIOPA_RFR_{day.replace('-', '')}_Term_Structures.xlsx"))
    rows = book.get_sheet_by_name("RFR_spot_with_VA" if va else "RFR_spot_no_VA").to_python()
    return Curve(np.array([row[1] for row in rows[9:159]]))


def history(name, day):
    """The series "equity", "property" or "inflation" up to a date."""
    file = {"equity": "euro_stoxx_50", "property": "french_house_prices", "inflation": "hicp_ex_tobacco"}[
        name
    ]
    table = pd.read_csv(path(f"history/{file}.csv")).rename(columns={"Date": "date", "Close": "index"})
    table = table[table["date"] <= day].dropna()
    return History(table["date"].to_numpy().astype("datetime64[D]"), table["index"].to_numpy())


@cache
def market(day):
    """Every quote of a reference close. The first two have swaptions only, and 2% breakeven inflation."""
    curve, basic, folder = eiopa_curve(day), eiopa_curve(day, va=False), path(f"closes/{day}")
    if day == "2022-06-30":
        t = pd.read_csv(folder / "swaption_matrix.csv").melt("Expiry")
        t = t[t.Expiry.str.endswith("Yr")]
        swaptions = Swaptions.on(
            curve, t.Expiry.str[:-2].astype(int), t.variable.str[:-2].astype(int), 0, t.value / 1e4
        )
    else:
        t = pd.read_csv(folder / "swaptions.csv").query("expiry_years % 1 == 0")
        swaptions = Swaptions.on(
            curve, t.expiry_years, t.tenor_years, t.strike_offset_bp / 1e4, t.normal_vol_bp / 1e4
        )
    if day != "2025-01-31":
        return Market(date.fromisoformat(day), curve, basic, Curve.flat(0.02), swaptions)
    c, s, o, e = (
        pd.read_csv(folder / f"{n}.csv")
        for n in ("caps", "inflation_swaps", "inflation_options", "equity_options")
    )
    v = lambda x: np.asarray(x, dtype=float)  # noqa: E731
    return Market(
        date.fromisoformat(day),
        curve,
        basic,
        breakeven_curve(v(s.maturity_years), v(s.rate_pct) / 100, basic, 0.033),
        swaptions,
        Caps.on(curve, c.maturity_years, c.index_months, c.strike_pct / 100, c.normal_vol_bp / 1e4),
        InflationOptions(
            np.asarray(o.kind != "zero_coupon"),
            np.where(o.side == "cap", 1.0, -1.0),
            o.maturity_years.to_numpy(),
            v(o.strike_pct) / 100,
            v(o.premium_bp) / 1e4,
            np.ones(len(o)),
        ),
        EquityOptions(v(e.expiry_years), v(e.strike_over_forward), v(e.black_vol_pct) / 100, np.ones(len(e))),
    )
