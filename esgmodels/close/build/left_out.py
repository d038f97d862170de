"""Naming the quotes that a calibration has not fitted."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from esgmodels.calibration.result import QuoteFit
from esgmodels.io.tables.cells import text
from esgmodels.io.tables.layouts import NEARLY_WHOLE_YEARS
from esgmodels.io.tables.receipt import listed
from esgmodels.market.quotes import Market
from esgmodels.notes import Note, assumption

_GROUPS = 6


def named(quotes: pd.DataFrame, kept: pd.Series) -> str:
    """The others: first each value of a column that no kept quote has, then the rest by their last column."""
    rest, parts = quotes[~kept], []
    for column in quotes:
        absent = ~rest[column].isin(quotes.loc[kept, column])
        if absent.any():
            parts.append(f"{column} {listed(map(_short, np.unique(rest.loc[absent, column])))}")
            rest = rest[~absent]
    *first, last = quotes
    groups = list(rest.groupby(first)[last]) if len(rest) and first else []
    for values, others in groups[:_GROUPS]:
        place = ", ".join(f"{name} {_short(value)}" for name, value in zip(first, values, strict=True))
        parts.append(f"at {place}, {last} {listed(map(_short, np.unique(others)))}")
    if groups[_GROUPS:]:
        parts.append(f"and {sum(len(others) for _, others in groups[_GROUPS:])} more")
    return "; ".join(parts)


def left_out_notes(model: str, fits: Sequence[QuoteFit], market: Market) -> Iterator[Note]:
    for name, quotes, fitted in _compared(fits, market):
        quotes = quotes.round(6)
        in_fit = set(fitted.round(6).itertuples(index=False))
        kept = pd.Series([quote in in_fit for quote in quotes.itertuples(index=False)])
        if not kept.all():
            yield assumption(
                "quotes_left_out",
                f"{model} fits {kept.sum()} of {len(kept)} {name}. By its settings or their weights it "
                f"leaves out: {named(quotes, kept)}.",
            )


def _compared(fits: Sequence[QuoteFit], market: Market) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    """What is quoted and what is fitted, in the same columns."""

    def pair(name: str, **columns: tuple[object, object]) -> tuple[str, pd.DataFrame, pd.DataFrame]:
        quoted, fitted = (pd.DataFrame({key: both[k] for key, both in columns.items()}) for k in (0, 1))
        return name, quoted, fitted

    for fit in fits:
        if fit.instrument == "swaption" and (swaptions := market.swaptions):
            yield pair(
                "swaptions",
                strike_offset_bp=(1e4 * swaptions.strike_offset, 1e4 * fit.strike_offset),
                expiry_years=(swaptions.expiry * 1.0, fit.expiry),
                tenor_years=(swaptions.tenor * 1.0, fit.tenor),
            )
        elif fit.instrument == "cap" and (caps := market.caps):
            yield pair(
                "caps",
                maturity_years=(caps.maturity * 1.0, fit.expiry),
                strike_pct=(100 * caps.strike, 100 * fit.strike),
            )
        elif fit.instrument == "equity_option" and (equity := market.equity_options):
            # A smile is fitted or interpolated, so each of an expiry's strikes counts.
            near = np.abs(equity.expiry[:, None] - fit.expiry).min(axis=1) <= NEARLY_WHOLE_YEARS
            columns = {"expiry_years": equity.expiry, "strike_over_forward": equity.strike_over_forward}
            yield "equity options", pd.DataFrame(columns), pd.DataFrame(columns)[near & (equity.weight > 0)]
    inflation = [fit for fit in fits if fit.instrument.endswith(("_cap", "_floor"))]
    if inflation and (options := market.inflation_options):
        kinds = np.strings.add(
            np.where(options.year_on_year, "year_on_year", "zero_coupon"),
            np.where(options.side > 0, "_cap", "_floor"),
        )
        yield pair(
            "inflation options",
            kind=(kinds, [fit.instrument for fit in inflation for _ in fit.expiry]),
            strike_pct=(100 * options.strike, 100 * np.concatenate([fit.strike for fit in inflation])),
            maturity_years=(options.maturity * 1.0, np.concatenate([fit.expiry for fit in inflation])),
        )


def _short(value: object) -> str:
    return text(round(value, 4) + 0.0 if isinstance(value, float) else value)
