"""How much of the assets the shocks see through, and what they leave out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from esgmodels.alm.assets.funds import Exposures
from esgmodels.arrays import Floats
from esgmodels.io.tables.receipt import listed
from esgmodels.notes import Note, assumption, warning

_GROUPED_LIMIT = 0.2  # of assets, art. 84(3)
_NAMED = 5


class Coverage(NamedTuple):
    """Named as in the `results` view. All but the last are shares of assets."""

    funds_share: float
    looked_through_share: float
    stated_mix_share: float
    derivative_exposure_left_out: float


def coverage(exposures: Exposures, assets: float) -> Coverage:
    funds = exposures.funds
    held = funds.held(exposures.assets)
    source = np.array(funds.source, dtype=str)
    unseen = funds.total(funds.holdings.market_value * (funds.holdings.cic == "49"))
    return Coverage(
        float(held.sum() / assets),
        float(held * (1 - unseen) @ (source == "file") / assets),
        float(held @ (source == "mix") / assets),
        float(_left_out(exposures).sum()),
    )


def coverage_notes(exposures: Exposures, covered: Coverage) -> Iterator[Note]:
    assets, funds, lines = exposures.assets, exposures.funds, exposures.lines
    of_funds = assets.where(assets.fund >= 0)
    if len(of_funds):
        yield assumption(
            "looked_through",
            f"Funds are {covered.funds_share:.1%} of assets: {covered.looked_through_share:.1%} of assets "
            f"are looked through line by line, and {covered.stated_mix_share:.1%} by a stated mix.",
        )
    opaque = of_funds.where(np.array(funds.source, dtype=str)[of_funds.fund] == "none")
    if len(opaque):
        yield warning(
            "fund_not_looked_through",
            "These funds have no file in portfolio.funds and no stated mix, so they are type 2 equity: "
            f"{by_value(opaque.id, opaque.market_value)}.",
        )
    held = lines.market_value[exposures.direct_count :]
    inner = (funds.holdings.cic == "49") & (np.array(funds.source, dtype=str) == "file")[funds.owner]
    if inner.any():
        text = "These funds within funds have no file in portfolio.funds, so they are type 2 equity"
        yield warning(
            "fund_not_looked_through", f"{text}: {by_value(funds.holdings.id[inner], held[inner])}."
        )
    if covered.stated_mix_share > _GROUPED_LIMIT:
        text = f"Stated mixes cover {covered.stated_mix_share:.0%} of assets."
        yield warning("grouped_above_limit", f"{text} Art. 84(3) allows {_GROUPED_LIMIT:.0%}.")

    derivatives = assets.where(assets.is_in("derivative"))
    if len(derivatives):
        yield assumption(
            "derivatives_closed",
            f"{len(derivatives)} derivative(s) are closed at their market value of "
            f"{derivatives.market_value.sum():,.0f} at time 0, so they hedge nothing along the scenarios.",
        )
    unpriced = lines.is_in("derivative") & np.isnan(lines.changes).all(axis=1)
    if unpriced.any():
        within = np.array([f"in {each}" for each in funds.ids], dtype=object)[funds.owner]
        holders = np.concatenate([lines.id[: exposures.direct_count], within])
        yield warning(
            "derivatives_left_out",
            f"Derivatives with an exposure of {covered.derivative_exposure_left_out:,.0f} are left out of "
            f"the shocks, since their changes in value are not given: "
            f"{by_value(holders[unpriced], _left_out(exposures)[unpriced])}. They may hedge, or add risk.",
        )


def by_value(names: np.ndarray, values: Floats) -> str:
    """The largest few, with their totals."""
    totals = pd.Series(values).groupby(names).sum().sort_values(ascending=False)
    return listed((f"{name} ({total:,.0f})" for name, total in totals.items()), _NAMED)


def _left_out(exposures: Exposures) -> Floats:
    """The notional of each derivative that has no given change, or else its value."""
    lines = exposures.lines
    size = np.abs(np.where(np.isnan(lines.nominal), lines.market_value, lines.nominal))
    return size * lines.is_in("derivative") * np.isnan(lines.changes).all(axis=1)
