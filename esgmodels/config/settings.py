"""The keys of close.toml."""

import datetime
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from esgmodels.alm.assets.lines import INDEX_CLASSES, LADDER_CLASSES
from esgmodels.alm.assumptions import (
    RESERVE_YEARS,
    Behaviour,
    Expenses,
    Management,
    Percent,
    ProjectionSettings,
)
from esgmodels.calibration.parameters import ModelSettings
from esgmodels.config.outlook import DistributionSettings, PlanSettings
from esgmodels.errors import require_known, suggest
from esgmodels.generator import registry
from esgmodels.generator.validation.plan import ValidationSettings
from esgmodels.io import limits
from esgmodels.io.tables.layouts import LAYOUTS
from esgmodels.io.tables.source import Source, Sources, Value
from esgmodels.market.curve import Curve
from esgmodels.scenarios.sampling import Method
from esgmodels.section import Section, validated
from esgmodels.solvency.rule_sets import RULE_SETS, in_force
from esgmodels.solvency.rules import flatten

Amount = Annotated[float, Field(ge=0)]
Volatility = Annotated[float, Field(ge=0, le=150)] | Literal["history"]
Adjustment = Annotated[float, Field(ge=-50, le=50)]

_TABLES = [*(name for name in LAYOUTS if not name.endswith("history")), "eiopa"]


class MarketSettings(Section):
    eiopa: Source | None = None
    """EIOPA's monthly workbook or zip. One of `eiopa`, `curve` and `swaps` is required."""
    curve: Source | None = None
    """Spot rates, in place of `eiopa`."""
    swaps: Sources | None = None
    """Swap rates: for the 2027 extrapolation, or to build the curve when there is none."""
    country: str = "EUR"
    """The column of EIOPA's workbook."""
    currency: str = "EUR"
    """The reporting currency."""
    volatility_adjustment: bool = False
    """Whether liabilities are discounted with a volatility adjustment (VA)."""
    va_bp: float | None = Field(default=None, ge=-100, le=500)
    """Your own VA, in place of the published one."""
    ufr_pct: float | None = Field(default=None, ge=0.5, le=10)
    """The ultimate forward rate. By default the workbook's, or else the rule set's."""
    credit_adjustment_bp: float | None = Field(default=None, ge=0, le=100)
    """What is taken off swap rates. By default the workbook's, or else the rule set's."""
    extrapolation: Literal["smith_wilson", "smoothing_point"] | None = None
    """The method that the curve given follows. By default it is detected."""
    symmetric_adjustment_pct: Adjustment | dict[datetime.date, Adjustment]
    """Of the equity shock: a number, or a table by date such as `{ 2025-12-31 = 7.9 }`."""
    swaptions: Sources | None = None
    """Swaption volatilities."""
    caps: Sources | None = None
    """Cap volatilities."""
    inflation_swaps: Sources | None = None
    """Zero-coupon inflation swap rates."""
    inflation_options: Sources | None = None
    """Premiums of inflation caps and floors."""
    equity_options: Sources | None = None
    """Implied volatilities of equity options."""
    history: dict[str, Sources] = {}
    """Past values, for `rates`, `inflation`, `inflation_swaps`, `equity`, `property` or a further index."""
    tickers: dict[str, dict[str, Value]] = {}
    """Your own Bloomberg tickers, or families of them."""
    max_quote_age_days: int = Field(default=7, ge=0)
    """An older quote stops the run."""

    @model_validator(mode="after")
    def _one_curve(self) -> Self:
        if self.eiopa and self.curve:
            raise ValueError("give eiopa or curve, not both")
        if not (self.eiopa or self.curve or self.swaps):
            raise ValueError("the curve needs eiopa, curve or swaps")
        return self


class PricingCurves(Section):
    """Yearly spot rates, as decimals."""

    spot_rates: list[float]
    """The yearly curve, as decimals, on which the assets' market values were struck."""
    breakeven_rates: list[float]
    """The same for inflation swaps."""

    @property
    def curves(self) -> tuple[Curve, Curve]:
        return Curve(np.array(self.spot_rates)), Curve(np.array(self.breakeven_rates))


