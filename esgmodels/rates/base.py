"""The interface of a nominal rate model, and the calibration that all of them share."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.calibration.least_squares import Values, minimise
from esgmodels.calibration.rate_quotes import RateSettings, quote_fit, residual_function, select_quotes
from esgmodels.calibration.result import Calibration
from esgmodels.market.caps import Caps
from esgmodels.market.curve import Curve
from esgmodels.market.formulas import bachelier
from esgmodels.market.quotes import Market
from esgmodels.market.swaptions import Swaptions
from esgmodels.scenarios.correlation import Loadings
from esgmodels.scenarios.model import Model
from esgmodels.scenarios.noise import Noise


@dataclass(frozen=True, eq=False)
class RatePaths:
    """Paths from time 0. A model may add its own state in a subclass, for an inflation model to use."""

    deflator: Floats  # (path, year)
    zero_coupon: Floats  # (path, year, years to maturity)

    def risk_neutral(self, noise: Noise) -> Noise:
        """The drivers as the risk-neutral measure sees them. Real-world models add the risk premium."""
        return noise

    def total_return(self, index: str, discounted: Floats) -> Floats:
        """An index from its value in units of the bank account."""
        return discounted / self.deflator


class RateModel(Model):
    """Its "rates" driver is the one that users correlate with others: a rise in it must raise rates."""

    Settings: ClassVar[type[RateSettings]] = RateSettings
    risk_neutral: ClassVar[bool] = True

    @property
    def replaced_indices(self) -> tuple[str, ...]:
        """The indices that follow this model, and not their own."""
        return ()

    @property
    def reliable_index_years(self) -> float:
        """The horizon up to which the martingale test of an index can be judged by its standard error."""
        return np.inf

    @classmethod
    @abstractmethod
    def build(cls, values: Values, settings: Any) -> Self:
        """The model with these parameter values."""

    @abstractmethod
    def swaption_prices(self, swaptions: Swaptions) -> Floats:
        """Prices per unit of notional, on the swaptions' own curve and on their own side."""

    @abstractmethod
    def simulate(self, curve: Curve, noise: Noise, maturities: int) -> RatePaths:
        """Paths for `noise.years` years, with bond prices for 0 to `maturities` years."""

    @abstractmethod
    def bond_loadings(self, curve: Curve, times: Floats, maturity: float) -> Loadings:
        """The volatility of -ln P(t, maturity) on each driver, at times of any shape up to the maturity.

        A model that is not Gaussian freezes its state at today's forwards.
        """

    def cap_prices(self, caps: Caps) -> Floats:
        """Prices per unit of notional, for a model that knows only yearly rates.

        A yearly caplet is a swaption on a one-year swap. Any other takes the normal volatility of the yearly
        ones at the same distance from the money, interpolated between the fixings on either side.
        """
        owner, fixing, _, forward, annuity = caps.caplets
        offset = caps.strike[owner] - forward
        before, after = np.maximum(np.floor(fixing), 1), np.maximum(np.ceil(fixing), 1)
        wanted = np.column_stack([np.r_[before, after], np.r_[offset, offset].round(14)])
        distinct, place = np.unique(wanted, axis=0, return_inverse=True)
        yearly = Swaptions.on(caps.curve, distinct[:, 0], 1, distinct[:, 1])
        earlier, later = yearly.normal_vols(self.swaption_prices(yearly))[place].reshape(2, -1)
        vol = earlier + (later - earlier) * np.maximum(fixing - before, 0)
        return caps.total(annuity * bachelier(0.0, offset, vol * np.sqrt(fixing), caps.side[owner]))

    def prices(self, quotes: Swaptions | Caps) -> Floats:
        return self.swaption_prices(quotes) if isinstance(quotes, Swaptions) else self.cap_prices(quotes)

    @classmethod
    def starts(cls, settings: Any) -> Sequence[Values]:
        """Further starts of the fit, after the parameters' own."""
        return ()

    @classmethod
    def fits_smile(cls, settings: Any) -> bool:
        """Whether a free parameter shapes the smile, so that quotes away from the money count by default."""
        return False

    @classmethod
    def needs(cls, settings: Any) -> set[str]:
        return set() if cls.all_fixed(settings) else {settings.instruments}

    @classmethod
    def calibrate(cls, settings: Any, market: Market) -> Calibration[Self]:
        parameters = cls.parameters(settings)
        if cls.all_fixed(settings):
            solution = minimise(lambda _: np.zeros(0), parameters)
            return Calibration(cls.build(solution.values, settings), solution.estimates)
        quotes = select_quotes(market, settings, cls.fits_smile(settings))
        residuals = residual_function(quotes, settings)
        solution = minimise(
            lambda values: residuals(cls.build(values, settings).prices(quotes)),
            parameters,
            cls.starts(settings),
        )
        model = cls.build(solution.values, settings)
        fit = quote_fit(quotes, model.prices(quotes))
        return Calibration(model, solution.estimates, (fit,), solution.start_errors)
