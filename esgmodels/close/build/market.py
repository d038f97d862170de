"""From checked tables to quoted instruments."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from esgmodels.arrays import Floats
from esgmodels.close.build.curves import valuation_curve
from esgmodels.close.build.left_out import named
from esgmodels.config.inputs import Inputs
from esgmodels.errors import InputError
from esgmodels.io.tables.layouts import LAYOUTS
from esgmodels.io.tables.table import Table
from esgmodels.market.caps import Caps
from esgmodels.market.curve import Curve
from esgmodels.market.formulas import black
from esgmodels.market.quotes import EquityOptions, History, InflationOptions, Market, SwapHistory
from esgmodels.market.swaptions import Swaptions
from esgmodels.notes import Note, assumption
from esgmodels.solvency.risk_free import RiskFree

Quotes = TypeVar("Quotes", Swaptions, Caps)


def build_market(inputs: Inputs, curves: RiskFree, breakeven: Curve, with_va: bool) -> Market:
    """Quoted volatilities become prices on the valuation curve."""
    settings = inputs.close.settings
    tables = inputs.tables
    curve = valuation_curve(curves, with_va)
    past = {key.rpartition(".")[2]: t for key, t in tables.items() if key.startswith("market.history.")}
    swaps = past.pop("inflation_swaps", None)
    return Market(
        valuation_date=settings.valuation_date,
        curve=curve,
        curve_without_va=curves.basic,
        breakeven=breakeven,
        swaptions=_swaptions(t, curve) if (t := tables.get("market.swaptions")) else None,
        caps=_caps(t, curve) if (t := tables.get("market.caps")) else None,
        inflation_options=_inflation_options(t) if (t := tables.get("market.inflation_options")) else None,
        equity_options=_equity_options(t) if (t := tables.get("market.equity_options")) else None,
        history={name: _history(table) for name, table in past.items()},
        swap_history=_swap_history(swaps) if swaps else None,
    )


def yearly_notes(inputs: Inputs) -> Iterator[Note]:
    """The quotes that no model is offered."""
    for name in ("swaps", "swaptions", "caps", "inflation_options"):
        if table := inputs.tables.get(f"market.{name}"):
            terms = table.frame[[key for key in LAYOUTS[name].key if key.endswith("_years")]]
            kept = (terms % 1 == 0).all(axis=1) & (_has_caplet(table) if name == "caps" else True)
            if not kept.all():
                reason = "only whole years are fitted" + ", and caps that hold a caplet" * (name == "caps")
                text = f"market.{name}: {reason}, which leaves out {named(terms, kept)}."
                yield assumption("quotes_left_out", text)


def _has_caplet(table: Table) -> pd.Series:
    return 12 * table.frame["maturity_years"] > table.frame["index_months"]


def _swaptions(table: Table, curve: Curve) -> Swaptions:
    table = _whole_years(table, "expiry_years", "tenor_years", "strike_offset_bp")
    expiry, tenor, offset = (table.numbers(c) for c in ("expiry_years", "tenor_years", "strike_offset_bp"))
    vol, weight = table.numbers("normal_vol_bp"), table.numbers("weight", 1.0)
    quotes = Swaptions.on(curve, expiry, tenor, offset, vol, weight)
    each = np.arange(len(quotes))
    values = _lognormal_values(table, each, quotes.forward, quotes.strike, quotes.expiry, quotes.side)
    return quotes if values is None else _with_vols(quotes, quotes.normal_vols(quotes.annuity * values))


def _caps(table: Table, curve: Curve) -> Caps:
    table = replace(table, frame=table.frame[_has_caplet(table)])
    table = _whole_years(table, "maturity_years", "index_months", "strike_pct")
    maturity, months, strike = (table.numbers(c) for c in ("maturity_years", "index_months", "strike_pct"))
    vol, weight = table.numbers("normal_vol_bp"), table.numbers("weight", 1.0)
    caps = Caps.on(curve, maturity, months, strike, vol, weight)
    owner, fixing, _, forward, annuity = caps.caplets
    values = _lognormal_values(table, owner, forward, caps.strike[owner], fixing, caps.side[owner])
    return caps if values is None else _with_vols(caps, caps.normal_vols(caps.total(annuity * values)))


def _with_vols(quotes: Quotes, converted: Floats) -> Quotes:
    return replace(quotes, market_vol=np.where(np.isnan(quotes.market_vol), converted, quotes.market_vol))


def _lognormal_values(
    table: Table, row: np.ndarray, forward: Floats, strike: Floats, expiry: np.ndarray, side: Floats
) -> Floats | None:
    """Undiscounted Black values of the quotes that have no normal volatility. None if there are none."""
    lognormal = np.isnan(table.numbers("normal_vol_bp"))[row]
    if not lognormal.any():
        return None
    shift = np.where(lognormal, table.numbers("shift_pct")[row], 1.0)
    vol = table.numbers("lognormal_vol_pct", 0.01)[row]
    if np.isnan(shift).any():
        raise InputError(
            f"{table.file}: lognormal volatilities need their shift. Give shift_pct, 0 if there is none."
        )
    below = np.minimum(forward, strike) + shift <= 0
    if below.any():
        k = below.argmax()
        raise InputError(
            f"{table.file}: row {table.frame['row'].iloc[row[k]]}: "
            f"the forward ({forward[k]:.2%}) or the strike "
            f"({strike[k]:.2%}) is below minus the shift, so a lognormal volatility gives no price."
        )
    return black(forward + shift, strike + shift, vol * np.sqrt(expiry), side)


def _inflation_options(table: Table) -> InflationOptions:
    table = _whole_years(table, "maturity_years")
    return InflationOptions(
        year_on_year=table.texts("kind") == "year_on_year",
        side=np.where(table.texts("side") == "cap", 1.0, -1.0),
        maturity=table.numbers("maturity_years").astype(np.int64),
        strike=table.numbers("strike_pct"),
        premium=table.numbers("premium_bp"),
        weight=table.numbers("weight", 1.0),
    )


def _equity_options(table: Table) -> EquityOptions:
    expiry, strike, vol = (table.numbers(c) for c in ("expiry_years", "strike_over_forward", "black_vol_pct"))
    return EquityOptions(expiry, strike, vol, table.numbers("weight", 1.0))


def _history(table: Table) -> History:
    table = replace(table, frame=table.frame.sort_values("date"))
    dates = np.array(table.frame["date"].tolist(), dtype="datetime64[D]")
    return History(dates, table.numbers("index" if table.layout == "history" else "rate_pct"))


def _swap_history(table: Table) -> SwapHistory:
    rates = table.frame.assign(rate=table.numbers("rate_pct"))
    curves = rates.pivot_table("rate", "date", "maturity_years")
    dates = np.array(curves.index.tolist(), dtype="datetime64[D]")
    return SwapHistory(dates, curves.columns.to_numpy(float), curves.to_numpy())


def _whole_years(table: Table, *keys: str) -> Table:
    """Scenarios are yearly, so only such quotes are fitted. Sorted, they fit alike in any order."""
    whole = (table.frame[[key for key in keys if key.endswith("_years")]] % 1 == 0).all(axis=1)
    return replace(table, frame=table.frame[whole].sort_values(list(keys), kind="stable"))
