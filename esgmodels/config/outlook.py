"""`[plan]` and `[distribution]`: the settings of the two forward views."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, field_validator

from esgmodels.alm.assumptions import Percent
from esgmodels.arrays import Floats
from esgmodels.section import Section


def _listed(given: Any) -> Any:
    return given if isinstance(given, list) else [given]


# By year from 1. A number alone is the first year's.
BasisPoints = Annotated[list[Annotated[float, Field(ge=-1000, le=1000)]], BeforeValidator(_listed)]
Changes = Annotated[list[Annotated[float, Field(gt=-100, le=500)]], BeforeValidator(_listed)]
Amounts = Annotated[list[Annotated[float, Field(ge=0)]], BeforeValidator(_listed)]
Premium = Annotated[float, Field(ge=-20, le=20)]


def by_year(given: list[float], years: int) -> Floats:
    """Years that the list does not reach have nothing."""
    return np.pad(np.array(given, dtype=float), (0, years))[:years]


class Moves(Section):
    """`[plan.scenarios.NAME]`: what happens within each year, on top of the central path. Each move lasts."""

    rates_bp: BasisPoints = []
    equity_pct: Changes = []
    property_pct: Changes = []
    corporate_spread_bp: BasisPoints = []
    sovereign_spread_bp: BasisPoints = []
    inflation_bp: BasisPoints = []
    rate_volatility_pct: Changes = []
    equity_volatility_pct: Changes = []
    lapses_pct: Changes = []
    extra_lapses_pct: Annotated[
        list[Percent], BeforeValidator(_listed)
    ] = []  # of policies, in that year alone
    expenses_pct: Changes = []
    new_business_pct: Annotated[list[Annotated[float, Field(ge=-100, le=500)]], BeforeValidator(_listed)] = []
    dividends: Amounts | None = None  # in place of the plan's, and of its payout
    capital_raised: Amounts | None = None


class NewBusiness(Section):
    """`[plan.new_business.PRODUCT]`. A term that is not given is that of the product's newest model point."""

    premium: Annotated[Amounts, Field(min_length=1)]  # by year; the last holds from there on
    premium_per_policy: float | None = Field(default=None, gt=0)
    age: float | None = Field(default=None, ge=0, le=110)
    euro_pct: Percent | None = None
    guaranteed_rate_pct: float | None = Field(default=None, ge=0, le=10)
    term_years: float | None = Field(default=None, gt=1)
    premium_loading_pct: Percent | None = None
    acquisition_cost_pct: Percent = 0.0


class PlanSettings(Section):
    years: int = Field(default=5, ge=1, le=30)
    equity_premium_pct: Premium = 4.0  # over the one-year rate; further indices take it too
    property_premium_pct: Premium = 2.5
    corporate_premium_pct: Premium = 0.0
    sovereign_premium_pct: Premium = 0.0
    new_business: dict[str, NewBusiness] = {}
    payout_pct: Percent = 0.0  # of each year's profit after tax
    dividends: Amounts = []  # on top of that
    capital_raised: Amounts = []
    corporate_purchases_pct: dict[str, Percent] = {}  # by credit quality step
    va_corporate_weight_pct: Percent = 40.0  # in the VA's reference portfolio
    va_sovereign_weight_pct: Percent = 30.0
    rules_change: bool = True
    limit_pct: float | None = Field(default=None, ge=10, le=1000)  # the user's own, on the solvency ratio
    scenarios: dict[str, Moves] = {}

    @field_validator("corporate_purchases_pct")
    @classmethod
    def _by_step(cls, given: dict[str, float]) -> dict[str, float]:
        if given and (given.keys() - set("0123456") or abs(sum(given.values()) - 100) > 1e-6):
            raise ValueError(
                "give steps from 0 to 6 with shares that add up to 100, such as { 2 = 60, 3 = 40 }"
            )
        return given

    def risk_premium(self, index: str) -> float:
        return (self.property_premium_pct if index == "property" else self.equity_premium_pct) / 100


class DistributionSettings(Section):
    """Its risk premiums are those of `[plan]`."""

    fitting_states: int = Field(default=32_768, ge=1024, le=2**20)  # each has two paths
    tail_states: int = Field(default=128, ge=8, le=4096)
    tail_paths: int = Field(default=1024, ge=16, le=65_536, multiple_of=2)
    reverse_stress: bool = True
