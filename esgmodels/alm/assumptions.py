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
    """The weight of the ten-year rate. With no weight given it is 100, and otherwise 0."""
    one_year_pct: Weight | None = None
    """The weight of the one-year rate."""
    last_credited_pct: Weight | None = None
    """The weight of the model point's own rate of the year before."""
    spread_pct: float = Field(default=0.0, ge=-10, le=10)
    """Added to their weighted sum."""
    floor_pct: float | None = Field(default=None, ge=-10, le=20)
    """The least rate. It applies last."""
    largest_change_pct: Percent | None = None
    """From the rate credited the year before."""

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
    """Whether the PPB, and then the margin, serve to reach the target rate."""
    minimum_margin_pct: Percent = 0.0
    """Of opening reserves: the margin that `"reserve_and_margin"` keeps."""
    target_rate: RateSettings = RateSettings()
    leavers_share_pct: Percent = 0.0
    """The share of last year's credited rate that leavers get."""
    expiring_reserve: Literal["on_top", "replaces"] = "on_top"
    """Whether a vintage of the PPB that expires comes on top of the year's bonus, or pays it."""
    realise_gains_pct: Percent = 0.0
    """The share of unrealised gains that may be realised to approach the target."""
    impairment: bool = False
    """Whether the PDD is made."""
    social_levy_pct: Percent = 0.0
    """Taken from euro interest as it is credited."""
    reinvestment_maturity_years: int = Field(default=10, ge=1, le=50)
    """Of the bonds that are bought."""
    dividend_yield_pct: Percent = 2.0
    """The part of equity's total return that is paid as income."""
    rental_yield_pct: Percent = 2.0
    """The same for property."""
    unit_linked_equity_pct: Percent = 60.0
    """The share of units in equity, where a model point states no mix."""
    unit_linked_property_pct: Percent = 0.0
    """The same for property. The rest is cash."""
    target_weights_pct: dict[str, Percent | Annotated[list[Percent], Field(min_length=1)]] | None = None
    """By class or further index: a number, or a list by year whose last figure holds. By default, the opening
    weights."""
    legal_financial_share_pct: Percent = 85.0
    """Of policyholders' financial income, in the French legal minimum."""
    legal_technical_share_pct: Percent = 90.0
    """Of a technical profit, in the same."""
    terminal_gain_share_pct: Percent = 85.0
    """Of policyholders' part of the gains that are left at the horizon."""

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
    """The gap to the expected rate below which extra lapses are at their maximum."""
    beta_pct: float
    """The gap from which there are none."""
    gamma_pct: float
    """The gap from which lapses fall."""
    delta_pct: float
    """The gap above which they are at their minimum."""
    minimum_pct: float = Field(ge=-100, le=0)
    """The largest fall, as a negative rate."""
    maximum_pct: Percent
    """The largest extra rate."""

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
    """A named law, or a table of the six keys below."""
    expected_rate: RateSettings = RateSettings()
    inflation_lapse_pct: list[tuple[float, float]] = []
    """Pairs of inflation and an extra lapse rate."""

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
    """A year, of euro reserves."""
    unit_linked_pct: Percent = 0.0
    """A year, of unit-linked reserves."""
    per_policy: float = Field(default=0.0, ge=0)
    """A year, in today's money."""
    fixed: float = Field(default=0.0, ge=0)
    """A year, in today's money. No lapse sheds it."""
    benefit_pct: Percent = 0.0
    """Of each benefit."""
    investment_pct: Percent = 0.0
    """A year, of the market value of all but unit-linked assets."""
    index_rates: bool | None = None
    """Whether the rates on reserves also follow prices. Unset, they do, and the run warns. We advise
    `false`."""


class ProjectionSettings(Section):
    """`[projection]`"""

    timing: Literal["year_end", "mid_year"] = "year_end"
    """When exits and premiums fall."""
    indexation_lag_months: float = Field(default=0.0, ge=0, le=12)
    """Of indexed bonds. French ones have 3."""
