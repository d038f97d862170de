"""Everything that the models may be fitted to at one date."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
from numpy.typing import NDArray

from esgmodels.arrays import Floats, Ints, Mask
from esgmodels.market.caps import Caps
from esgmodels.market.curve import Curve
from esgmodels.market.swaptions import Swaptions


@dataclass(frozen=True, eq=False)
class InflationOptions:
    """Caps and floors on the price index I, which is 1 today.

    A zero-coupon one pays max(side (I(T) - (1 + strike)^T), 0) at T. A year-on-year one pays
    max(side (I(t) / I(t-1) - 1 - strike), 0) at each year t up to T.
    """

    year_on_year: Mask
    side: Floats  # +1 for a cap, -1 for a floor
    maturity: Ints
    strike: Floats
    premium: Floats  # upfront, as a share of notional, in a market that discounts without the VA
    weight: Floats

    def __len__(self) -> int:
        return self.maturity.size

    def where(self, keep: Mask) -> "InflationOptions":
        columns = (self.side[keep], self.maturity[keep], self.strike[keep], self.premium[keep])
        return InflationOptions(self.year_on_year[keep], *columns, self.weight[keep])


@dataclass(frozen=True, eq=False)
class EquityOptions:
    """European options on the equity index. Each is the out-of-the-money one: a call from the forward up."""

    expiry: Floats
    strike_over_forward: Floats
    market_vol: Floats  # Black
    weight: Floats

    def __len__(self) -> int:
        return self.expiry.size

    @property
    def side(self) -> Floats:
        return np.where(self.strike_over_forward >= 1, 1.0, -1.0)

    def where(self, keep: Mask) -> "EquityOptions":
        columns = (self.expiry, self.strike_over_forward, self.market_vol, self.weight)
        return EquityOptions(*(column[keep] for column in columns))


@dataclass(frozen=True, eq=False)
class History:
    """A series up to the valuation date, oldest first: index levels, or rates as decimals."""

    dates: NDArray[np.datetime64]  # days
    values: Floats


@dataclass(frozen=True, eq=False)
class SwapHistory:
    """Past curves of zero-coupon inflation swaps, oldest first."""

    dates: NDArray[np.datetime64]
    maturities: Floats
    rates: Floats  # (date, maturity), NaN where there is no quote


@dataclass(frozen=True, eq=False)
class Market:
    """Curves and quotes. An input that the chosen models do not need is None.

    `history` is keyed by what each series measures: "rates" (a long nominal rate), "inflation" (the price
    index), "equity", "property", or the name of a further index.
    """

    valuation_date: date
    curve: Curve  # the valuation curve, with the VA if the insurer uses it
    curve_without_va: Curve
    breakeven: Curve | None = None  # zero-coupon inflation swap rates
    swaptions: Swaptions | None = None
    caps: Caps | None = None
    inflation_options: InflationOptions | None = None
    equity_options: EquityOptions | None = None
    history: Mapping[str, History] = field(default_factory=dict)
    as_quoted: "Market | None" = None  # before a what-if shifted its curves
    swap_history: SwapHistory | None = None
