"""Why own funds, the SCR and the ratio moved: between two closes, or between two rule sets.

Each step swaps in one more part of the later close, and is measured from the step before. The last step is
that close itself, so the steps add up to the whole change. What two parts do together falls to the later.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from esgmodels.close.build.snapshot import Snapshot
from esgmodels.config.assignments import with_changes
from esgmodels.config.close_file import Close
from esgmodels.config.inputs import read_inputs
from esgmodels.errors import InputError
from esgmodels.generator import registry
from esgmodels.solvency.rule_sets import LAWS
from esgmodels.solvency.rules import load_rules
from esgmodels.studies.study import Study, Variant, in_points

Step = tuple[str, Callable[[], Close]]

_CURVE = ["eiopa", "curve", "swaps", "country", "volatility_adjustment", "va_bp", "ufr_pct"]
_CURVE += ["credit_adjustment_bp", "extrapolation"]
_MODELS = ["rates", "equity", "credit", "equity_vol_pct", "property_vol_pct", "correlations"]
_MODELS += ["correlations_from_history", "history_years"]
_RESERVES = ("profit_sharing_reserve", "capitalisation_reserve", "liquidity_risk_reserve")
_RULES = ("rules", "overrides", "phase_in_year", "va_sensitivity_ratio")
# What is not listed belongs to "assumptions", which comes just before "rules".
_PARTS = {
    "curve": ["valuation_date", *(f"market.{key}" for key in _CURVE)],
    "volatilities": [
        *(f"market.{key}" for key in ("swaptions", "caps", "equity_options", "history")),
        *(f"scenarios.{key}" for key in _MODELS),
        *(f"models.{name}" for name in (*registry.RATES, *registry.EQUITY, *registry.CREDIT)),
    ],
    "inflation": [
        *("market.inflation_swaps", "market.inflation_options"),
        *("scenarios.inflation", "scenarios.constant_inflation_pct"),
        *(f"models.{name}" for name in registry.INFLATION),
    ],
    "assets": [
        *("portfolio.assets", "portfolio.funds", "portfolio.priced_on", "scenarios.indices"),
        *("market.symmetric_adjustment_pct", "market.currency", "accounts.other_assets"),
        "accounts.overdue_receivables",
    ],
    "liabilities": [
        *(f"portfolio.{key}" for key in ("model_points", "annuities", "max_model_points", *_RESERVES)),
        *(
            f"accounts.{key}"
            for key in ("euro_reserve", "unit_linked_reserve", "scale_reserves", "other_liabilities")
        ),
    ],
}
_RULE_PARTS = {
    "curve": ("extrapolation.", "volatility_adjustment."),
    "shocks": ("interest.", "equity.", "spread.", "concentration."),
    "correlations": ("correlation.",),
}


def run(study: Study, close: Close, to: Close | None = None, to_rules: str | None = None) -> None:
    if to is None:
        to_rules = to_rules or LAWS[-1]
        if to_rules == close.settings.rules:
            raise InputError(
                f"This close is already under rule set {to_rules}. Give a second close, or another "
                f"--to-rules."
            )
    later = (to or close).changed({"solvency.rules": to_rules} if to_rules else {})
    if unreadable := read_inputs(later, study.host.memo).unreadable:
        raise InputError("\n".join(unreadable.values()))

    start = f"close of {close.settings.valuation_date}" if to else f"rules {close.settings.rules}"
    first, snapshot = study.base(close, start)
    last = first
    for name, make in _close_steps(close, later, snapshot) if to else _rule_steps(close, later):
        try:
            step = study.value(make(), name, {}, reference=last)
        except InputError as error:  # such as two models that cannot go together; the next step holds both
            study.fail(Variant(name), error)
        else:
            last = last if step.error else step
    if study.variants[-1].error:
        study.findings.append("The last step failed, so the walk stops short of its end.")
    else:
        ratios = [f"{variant.figures['solvency_ratio']:.1%}" for variant in (first, last)]
        study.findings.append(
            f"The ratio goes from {ratios[0]} to {ratios[1]}: "
            f"{in_points(last.change('solvency_ratio', first))}."
        )
        study.findings += [note.message for note in last.curve_notes]


def _rule_steps(close: Close, later: Close) -> Iterator[Step]:
    """Each is the old rule set with more of the new one's figures as overrides."""
    own = close.settings.solvency.overrides
    old, new = (load_rules(c.settings.rules, own).figures for c in (close, later))
    overrides = {key: figure.value for key, figure in old.items() if figure.overridden}
    for name, prefixes in _RULE_PARTS.items():
        for key in (key for key in {**old, **new} if key.startswith(prefixes)):
            if key not in old or key not in new or old[key].value != new[key].value:
                overrides[key] = new[key].value if key in new else "none"
        changes = dict(overrides)
        if name == "curve" and new["extrapolation.method"].value == "smith_wilson":
            changes["interest.extrapolate_after_shock"] = False  # it cannot outlive the method that it uses
        settings = {"solvency.rules": close.settings.rules, "solvency.overrides": changes}
        yield name, partial(close.changed, settings)
    yield "risk margin", lambda: later


def _close_steps(close: Close, later: Close, first: Snapshot) -> Iterator[Step]:
    old, new = _pinned(close, later), _pinned(later, later)
    old["market"]["tickers"] |= new["market"]["tickers"]
    # Until the new assets come in, the old bonds follow the new curves, as the liabilities do.
    market = first.market.as_quoted or first.market
    curves = {"spot_rates": market.curve, "breakeven_rates": market.breakeven or first.breakeven}
    old["portfolio"].setdefault(
        "priced_on", {name: curve.spot_rates.tolist() for name, curve in curves.items()}
    )
    for total in ("equity", "book_assets", "market_assets"):  # no ledger matches a mix of two closes
        old["accounts"].pop(total, None)
    old["portfolio"].setdefault("lapses", new["portfolio"].get("lapses"))  # if only annuities were held
    keys: list[str] = []
    for name, part in _PARTS.items():
        keys = keys + part
        data = with_changes(old, {key: _value(new, key) for key in keys})
        yield name, partial(_mixed, data, keys, close, later)
    old_rules = {f"solvency.{key}": old["solvency"].get(key) for key in _RULES}
    yield "assumptions", partial(later.changed, old_rules)
    yield "rules", lambda: later


def _pinned(close: Close, later: Close) -> dict[str, Any]:
    """The settings, with all that depends on the valuation date written out."""
    settings = close.settings
    changes: dict[str, Any] = {
        "solvency.rules": settings.rules,
        "market.symmetric_adjustment_pct": 100 * settings.symmetric_adjustment,
    }
    if settings.valuation_date != later.settings.valuation_date:
        changes |= {
            f"{key}.date": source.date or settings.valuation_date for key, source in close.sources().items()
        }
    return with_changes(settings.model_dump(exclude_none=True), changes)


def _value(data: Any, key: str) -> Any:
    for part in key.split("."):
        data = (data or {}).get(part)
    return data


def _mixed(data: dict[str, Any], swapped: list[str], close: Close, later: Close) -> Close:
    mixed = Close.from_data(data)
    for key in mixed.file_names:
        owner = later if key.startswith(tuple(swapped)) or key not in close.file_names else close
        with suppress(InputError):  # a file that this step does not need
            mixed.files.update({each: owner.file(each) for each in owner.matches(key)})
    return mixed
