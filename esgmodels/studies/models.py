"""One insurer under every generator, and under constant against stochastic inflation."""

from typing import Any

from esgmodels.config.close_file import Close
from esgmodels.errors import require_known
from esgmodels.generator import registry
from esgmodels.studies.study import Study, Variant, in_points, require_generator

_USUAL_INFLATION_PCT = 2.0


def run(
    study: Study, close: Close, models: list[str] | None = None, constant_inflation_pct: float | None = None
) -> None:
    models = [f"{name}_credit" if f"{name}_credit" in registry.CREDIT else name for name in models or ()]
    require_known(models, registry.MODELS, "--models {}", "model")
    require_generator(close)
    chosen = close.settings.scenarios
    wanted = set(models or registry.MODELS)
    rates_given = (constant_inflation_pct, chosen.constant_inflation_pct, _USUAL_INFLATION_PCT)
    rate = next(rate for rate in rates_given if rate is not None)
    constant = {"scenarios.inflation": registry.AT_A_GIVEN_RATE, "scenarios.constant_inflation_pct": rate}
    base, _ = study.base(close, "as given")

    # The default inflation and equity models go with every rate model, so only the rates differ.
    neutral: dict[str, Any] = {"scenarios.equity": registry.DEFAULTS["equity"]}
    if chosen.follows_swaps:
        neutral["scenarios.inflation"] = registry.DEFAULTS["inflation"]
    rates: list[Variant] = []
    for name in filter(wanted.__contains__, registry.RATES):
        reference = next((variant for variant in rates if not variant.error), None)
        rates.append(
            study.value(close, name, neutral | {"scenarios.rates": name}, series="rates", reference=reference)
        )
    if len(valued := [variant for variant in rates if not variant.error]) > 1:
        low, high = (pick(valued, key=lambda variant: variant.figures["bel"]) for pick in (min, max))
        spread = high.figures["bel"] / low.figures["bel"] - 1
        study.findings.append(
            f"The rate model moves the BEL by {spread:.2%}, from {low.name} to {high.name}."
        )

    constants: dict[str, Variant] = {}
    for name in (name for name in registry.INFLATION if name in wanted and name != registry.AT_A_GIVEN_RATE):
        partners = registry.INFLATION[name].goes_with or [chosen.rates]
        partner = chosen.rates if chosen.rates in partners else partners[0]
        on = {"scenarios.rates": partner}
        if partner not in constants:
            constants[partner] = study.value(
                close, f"{partner}, constant {rate:g}%", on | constant, series="inflation"
            )
        changes = on | {"scenarios.inflation": name}
        variant = study.value(
            close, f"{partner}, {name}", changes, series="inflation", reference=constants[partner]
        )
        if variant.figures and constants[partner].figures:
            change = in_points(variant.change("solvency_ratio", constants[partner]))
            study.findings.append(
                f"Against constant inflation of {rate:g}%, {name} moves the ratio by {change}."
            )

    for name in (name for name in registry.EQUITY if name in wanted and name != chosen.equity):
        study.value(close, name, {"scenarios.equity": name}, series="equity", reference=base)

    for name in filter(wanted.__contains__, registry.CREDIT):
        _with_and_without_spreads(study, close, base, name)


def _with_and_without_spreads(study: Study, close: Close, base: Variant, model: str) -> None:
    was_on = close.settings.scenarios.credit_model == model
    name, choice = ("fixed spreads", "none") if was_on else (model, model.removesuffix("_credit"))
    other = study.value(close, name, {"scenarios.credit": choice}, series="credit", reference=base)
    if other.figures:
        moving, fixed = (base, other) if was_on else (other, base)
        study.findings.append(
            f"Spreads that move change the BEL by {moving.figures['bel'] / fixed.figures['bel'] - 1:+.2%}, "
            f"and the ratio by {in_points(moving.change('solvency_ratio', fixed))}."
        )