class PortfolioSettings(Section):
    model_points: Sources | None = None
    """Savings contracts, in groups or one by one. It or `annuities` is required."""
    annuities: Sources | None = None
    """Annuities in payment."""
    max_model_points: int | None = Field(default=None, ge=1)
    """A book with more rows, annuities included, is grouped into this many."""
    assets: Sources
    """The asset lines: a plain table, an inventory or S.06.02."""
    funds: Sources | None = None
    """The funds' TPT files, by path or pattern."""
    mortality: Sources
    """The life tables."""
    lapses: Sources | None = None
    """Structural lapse rates. Annuities alone need none."""
    profit_sharing_reserve: list[Amount] = Field(default=[], max_length=RESERVE_YEARS)
    """The PPB: up to eight vintages, oldest first. The last has eight years left."""
    capitalisation_reserve: Amount = 0.0
    """The réserve de capitalisation, which is a part of book equity."""
    liquidity_risk_reserve: Amount = 0.0
    """The PRE."""
    priced_on: PricingCurves | None = None
    """If given, bonds are repriced from these curves to the close's. `study movement` sets it."""

    @field_validator("profit_sharing_reserve", mode="before")
    @classmethod
    def _by_vintage(cls, given: Any) -> Any:
        if isinstance(given, int | float) and given:
            raise ValueError("give a list of up to eight vintages, oldest first")
        return given or []

    @model_validator(mode="after")
    def _has_contracts(self) -> Self:
        if not (self.model_points or self.annuities):
            raise ValueError("model_points is missing: give it, or annuities, or both")
        if self.model_points and not self.lapses:
            raise ValueError("lapses is missing, and model_points needs it")
        return self


class Accounts(Section):
    """`[accounts]`: the ledger's totals, and what it holds besides the savings book."""

    equity: float | None = None
    """The ledger's equity, with the capitalisation reserve and subordinated debt."""
    euro_reserve: Amount | None = None
    """The ledger's total, without the PPB. Annuities may be in it, unless it is scaled to."""
    unit_linked_reserve: Amount | None = None
    """The ledger's total."""
    book_assets: Amount | None = None
    """The ledger's total, with or without unit-linked assets and receivables."""
    market_assets: Amount | None = None
    """The same at market value."""
    tolerance_pct: Percent = 0.05
    """A larger gap from any total, as a share of assets, stops the run and shows both sides."""
    scale_reserves: bool = False
    """Scales the model points' reserves to the two totals. Policies, premiums and annuities stay."""
    other_assets: Amount = 0.0
    """Receivables, settled in cash at time 0. They take the type 2 default charge of 15%."""
    overdue_receivables: Amount = 0.0
    """The part of `other_assets` that intermediaries are over three months late with. It loses 90%."""
    other_liabilities: Amount = 0.0
    """Payables, settled in cash at time 0."""
    foreseeable_dividends: Amount = 0.0
    """Taken off own funds."""

    @model_validator(mode="after")
    def _has_totals(self) -> Self:
        if self.scale_reserves and self.euro_reserve is None and self.unit_linked_reserve is None:
            raise ValueError("scale_reserves needs euro_reserve or unit_linked_reserve to scale to")
        if self.overdue_receivables > self.other_assets:
            raise ValueError("overdue_receivables is a part of other_assets, and cannot exceed it")
        return self


class IndexSettings(Section):
    vol_pct: Volatility
    """A further index's volatility: a number, or `"history"`."""
    yield_pct: Percent = 0.0
    """The part of its total return that is paid as income."""


