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
    curve: Source | None = None
    swaps: Sources | None = None
    country: str = "EUR"
    currency: str = "EUR"
    volatility_adjustment: bool = False
    va_bp: float | None = Field(default=None, ge=-100, le=500)
    ufr_pct: float | None = Field(default=None, ge=0.5, le=10)
    credit_adjustment_bp: float | None = Field(default=None, ge=0, le=100)
    extrapolation: Literal["smith_wilson", "smoothing_point"] | None = None  # of the curve given
    symmetric_adjustment_pct: Adjustment | dict[datetime.date, Adjustment]
    swaptions: Sources | None = None
    caps: Sources | None = None
    inflation_swaps: Sources | None = None
    inflation_options: Sources | None = None
    equity_options: Sources | None = None
    history: dict[str, Sources] = {}
    tickers: dict[str, dict[str, Value]] = {}
    max_quote_age_days: int = Field(default=7, ge=0)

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
    breakeven_rates: list[float]

    @property
    def curves(self) -> tuple[Curve, Curve]:
        return Curve(np.array(self.spot_rates)), Curve(np.array(self.breakeven_rates))


class PortfolioSettings(Section):
    model_points: Sources | None = None
    annuities: Sources | None = None
    max_model_points: int | None = Field(default=None, ge=1)
    assets: Sources
    funds: Sources | None = None  # TPT files, by path or pattern
    mortality: Sources
    lapses: Sources | None = None
    profit_sharing_reserve: list[Amount] = Field(default=[], max_length=RESERVE_YEARS)
    capitalisation_reserve: Amount = 0.0
    liquidity_risk_reserve: Amount = 0.0
    priced_on: PricingCurves | None = None  # of the market values; the bonds then move to the close's curves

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
    euro_reserve: Amount | None = None
    unit_linked_reserve: Amount | None = None
    book_assets: Amount | None = None
    market_assets: Amount | None = None
    tolerance_pct: Percent = 0.05
    scale_reserves: bool = False
    other_assets: Amount = 0.0
    overdue_receivables: Amount = (
        0.0  # the part of other_assets that intermediaries owe for over three months
    )
    other_liabilities: Amount = 0.0
    foreseeable_dividends: Amount = 0.0

    @model_validator(mode="after")
    def _has_totals(self) -> Self:
        if self.scale_reserves and self.euro_reserve is None and self.unit_linked_reserve is None:
            raise ValueError("scale_reserves needs euro_reserve or unit_linked_reserve to scale to")
        if self.overdue_receivables > self.other_assets:
            raise ValueError("overdue_receivables is a part of other_assets, and cannot exceed it")
        return self


class IndexSettings(Section):
    vol_pct: Volatility
    yield_pct: Percent = 0.0


class ScenarioSettings(Section):
    count: int = Field(default=4096, ge=1, le=limits.SCENARIOS)
    precision_pts: float | None = Field(default=None, gt=0)
    max_count: int = Field(default=65_536, ge=1, le=limits.SCENARIOS)
    control_variates: bool = False
    horizon_years: int = Field(default=50, ge=1, le=limits.HORIZON_YEARS)
    seed: int = Field(default=1, ge=0, lt=2**63)
    sampling: Method = "sobol"
    deterministic: bool = False
    file: Source | None = None
    rates: str = registry.DEFAULTS["rates"]
    inflation: str = registry.DEFAULTS["inflation"]
    equity: str = registry.DEFAULTS["equity"]
    credit: Literal["none", "cir"] = "none"
    constant_inflation_pct: float | None = Field(default=None, ge=-10, le=30)
    equity_vol_pct: Volatility | None = None
    property_vol_pct: Volatility | None = None
    indices: dict[str, IndexSettings] = {}
    correlations: dict[str, Annotated[float, Field(ge=-1, le=1)]] = {}
    correlations_from_history: bool = False
    history_years: float | None = Field(default=None, gt=0)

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
    tier2: Amount = 0.0
    tier3: Amount = 0.0


class SolvencySettings(Section):
    rules: str | None = None
    overrides: dict[str, Any] = {}
    phase_in_year: int | None = Field(default=None, ge=1)
    va_sensitivity_ratio: float | None = Field(default=None, ge=0, le=1)
    without_va: bool = False
    tax_rate_pct: Percent = 25.825
    risk_margin_driver: Literal["bel", "reserves"] = "bel"
    earned_premiums: Amount = 0.0
    previous_earned_premiums: Amount = 0.0
    unit_linked_expenses: Amount | None = None
    surplus_funds_pct: Percent = 0.0
    share_capital: Amount = 0.0
    subordinated_debt: SubordinatedDebt = SubordinatedDebt()

    @field_validator("rules", mode="before")
    @classmethod
    def _known_rules(cls, given: Any) -> Any:
        if given is not None and str(given) not in RULE_SETS:
            raise ValueError(f"unknown rule set '{given}'. Choose from: {', '.join(RULE_SETS)}")
        return None if given is None else str(given)


class CheckSettings(Section):
    accept: list[str] = []  # plausibility checks, by name, to take as warnings
    rate_move_bp: float = Field(default=75.0, gt=0)  # since the previous stored close
    volatility_move_pct: float = Field(default=30.0, gt=0)
    amount_move_pct: float = Field(default=10.0, gt=0)
    suites: dict[str, list[str]] = {}  # the user's own, as JSON files, by table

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
    rate_volatility_pct: float = Field(default=0.0, gt=-100, le=500)
    inflation_bp: float = Field(default=0.0, ge=-500, le=1000)
    equity_values_pct: float = Field(default=0.0, ge=-100, le=500)
    property_values_pct: float = Field(default=0.0, ge=-100, le=500)
    allocation_pct: dict[str, Percent] = {}
    indexed_bond_maturity_years: int = Field(default=10, ge=1, le=50)


class Settings(Section):
    valuation_date: datetime.date
    label: str = ""
    illustrative: bool = False  # made-up data, which every summary then says
    market: MarketSettings
    portfolio: PortfolioSettings
    accounts: Accounts = Accounts()
    scenarios: ScenarioSettings
    models: dict[str, dict[str, Any]] = {}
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
