"""What a user must be told of the figures."""

from collections.abc import Iterator, Mapping

import numpy as np

from esgmodels.close.simulate.paths import PathResults
from esgmodels.generator.validation.plan import ValidationSettings
from esgmodels.generator.validation.verdict import Validation
from esgmodels.notes import Note, warning

_LEFT_AT_HORIZON = 0.2


def of_figures(figures: Mapping[str, float], paths: PathResults) -> Iterator[Note]:
    flows = paths.by_year["deflated_bel_flows"]
    if flows[-1] > _LEFT_AT_HORIZON * flows.sum():
        text = f"{flows[-1] / flows.sum():.0%} of the BEL is paid in the last year."
        yield warning("short_horizon", f"{text} A longer horizon would value more of the guarantees.")
    if figures["own_funds"] < 0:
        text = "Own funds are negative: liabilities exceed assets, so the solvency ratio is negative."
        yield warning("negative_own_funds", text)
    elif figures["solvency_ratio"] < 1:
        yield warning("scr_not_covered", "Eligible own funds do not cover the SCR.")
    if figures["own_funds"] >= 0 and figures["mcr_ratio"] < 1:
        floor = ", which stands at its absolute floor" if figures["mcr"] > 0.45 * figures["scr"] else ""
        yield warning("mcr_not_covered", f"Eligible own funds do not cover the MCR{floor}.")
    text = f"Leakage is {figures['leakage']:.2%} of assets"
    if abs(figures["leakage"]) > max(1e-3, 5 * np.nan_to_num(figures["leakage_std_error"])):
        yield warning("leakage", f"{text}, more than sampling explains.")
    elif abs(figures["leakage"]) > 2e-3:
        yield warning("noisy_leakage", f"{text}, within sampling error. More scenarios would lower it.")


def of_scenarios(validation: Validation, thresholds: ValidationSettings) -> Iterator[Note]:
    if not validation.passed:
        yield warning("validation_failed", "The scenarios FAIL validation. Do not rely on these figures.")
    explosive = validation.tests.query("test == 'explosive_rates'").iloc[-1]
    if not explosive["within_threshold"]:
        text = f"Rates exceed {thresholds.explosive_rate_pct:g}% on {explosive['observed']:.1%} of the paths."
        yield warning("explosive_rates", text)
