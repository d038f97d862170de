"""The columns of each input table. A name carries its unit."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from esgmodels.io.tables.cells import Cell, CellError, is_number, label
from esgmodels.io.tables.ratings import rating_of, step_of


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["number", "text", "flag", "date", "period"] = "number"
    optional: bool = False
    words: Mapping[str, Any] = field(default_factory=dict)  # spellings, and what each means
    aliases: tuple[str, ...] = ()  # other headers, the preferred one first
    date: str = ""  # a column of dates that may stand for this length of time
    stand_in: str = ""  # another column, from which the reader can work this one out
    read: Callable[[Cell], Cell] | None = None  # what a cell that is not blank means; it may raise CellError


@dataclass(frozen=True)
class Layout:
    columns: tuple[Column, ...]
    alternatives: tuple[tuple[str, ...], ...] = ()  # groups of optional columns, one of which is needed
    key: tuple[str, ...] = ()  # the columns that no two rows share

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def headers(self) -> list[Column]:
        """Its columns, and the dates that may stand for some."""
        dates = (Column(c.date, "date", True, dict.fromkeys(c.words, NEVER)) for c in self.columns if c.date)
        return [*self.columns, *dates]


def _numbers(*names: str, optional: bool = False) -> tuple[Column, ...]:
    return tuple(Column(name, optional=optional) for name in names)


def _words(**spellings: str) -> dict[str, str]:
    return {
        word: meaning for meaning, words in spellings.items() for word in [meaning.lower(), *words.split()]
    }


def _choice(name: str, **spellings: str) -> Column:
    """An optional column of text, which must be one of these."""
    words = _words(**spellings)

    def read(cell: Cell) -> Cell:
        if label(cell) not in words:
            raise CellError(f"must be one of {', '.join(filter(None, spellings))}")
        return words[label(cell)]

    return Column(name, "text", optional=True, read=read)


def _coupon(cell: Cell) -> Cell:
    if (
        isinstance(cell, str)
        and not is_number(cell)
        and re.search(r"[A-Za-z].*[-+] ?\d|(?i:ibor|estr|cms)", cell)
    ):
        raise CellError(
            "must be a number. For a floating coupon, give its margin here, and the class floating_bond or "
            'rate_type "floating"'
        )
    return cell


NEVER = "9999-12-31"  # a perpetual's maturity
_PERPETUAL = dict.fromkeys(("perp", "perpetual", "perpetuel", "perpetuelle"), 8000.0)
_NONE = {"": "none no non n false"}
_RATE_TYPE = _choice(
    "rate_type",
    fixed="fixe fix variable zero zero_coupon",  # TPT calls a bond variable while its coupon is still fixed
    floating="float floater frn flottant",
    indexed="inflation_linked inflation index_linked indexe",
)
_STEP = Column("credit_quality_step", optional=True, read=step_of)
_NAMES = tuple(
    Column(name, "text", optional=True) for name in ("issuer_group", "issuer_code", "issuer_group_code")
)
CHANGES = ("change_interest_up", "change_interest_down", "change_equity", "change_currency")
FUND_MIX = ("fund_equity_pct", "fund_property_pct", "fund_government_pct", "fund_corporate_pct")
# What an inventory may add to a plain table of assets.
INVENTORY = (
    Column("cic", "text", optional=True),
    *_NAMES,
    _choice(
        "issuer_type", state="government sovereign", regional="local", supranational="", company="corporate"
    ),
    *(Column(name, optional=True, read=rating_of) for name in ("rating", "rating_2", "rating_3")),
    _RATE_TYPE,
    Column("call_years", optional=True, date="call_date"),
    _choice("infrastructure", project="projet", corporate="", **_NONE),
    _choice(
        "securitisation", senior_sts="", sts="", senior="", other="non_sts", resecuritisation="", **_NONE
    ),
    *(Column(name, "flag", optional=True) for name in ("state_guarantee", "unit_linked", "diversified")),
    *_numbers(*CHANGES, *FUND_MIX, "duration_years", optional=True),
    *_numbers(
        "acquisition_value", "accrued_interest", "clean_price", "quantity", "unit_price", optional=True
    ),
)
_CLASSES = _words(government_bond="", corporate_bond="", indexed_bond="", property="", cash="")
_CLASSES |= _words(equity_type1="equity_type_1", equity_type2="equity_type_2")
_CLASSES |= _words(floating_bond="", fund="", securitisation="securitization", derivative="", receivable="")
_WEIGHT = Column("weight", optional=True)
_VOLATILITY = (
    Column("normal_vol_bp", optional=True),
    Column("lognormal_vol_pct", optional=True, aliases=("shifted_lognormal_vol_pct", "black_vol_pct")),
    Column("shift_pct", optional=True),
    _WEIGHT,
)
_EITHER_VOLATILITY = (("normal_vol_bp",), ("lognormal_vol_pct",))
_SWAPS = Layout(_numbers("maturity_years", "rate_pct"), key=("maturity_years",))
_DATE = Column("date", "period", aliases=("dates", "time_period"))
SEXES = _words(
    M="h male males homme hommes man men masculin", F="female females femme femmes woman women feminin"
)
_PRODUCT = Column("product", "text", optional=True)
CONTRACTS = ("model_points", "annuities")  # the layouts that may have a row for each policy
DAYS_A_YEAR = 365.25
NEARLY_WHOLE_YEARS = 0.025  # the leap days of thirty years, and a weekend
PAST_DATES = ("birth_date", "start_date")  # counted to the valuation date; others are counted from it

LAYOUTS = {
    "model_points": Layout(
        (
            Column("id", "text"),
            Column("policies"),
            Column("sex", "text", words=SEXES),
            Column("age", date="birth_date"),
            Column("seniority_years", date="start_date"),
            *_numbers("euro_reserve", "unit_linked_reserve", "guaranteed_rate_pct", "profit_share_pct"),
            *_numbers("euro_loading_pct", "unit_linked_loading_pct", "last_credited_rate_pct"),
            _PRODUCT,
            *_numbers("guarantee_years", "later_guaranteed_rate_pct", optional=True),
            Column("guarantee_basis", "text", optional=True, words=_words(net="nette", gross="brut brute")),
            Column("term_years", optional=True, date="term_date"),
            *_numbers("exit_charge_pct", "commission_pct", "mortality_pct", optional=True),
            *_numbers("premium", "premium_years", "premium_euro_pct", "premium_loading_pct", optional=True),
            *_numbers("unit_linked_equity_pct", "unit_linked_property_pct", optional=True),
        ),
        key=("id",),
    ),
    "annuities": Layout(
        (
            Column("id", "text"),
            Column("policies"),
            Column("sex", "text", words=SEXES),
            Column("age", date="birth_date"),
            *_numbers("annuity", "technical_rate_pct"),
            *_numbers("profit_share_pct", "reserve", "mortality_pct", optional=True),
            _PRODUCT,
        ),
        key=("id",),
    ),
    "assets": Layout(
        (
            Column("id", "text"),
            Column("asset_class", "text", words=_CLASSES, stand_in="cic"),
            Column("issuer", "text", optional=True),
            _STEP,
            Column("maturity_years", optional=True, words=_PERPETUAL, date="maturity_date"),
            Column("coupon_pct", optional=True, read=_coupon),
            Column("nominal", optional=True),
            *_numbers("book_value", "market_value"),
            Column("index_ratio", optional=True),
            *(Column(name, "text", optional=True) for name in ("index", "currency", "country")),
            *(Column(name, "flag", optional=True) for name in ("spread_exempt", "strategic", "covered")),
            *INVENTORY,
        )
    ),
    "funds": Layout(  # io/assets/tpt.py gives each one's field
        (
            Column("fund", "text"),
            Column("date", "date"),
            Column("share"),
            *(
                Column(name, "text", optional=True)
                for name in ("fund_currency", "currency", "id", "name", "cic")
            ),
            *(
                Column(name, "date", optional=True)
                for name in ("reporting_date", "maturity_date", "call_date")
            ),
            *_numbers("net_assets", "share_price", "value", "local_value", "nominal", optional=True),
            *_numbers("exposure_share", "coupon_pct", "margin_pct", "redemption", optional=True),
            *_numbers("duration_years", "spread_duration_years", "expected_duration_years", optional=True),
            *_numbers("charge_up", "charge_down", "charge_type1", "charge_type2", optional=True),
            *(Column(name, "flag", optional=True) for name in ("has_charges", "state_guarantee")),
            *(
                Column(name, "text", optional=True)
                for name in ("issuer", "country", "contract", "underlying_cic")
            ),
            *(
                Column(name, "text", optional=True)
                for name in ("listing_zone", "redemption_type", "category")
            ),
            *(Column(f"{name}_code", "text", optional=True) for name in ("covered", "securitisation")),
            *(Column(f"{name}_code", "text", optional=True) for name in ("infrastructure", "type1")),
            *_NAMES,
            _RATE_TYPE,
            _STEP,
        )
    ),
    "mortality": Layout(
        (
            Column("age"),
            *_numbers("male_lx", "female_lx", "male_qx", "female_qx", optional=True),
            Column("sex", "text", optional=True, words=SEXES),
            *_numbers("qx", "lx", "birth_year", optional=True),
        ),
        (("male_lx", "female_lx"), ("male_qx", "female_qx"), ("sex", "qx"), ("sex", "lx")),
        key=("age", "sex", "birth_year"),
    ),
    "lapses": Layout(
        (
            *_numbers("seniority_years", "lapse_rate_pct"),
            *_numbers("age", "withdrawal_rate_pct", optional=True),
            _PRODUCT,
        ),
        key=("seniority_years", "age", "product"),
    ),
    "curve": Layout(
        (
            Column("maturity_years"),
            *_numbers(
                "spot_rate", "spot_rate_pct", "spot_rate_with_va", "spot_rate_with_va_pct", optional=True
            ),
        ),
        (("spot_rate",), ("spot_rate_pct",)),
        key=("maturity_years",),
    ),
    "swaps": _SWAPS,
    "inflation_swaps": _SWAPS,
    "swaptions": Layout(
        (*_numbers("expiry_years", "tenor_years"), Column("strike_offset_bp", optional=True), *_VOLATILITY),
        _EITHER_VOLATILITY,
        key=("expiry_years", "tenor_years", "strike_offset_bp"),
    ),
    "caps": Layout(
        (*_numbers("maturity_years", "index_months", "strike_pct"), *_VOLATILITY),
        _EITHER_VOLATILITY,
        key=("maturity_years", "strike_pct", "index_months"),
    ),
    "inflation_options": Layout(
        (
            Column("kind", "text", words=_words(zero_coupon="zc", year_on_year="yoy")),
            Column("side", "text", words=_words(cap="", floor="")),
            *_numbers("maturity_years", "strike_pct", "premium_bp"),
            _WEIGHT,
        ),
        key=("maturity_years", "strike_pct", "kind", "side"),
    ),
    "equity_options": Layout(
        (*_numbers("expiry_years", "strike_over_forward", "black_vol_pct"), _WEIGHT),
        key=("expiry_years", "strike_over_forward"),
    ),
    "history": Layout(
        (_DATE, Column("index", aliases=("adj_close", "close", "px_last", "value", "obs_value"))),
        key=("date",),
    ),
    "rate_history": Layout((_DATE, Column("rate_pct")), key=("date",)),
    "swap_history": Layout((_DATE, *_numbers("maturity_years", "rate_pct")), key=("date", "maturity_years")),
}
# The tables of one day's market.
DATED = ("curve", "swaps", "inflation_swaps", "swaptions", "caps", "inflation_options", "equity_options")

# What one of each unit is worth, in decimals, currency units or years.
UNITS = {
    "decimal": 1.0,
    "pct": 0.01,
    "bp": 1e-4,
    "per_mille": 1e-3,
    "thousands": 1e3,
    "millions": 1e6,
    "years": 1.0,
    "months": 1 / 12,
}
_DECIMALS = (
    "spot_rate",
    "spot_rate_with_va",
    "male_qx",
    "female_qx",
    "qx",
    "strike_over_forward",
    "index_ratio",
    "clean_price",
    *("share", "exposure_share", "redemption", "charge_up", "charge_down", "charge_type1", "charge_type2"),
)


def unit_of(column: str) -> str | None:
    """None for an amount or a count."""
    suffix = column.rpartition("_")[2]
    return "decimal" if column in _DECIMALS else suffix if suffix in UNITS else None


def units_for(column: str) -> tuple[str, ...]:
    """The units that a user's own column may be in."""
    unit = unit_of(column)
    if unit in ("years", "months"):
        return ("years", "months")
    return ("decimal", "pct", "bp", "per_mille") if unit else ("thousands", "millions")
