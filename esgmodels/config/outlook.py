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
    """Moves of the whole curve, by year. Here and below, a number alone is the first year's."""
    equity_pct: Changes = []
    """Moves of equity and of further indices."""
    property_pct: Changes = []
    """Moves of property."""
    corporate_spread_bp: BasisPoints = []
    """Moves of companies' spreads."""
    sovereign_spread_bp: BasisPoints = []
    """Moves of states' spreads."""
    inflation_bp: BasisPoints = []
    """Moves of realised and expected inflation."""
    rate_volatility_pct: Changes = []
    """Relative changes of swaption and cap volatilities."""
    equity_volatility_pct: Changes = []
    """Relative changes of equity volatility."""
    lapses_pct: Changes = []
    """Relative changes of structural lapse and withdrawal rates."""
    extra_lapses_pct: Annotated[list[Percent], BeforeValidator(_listed)] = []
    """The share of policies that also surrender, in that year alone."""
    expenses_pct: Changes = []
    """Relative changes of all expenses."""
    new_business_pct: Annotated[list[Annotated[float, Field(ge=-100, le=500)]], BeforeValidator(_listed)] = []
    """Relative changes of the premiums sold."""
    dividends: Amounts | None = None
    """By year, in place of the plan's dividends and of its payout."""
    capital_raised: Amounts | None = None
    """By year, in place of the plan's."""


class NewBusiness(Section):
    """`[plan.new_business.PRODUCT]`. A term that is not given is that of the product's newest model point."""

    premium: Annotated[Amounts, Field(min_length=1)]
    """The single premiums sold, by year. The last figure holds from there on."""
    premium_per_policy: float | None = Field(default=None, gt=0)
    """By default, the product's mean reserve."""
    age: float | None = Field(default=None, ge=0, le=110)
    """At entry. By default, the product's mean."""
    euro_pct: Percent | None = None
    """The share that goes into the euro fund. By default, the product's."""
    guaranteed_rate_pct: float | None = Field(default=None, ge=0, le=10)
    """By default, that of the product's newest model point."""
    term_years: float | None = Field(default=None, gt=1)
    """Likewise."""
    premium_loading_pct: Percent | None = None
    """Likewise."""
    acquisition_cost_pct: Percent = 0.0
    """Of the premium."""


class PlanSettings(Section):
    years: int = Field(default=5, ge=1, le=30)
    """The year-ends that are valued."""
    equity_premium_pct: Premium = 4.0
    """What equity and further indices earn a year over the one-year rate."""
    property_premium_pct: Premium = 2.5
    """The same for property."""
    corporate_premium_pct: Premium = 0.0
    """What corporate bonds earn over the risk-free ones, after losses."""
    sovereign_premium_pct: Premium = 0.0
    """The same for states' bonds."""
    new_business: dict[str, NewBusiness] = {}
    payout_pct: Percent = 0.0
    """The share of each year's profit after tax that is paid as dividends."""
    dividends: Amounts = []
    """Amounts by year, on top of that."""
    capital_raised: Amounts = []
    """Amounts by year."""
    corporate_purchases_pct: dict[str, Percent] = {}
    """The corporate bonds bought, by credit quality step, such as `{ 2 = 60, 3 = 40 }`. By default, today's
    mix."""
    va_corporate_weight_pct: Percent = 40.0
    """Of corporate bonds, in the VA's reference portfolio."""
    va_sovereign_weight_pct: Percent = 30.0
    """Of states' bonds, in the same."""
    rules_change: bool = True
    """Whether the rules change on their date."""
    limit_pct: float | None = Field(default=None, ge=10, le=1000)
    """Your own limit on the solvency ratio."""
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

    fitting_states: int = Field(default=32_768, ge=1024, le=2**20)
    """The states that the proxy is fitted on. Each has two paths."""
    tail_states: int = Field(default=128, ge=8, le=4096)
    """Those near the quantile that are valued in full."""
    tail_paths: int = Field(default=1024, ge=16, le=65_536, multiple_of=2)
    """The paths of each."""
    reverse_stress: bool = True
    """Whether to search for the state that takes the ratio to 100%."""
