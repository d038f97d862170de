"""Management rules, policyholder behaviour and expenses, as close.toml states them."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from esgmodels.arrays import Floats
from esgmodels.section import Section

RESERVE_YEARS = 8  # a vintage of the profit-sharing reserve is paid out within this time

Percent = Annotated[float, Field(ge=0, le=100)]
Weight = Annotated[float, Field(ge=0, le=200)]


class RateSettings(Section):
    """A rate made of others. Without any weight, it follows the ten-year rate."""

    ten_year_pct: Weight | None = None
    one_year_pct: Weight | None = None
    last_credited_pct: Weight | None = None
    spread_pct: float = Field(default=0.0, ge=-10, le=10)
    floor_pct: float | None = Field(default=None, ge=-10, le=20)
    largest_change_pct: Percent | None = None  # from the rate credited the year before

    @property
    def weights(self) -> list[float]:
        given = [self.ten_year_pct, self.one_year_pct, self.last_credited_pct]
        return [1.0, 0.0, 0.0] if given == [None] * 3 else [(weight or 0.0) / 100 for weight in given]

    @model_validator(mode="after")
    def _in_percent(self) -> Self:
        if 0 < sum(self.weights) <= 0.02:
            raise ValueError("the weights are in percent, such as 50 for a half")
        return self


class Management(Section):
    """`[management]`"""

    crediting: Literal["contractual", "reserve", "reserve_and_margin"] = "reserve"
    minimum_margin_pct: Percent = 0.0  # of opening reserves, for "reserve_and_margin"
    target_rate: RateSettings = RateSettings()
    leavers_share_pct: Percent = 0.0  # of last year's credited rate
    expiring_reserve: Literal["on_top", "replaces"] = "on_top"
    realise_gains_pct: Percent = 0.0
    impairment: bool = False
    social_levy_pct: Percent = 0.0
    reinvestment_maturity_years: int = Field(default=10, ge=1, le=50)
    dividend_yield_pct: Percent = 2.0
    rental_yield_pct: Percent = 2.0
    unit_linked_equity_pct: Percent = 60.0
    unit_linked_property_pct: Percent = 0.0
    target_weights_pct: dict[str, Percent | Annotated[list[Percent], Field(min_length=1)]] | None = None
    legal_financial_share_pct: Percent = 85.0
    legal_technical_share_pct: Percent = 90.0
    terminal_gain_share_pct: Percent = 85.0

    @model_validator(mode="after")
    def _weights_add_up(self) -> Self:
        if self.target_weights_pct is not None:
            years = max((np.size(weights) for weights in self.target_weights_pct.values()), default=1)
            totals = sum(
                (self.target_weights(name, years) for name in self.target_weights_pct), np.zeros(years)
            )
            wrong = np.abs(totals - 1) > 1e-6
            if wrong.any():
                year = wrong.argmax()
                raise ValueError(
                    f"target_weights_pct add up to {100 * totals[year]:g} in year {year + 1}, not 100"
                )
        return self

    def target_weights(self, name: str, years: int) -> Floats:
        """The user's weight of a class at the end of years 1, 2... The last one given holds from there on."""
        given = np.atleast_1d(np.array((self.target_weights_pct or {}).get(name, 0.0), dtype=float))
        return given[np.minimum(np.arange(years), given.size - 1)] / 100


class LapseLaw(Section):
    """Extra lapses against the credited rate less the expected one.

    They are `maximum` below `alpha`, nil from `beta` to `gamma`, `minimum` above `delta`, linear between.
    """

    alpha_pct: float
    beta_pct: float
    gamma_pct: float
    delta_pct: float
    minimum_pct: float = Field(ge=-100, le=0)
    maximum_pct: Percent

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.alpha_pct < self.beta_pct <= self.gamma_pct < self.delta_pct:
            raise ValueError("the thresholds must rise: alpha < beta <= gamma < delta")
        return self


# The French supervisor's 2013 national guidance (ONC), in the order of LapseLaw's fields.
_LAWS = {
    "ceiling": (-4, 0, 1, 4, -4, 40),
    "floor": (-6, -2, 1, 2, -6, 20),
    "midpoint": (-5, -1, 1, 3, -5, 30),
    "none": (-5, -1, 1, 3, 0, 0),
}


class Behaviour(Section):
    """`[behaviour]`"""

    dynamic_lapses: Literal["midpoint", "floor", "ceiling", "none"] | LapseLaw = "midpoint"
    expected_rate: RateSettings = RateSettings()
    inflation_lapse_pct: list[tuple[float, float]] = []  # (inflation, extra lapse rate)

    @field_validator("inflation_lapse_pct")
    @classmethod
    def _rising(cls, points: list[tuple[float, float]]) -> list[tuple[float, float]]:
        if np.any(np.diff([inflation for inflation, _ in points]) <= 0):
            raise ValueError("the inflation rates must rise from one point to the next")
        return points

    @property
    def law(self) -> LapseLaw:
        if isinstance(self.dynamic_lapses, LapseLaw):
            return self.dynamic_lapses
        return LapseLaw(**dict(zip(LapseLaw.model_fields, _LAWS[self.dynamic_lapses], strict=True)))

    def inflation_lapses(self, price_index: Floats, past: tuple[float, ...] = ()) -> Floats:
        """The add-on in each year, from mean inflation over the last three years, or fewer at the start."""
        add_on = np.zeros_like(price_index)
        if self.inflation_lapse_pct:
            yearly = price_index[:, 1:] / price_index[:, :-1] - 1
            yearly = np.hstack([np.tile(past, (len(yearly), 1)), yearly])
            total = yearly.copy()
            total[:, 1:] += yearly[:, :-1]
            total[:, 2:] += yearly[:, :-2]
            mean = total / np.minimum(np.arange(1, yearly.shape[1] + 1), 3)
            inflation, lapses = np.array(self.inflation_lapse_pct).T / 100
            add_on[:, 1:] = np.where(mean < 0, 0.0, np.interp(mean, inflation, lapses))[:, len(past) :]
        return add_on


class Expenses(Section):
    """`[expenses]`: a year, in today's money."""

    euro_pct: Percent = 0.0
    unit_linked_pct: Percent = 0.0
    per_policy: float = Field(default=0.0, ge=0)
    fixed: float = Field(default=0.0, ge=0)
    benefit_pct: Percent = 0.0
    investment_pct: Percent = 0.0
    index_rates: bool | None = None  # None is true, and the run then says so


class ProjectionSettings(Section):
    """`[projection]`"""

    timing: Literal["year_end", "mid_year"] = "year_end"
    indexation_lag_months: float = Field(default=0.0, ge=0, le=12)