class ScenarioSettings(Section):
    count: int = Field(default=4096, ge=1, le=limits.SCENARIOS)
    """The number of scenarios; with `precision_pts`, the number to start from."""
    precision_pts: float | None = Field(default=None, gt=0)
    """Doubles the count until the ratio's standard error is at most so many points."""
    max_count: int = Field(default=65_536, ge=1, le=limits.SCENARIOS)
    """The count that doubling may not pass."""
    control_variates: bool = False
    """Corrects the means by the paths' deflated gains, which lowers their sampling error."""
    horizon_years: int = Field(default=50, ge=1, le=limits.HORIZON_YEARS)
    """The years projected."""
    seed: int = Field(default=1, ge=0, lt=2**63)
    """Of the draws."""
    sampling: Method = "sobol"
    """How the draws are made."""
    deterministic: bool = False
    """Values the certainty-equivalent path alone."""
    file: Source | None = None
    """A vendor's scenarios, in place of generated ones."""
    rates: str = registry.DEFAULTS["rates"]
    """The model of nominal rates."""
    inflation: str = registry.DEFAULTS["inflation"]
    """The model of inflation."""
    equity: str = registry.DEFAULTS["equity"]
    """The model of equity."""
    credit: Literal["none", "cir"] = "none"
    """The model of spreads. With `"none"` they are fixed."""
    constant_inflation_pct: float | None = Field(default=None, ge=-10, le=30)
    """The rate of `inflation = "constant"`."""
    equity_vol_pct: Volatility | None = None
    """A number or `"history"`. By default it is fitted to options."""
    property_vol_pct: Volatility | None = None
    """A number or `"history"`. Generated scenarios need it."""
    indices: dict[str, IndexSettings] = {}
    correlations: dict[str, Annotated[float, Field(ge=-1, le=1)]] = {}
    """Keys such as `equity_property`, between `rates`, `equity`, `property`, `inflation`, `real_rates` and
    further indices."""
    correlations_from_history: bool = False
    """Estimates those that are not given."""
    history_years: float | None = Field(default=None, gt=0)
    """The last years that volatilities and correlations are estimated on. By default, all."""

    @property
    def generated(self) -> bool:
        return not (self.deterministic or self.file)

    @property
    def credit_model(self) -> str | None:
        """Its key in `[models]`. None if spreads do not move."""
        return None if self.credit == "none" else f"{self.credit}_credit"

    @property
    def follows_swaps(self) -> bool:
        """Whether expected inflation comes from swaps."""
        return self.inflation != registry.AT_A_GIVEN_RATE

    @property
    def given_volatilities(self) -> dict[str, float | str]:
        """By index, in percent or "history". Equity is absent if it is fitted to options."""
        given: dict[str, float | str] = {}
        if self.equity == registry.AT_A_GIVEN_VOLATILITY and self.equity_vol_pct is not None:
            given["equity"] = self.equity_vol_pct
        given["property"] = self.property_vol_pct or 0.0
        return given | {name: index.vol_pct for name, index in self.indices.items()}

    @field_validator("rates", "inflation", "equity")
    @classmethod
    def _known_model(cls, name: str, info: ValidationInfo) -> str:
        known = registry.FAMILIES[str(info.field_name)]
        if name not in known:
            raise ValueError(f"unknown model '{name}'. {suggest(name, known)}")
        return name

    @field_validator("indices")
    @classmethod
    def _new_names(cls, indices: dict[str, IndexSettings]) -> dict[str, IndexSettings]:
        taken = [
            *LADDER_CLASSES,
            *INDEX_CLASSES,
            "cash",
            "rates",
            "real",
            "inflation",
            "equity",
            "breakeven",
            "deflator",
        ]
        taken += ["price_index", "zero_coupon", "curve", "scenario", "year", "index_variance"]
        for name in indices:
            if not (name.isidentifier() and name.islower()) or any(
                name == t or name.startswith(f"{t}_") for t in taken
            ):
                raise ValueError(f"'{name}' is taken or is no plain lower-case name")
        return indices

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.follows_swaps and self.constant_inflation_pct is None:
            raise ValueError(f'inflation = "{self.inflation}" needs constant_inflation_pct')
        if self.property_vol_pct is None and self.generated:
            raise ValueError('property_vol_pct is missing: give a number or "history"')
        if self.deterministic and self.file:
            raise ValueError("choose deterministic or file, not both")
        return self


class SubordinatedDebt(Section):
    tier1: Amount = 0.0
    """The part of book equity that is subordinated debt of tier 1."""
    tier2: Amount = 0.0
    """The same of tier 2."""
    tier3: Amount = 0.0
    """The same of tier 3."""


class SolvencySettings(Section):
    rules: str | None = None
    """`"2016"`, `"2027"` or `"eiopa_2020"`. By default, those in force at the valuation date."""
    overrides: dict[str, Any] = {}
    """Any regulatory figure, by its key in the rule set."""
    phase_in_year: int | None = Field(default=None, ge=1)
    """The year of the rule set's phase-in, from 1. By default there is no phase-in."""
    va_sensitivity_ratio: float | None = Field(default=None, ge=0, le=1)
    """Scales the published VA under the new extrapolation."""
    without_va: bool = False
    """Also calibrates and values on the curve without the VA."""
    tax_rate_pct: Percent = 25.825
    """The rate of corporate tax."""
    risk_margin_driver: Literal["bel", "reserves"] = "bel"
    """What future SCRs are taken to be in proportion to."""
    earned_premiums: Amount = 0.0
    """Last year's, without unit-linked ones, for operational risk."""
    previous_earned_premiums: Amount = 0.0
    """Those of the year before."""
    unit_linked_expenses: Amount | None = None
    """Last year's, for operational risk. By default from `[expenses]` and commissions."""
    surplus_funds_pct: Percent = 0.0
    """The share of the profit-sharing reserve that counts as own funds."""
    share_capital: Amount = 0.0
    """Shown apart in S.23.01."""
    subordinated_debt: SubordinatedDebt = SubordinatedDebt()

    @field_validator("rules", mode="before")
    @classmethod
    def _known_rules(cls, given: Any) -> Any:
        if given is not None and str(given) not in RULE_SETS:
            raise ValueError(f"unknown rule set '{given}'. Choose from: {', '.join(RULE_SETS)}")
        return None if given is None else str(given)


