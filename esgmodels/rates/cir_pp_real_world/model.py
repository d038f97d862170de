"""CIR++ under the real-world measure, after the deflator paper of docs/papers.md.

The market price of risk is lambda sqrt(x) / sigma, so x is still a CIR factor, with speed k - lambda.
The deflator is the likelihood ratio over the bank account, and the paper's risky asset is its inverse.

Each step adds the premium to the Gaussian draw and then takes the exact risk-neutral step, so any claim has
exactly the price that `cir_pp` gives it. Tested against those prices, the real-world law of x, and the
paper's closed form of the deflator.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from esgmodels.calibration.parameters import Parameter
from esgmodels.calibration.rate_quotes import RateSettings
from esgmodels.calibration.result import Calibration, Estimate
from esgmodels.errors import InputError
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import Market
from esgmodels.notes import Note, assumption
from esgmodels.numerics import decay_integral
from esgmodels.rates.cir_pp.model import CirPp, CirPpSettings
from esgmodels.rates.cir_pp.scheme import PriceOfRisk
from esgmodels.rates.cir_pp_real_world.paths import RealWorldPaths
from esgmodels.rates.cir_pp_real_world.premium import excess_return, premium_for
from esgmodels.rates.cir_pp_real_world.tails import reliable_cash_years, tail_notes
from esgmodels.scenarios.noise import Noise

_PREMIUM = Parameter("risk_premium", 0.0, -1.0, 1.0, domain=(-5.0, 5.0))


class CirPpRealWorldSettings(CirPpSettings):
    excess_return_pct: float | None = Field(default=None, ge=0, le=20)
    """The risky asset's long-run excess return. By default from history, or else 2.7. Not with a fixed
    `risk_premium`."""
    equity_index: Literal["equity_model", "risky_asset"] = "equity_model"
    """With `"risky_asset"`, equity is one over the deflator."""


@dataclass(frozen=True)
class CirPpRealWorld(CirPp):
    name: ClassVar[str] = "cir_pp_real_world"
    Settings: ClassVar[type[RateSettings]] = CirPpRealWorldSettings
    risk_neutral: ClassVar[bool] = False

    risk_premium: float = 0.0
    equity_is_risky_asset: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.risk_premium and not self.risk_premium < self.mean_reversion:
            raise InputError(
                f"models.{self.name}: risk_premium ({self.risk_premium:g}) must be below mean_reversion "
                f"({self.mean_reversion:g}), or real-world rates would grow without limit."
            )

    @property
    def replaced_indices(self) -> tuple[str, ...]:
        """The indices that follow this model, and not their own."""
        return ("equity",) if self.equity_is_risky_asset else ()

    @property
    def reliable_index_years(self) -> float:
        """The horizon up to which the martingale test of an index can be judged by its standard error."""
        return reliable_cash_years(self.factor, self.risk_premium)

    @classmethod
    def default_parameters(cls, settings: Any) -> Sequence[Parameter]:
        return (*super().default_parameters(settings), _PREMIUM)

    @classmethod
    def needs(cls, settings: Any) -> set[str]:
        return set() if all(p.fixed for p in cls.parameters(settings)[:-1]) else {settings.instruments}

    @classmethod
    def may_use(cls, settings: Any) -> set[str]:
        given = settings.excess_return_pct is not None or _PREMIUM.name in settings.fixed
        return set() if given else {"history.equity", "history.rates"}

    @classmethod
    def build(cls, values: Any, settings: Any) -> Self:
        risky = settings.equity_index == "risky_asset"
        return cls(**values, steps_per_year=settings.steps_per_year, equity_is_risky_asset=risky)

    @classmethod
    def calibrate(cls, settings: Any, market: Market) -> Calibration[Self]:
        """Options give the factor, whatever the premium. The excess return then gives the premium."""
        premium = cls.parameters(settings)[-1]
        if premium.fixed and settings.excess_return_pct is not None:
            raise InputError(f"models.{cls.name}: give excess_return_pct or fixed.risk_premium, not both.")
        neutral = settings.model_copy(update={"fixed": settings.fixed | {premium.name: 0.0}})
        fitted = super().calibrate(neutral, market)
        estimate, notes = fitted.model._estimate_premium(premium, settings.excess_return_pct, market)
        model = replace(fitted.model, risk_premium=estimate.value)
        notes = (*fitted.notes, *notes, *tail_notes(model.factor, model.risk_premium), model._equity_note())
        if model.factor.touches_zero and model.risk_premium:
            text = "Near zero the real-world law of rates is approximate; more steps_per_year improve it."
            notes += (assumption("approximate_near_zero", text),)
        return replace(fitted, model=model, estimates=(*fitted.estimates[:-1], estimate), notes=notes)

    def _estimate_premium(
        self, premium: Parameter, given_pct: float | None, market: Market
    ) -> tuple[Estimate, tuple[Note, ...]]:
        if premium.fixed:
            return Estimate(premium.name, premium.start, fixed=True), ()
        if not self.volatility:
            text = "Rates have no volatility, so they earn no risk premium."
            return Estimate(premium.name, 0.0), (assumption("no_risk_premium", text),)
        if not self.factor.inflow:
            raise InputError(
                f"models.{self.name}: with mean_reversion or long_run_mean at zero, no premium gives a "
                "long-run excess return. Set fixed.risk_premium."
            )
        excess, notes = excess_return(given_pct, market)
        exact = premium_for(self.factor, excess)
        value = min(max(exact, premium.low), premium.high)
        return Estimate(premium.name, value, at_bound=value != exact), notes

    def _equity_note(self) -> Note:
        if self.equity_is_risky_asset:
            text = (
                "Equity is the risky asset 1 / deflator. It ignores the equity model, its options and its "
                "correlations, and its martingale test holds by construction and proves nothing."
            )
            return assumption("equity_is_risky_asset", text)
        text = (
            "Only interest-rate risk is priced: equity and property earn a premium only through their "
            f'correlation with rates. Set models.{self.name}.equity_index = "risky_asset" for equity to '
            "earn the excess return."
        )
        return assumption("rate_premium_only", text)

    def _price_of_risk(self) -> PriceOfRisk:
        """At the value of x expected for the middle of each step, which follows its trend."""
        if not self.volatility:
            return PriceOfRisk()
        length, speed = 1 / self.steps_per_year, self.mean_reversion - self.risk_premium
        return PriceOfRisk(
            size=float(self.risk_premium / self.volatility * np.sqrt(length)),
            slope=float(np.exp(-speed * length / 2)),
            level=float(self.factor.inflow * decay_integral(speed, length / 2)),
        )

    def simulate(self, curve: Curve, noise: Noise, maturities: int) -> RealWorldPaths:
        neutral, premium = self._diffuse(curve, noise, maturities, self._price_of_risk())
        price_of_risk = premium * np.sqrt(self.steps_per_year)
        log_ratio = -np.sum(price_of_risk * noise.substeps("rates") + premium**2 / 2, axis=2)
        likelihood_ratio = np.exp(np.pad(np.cumsum(log_ratio, axis=1), ((0, 0), (1, 0))))
        return RealWorldPaths(
            deflator=likelihood_ratio * neutral.deflator,
            zero_coupon=neutral.zero_coupon,
            bank_account=1 / neutral.deflator,
            price_of_risk=price_of_risk,
            risky_assets=self.replaced_indices,
        )