class CheckSettings(Section):
    accept: list[str] = []
    """The doubts, by name, to take as warnings."""
    rate_move_bp: float = Field(default=75.0, gt=0)
    """A larger move of rates since the previous stored close gets a warning."""
    volatility_move_pct: float = Field(default=30.0, gt=0)
    """The same for volatilities."""
    amount_move_pct: float = Field(default=10.0, gt=0)
    """The same for reserves and assets."""
    suites: dict[str, list[str]] = {}
    """Your own Great Expectations suites, as JSON files, by table."""

    @field_validator("suites", mode="before")
    @classmethod
    def _by_table(cls, given: Any) -> Any:
        """A table may be named by its whole key, such as portfolio.assets or market.history.equity."""
        if not isinstance(given, dict):
            raise ValueError('should give each table its suites, as in { assets = "ours.json" }')
        by_table: dict[str, list[Any]] = {}
        for key, paths in flatten(given):
            name = key.removeprefix("portfolio.").removeprefix("market.")
            by_table.setdefault(name, []).extend(paths if isinstance(paths, list) else [paths])
        return by_table


class WhatIf(Section):
    """Changes made to the inputs after they are checked."""

    rates_bp: float = Field(default=0.0, ge=-500, le=1000)
    """Shifts the whole curve, UFR included, and reprices the bonds."""
    rate_volatility_pct: float = Field(default=0.0, gt=-100, le=500)
    """Raises swaption and cap quotes by this share."""
    inflation_bp: float = Field(default=0.0, ge=-500, le=1000)
    """Shifts the inflation swaps' curve, and reprices the indexed bonds."""
    equity_values_pct: float = Field(default=0.0, ge=-100, le=500)
    """Moves market values, unit-linked equity included."""
    property_values_pct: float = Field(default=0.0, ge=-100, le=500)
    """The same for property."""
    allocation_pct: dict[str, Percent] = {}
    """Rescales these classes to these shares of assets. The others share the rest."""
    indexed_bond_maturity_years: int = Field(default=10, ge=1, le=50)
    """Of the par government bond that is bought if no indexed bond is held."""


class Settings(Section):
    valuation_date: datetime.date
    """The date of the close."""
    label: str = ""
    """A name for the run."""
    illustrative: bool = False
    """Makes every summary say that the data are made up."""
    market: MarketSettings
    portfolio: PortfolioSettings
    accounts: Accounts = Accounts()
    scenarios: ScenarioSettings
    models: dict[str, dict[str, Any]] = {}
    """Each model's options and parameters, under its name."""
    checks: CheckSettings = CheckSettings()
    validation: ValidationSettings = ValidationSettings()
    projection: ProjectionSettings = ProjectionSettings()
    management: Management = Management()
    behaviour: Behaviour = Behaviour()
    expenses: Expenses = Expenses()
    solvency: SolvencySettings = SolvencySettings()
    what_if: WhatIf = WhatIf()
    plan: PlanSettings = PlanSettings()
    distribution: DistributionSettings = DistributionSettings()

    def of_model(self, name: str) -> ModelSettings:
        return validated(registry.MODELS[name].Settings, self.models.get(name, {}), f"models.{name}")

    @property
    def rules(self) -> str:
        return self.solvency.rules or in_force(self.valuation_date)

    @property
    def symmetric_adjustment(self) -> float:
        given = self.market.symmetric_adjustment_pct
        return (given[self.valuation_date] if isinstance(given, dict) else given) / 100

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = self.market.symmetric_adjustment_pct
        if isinstance(given, dict) and self.valuation_date not in given:
            raise ValueError(f"market.symmetric_adjustment_pct has no figure for {self.valuation_date}")
        require_known(self.models, registry.MODELS, "models.{}", "model")
        if self.scenarios.file and self.solvency.without_va and self.market.volatility_adjustment:
            raise ValueError(
                "solvency.without_va needs generated scenarios, since a file starts from one curve"
            )
        series = ["rates", "inflation", "inflation_swaps", "equity", "property", *self.scenarios.indices]
        require_known(self.market.history, series, "market.history.{}", "series")
        require_known(
            self.checks.suites,
            [*_TABLES, *(f"history.{name}" for name in series)],
            "checks.suites.{}",
            "table",
        )
        return self
