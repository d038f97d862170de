"""What a user must be told of the figures."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from esgmodels.close.build.snapshot import Snapshot
from esgmodels.close.results.controlled import FEWEST_PATHS
from esgmodels.close.results.formula import Tie
from esgmodels.close.simulate.paths import PathResults
from esgmodels.config.settings import ScenarioSettings
from esgmodels.generator.validation.plan import ValidationSettings
from esgmodels.generator.validation.verdict import Validation
from esgmodels.notes import Note, assumption, warning

_LEFT_AT_HORIZON = 0.01
_LEAKAGE_SHOWN = 1e-3
_NOISY_LEAKAGE = 2e-3
_STD_ERRORS = 3
_GROUPING_OF_ASSETS = 5e-5
_GROUPING_OF_RATIO = 0.003


def of_figures(figures: Mapping[str, float], paths: PathResults) -> Iterator[Note]:
    flows = paths.by_year["deflated_bel_flows"] + paths.by_year["deflated_premiums"]
    if flows[-1] >= _LEFT_AT_HORIZON * flows.sum():
        yield warning(
            "short_horizon",
            f"{flows[-1] / flows.sum():.1%} of the BEL is paid in the last year. Later guarantees and shocks "
            "are not valued, which can overstate the ratio: raise scenarios.horizon_years.",
        )
    if figures["own_funds"] < 0:
        text = "Own funds are negative: liabilities exceed assets, so the solvency ratio is negative."
        yield warning("negative_own_funds", text)
    elif figures["solvency_ratio"] < 1:
        yield warning("scr_not_covered", "Eligible own funds do not cover the SCR.")
    if figures["own_funds"] >= 0 and figures["mcr_ratio"] < 1:
        floor = ", which stands at its absolute floor" if figures["mcr"] > 0.45 * figures["scr"] else ""
        yield warning("mcr_not_covered", f"Eligible own funds do not cover the MCR{floor}.")
    yield from _of_leakage(figures["leakage"], np.nan_to_num(figures["leakage_std_error"]))


def _of_leakage(leakage: float, error: float) -> Iterator[Note]:
    text = f"Leakage is {leakage:.2%} of assets"
    if error:
        text += f", or {abs(leakage) / error:.1f} standard errors"
    if abs(leakage) > max(_LEAKAGE_SHOWN, _STD_ERRORS * error):
        yield warning("leakage", f"{text}: more than sampling is likely to explain.")
    elif abs(leakage) > _NOISY_LEAKAGE:
        yield warning("noisy_leakage", f"{text}. If that is chance, more scenarios will lower it.")


def of_precision(chosen: ScenarioSettings, count: int, figures: Mapping[str, float]) -> Iterator[Note]:
    if chosen.precision_pts and not chosen.deterministic:
        error = 100 * figures["solvency_ratio_std_error"]
        text = f"On {count:,} scenarios the ratio's standard error is {error:.3f} points"
        if error <= chosen.precision_pts:
            yield assumption("precision_reached", f"{text}, within the {chosen.precision_pts:g} asked for.")
        else:
            limit = "The file has no more" if chosen.file else "Doubling them would pass scenarios.max_count"
            yield warning("precision_missed", f"{text}, not the {chosen.precision_pts:g} asked for. {limit}.")
    if np.isfinite(correction := figures["bel_control_correction"]):
        yield assumption(
            "control_variates",
            f"Control variates move the BEL by {correction:+,.0f}. Leakage, paths, yearly flows and the BEL "
            f"by product and by model point are without them.",
        )
    elif chosen.control_variates and not chosen.deterministic:
        text = f"Control variates are not used: they need {FEWEST_PATHS:,} generated scenarios or more."
        yield warning("no_control_variates", text)


def of_grouping(snapshot: Snapshot, figures: Mapping[str, float]) -> Iterator[Note]:
    if snapshot.members is None:
        return
    bel, ratio = figures["bel_grouping_error"] / figures["assets"], figures["solvency_ratio_grouping_error"]
    text = (
        f"{len(snapshot.members.points):,} policies are grouped into {len(snapshot.book.model_points):,} "
        f"model points. Against the policies, that moves the BEL by about "
        f"{figures['bel_grouping_error']:+z,.0f} and the ratio by {100 * ratio:+z.2f} points."
    )
    if abs(bel) > _GROUPING_OF_ASSETS or abs(ratio) > _GROUPING_OF_RATIO:
        yield warning("coarse_groups", f"{text} Raise portfolio.max_model_points.")
    else:
        yield assumption("grouped", text)


def of_ties(ties: Iterable[Tie]) -> Iterator[Note]:
    for tie in ties:
        yield warning(
            "near_tie",
            f"A near tie{' in the risk margin' * tie.in_margin}: {tie.retained} is retained, with a net "
            f"charge of {tie.retained_charge:,.0f} against {tie.other_charge:,.0f} for {tie.other}. With "
            f"that one, the ratio would be {tie.other_ratio:.1%}.",
        )


def of_scenarios(validation: Validation, thresholds: ValidationSettings) -> Iterator[Note]:
    if not validation.passed:
        yield warning("validation_failed", "The scenarios FAIL validation. Do not rely on these figures.")
    if validation.second_count:
        suspects = validation.tests.loc[validation.suspects, "test"]
        text = f"{len(suspects)} test(s) of {', '.join(suspects.unique())} left the verdict's band, and"
        again = f"on {validation.second_count:,} further, independent scenarios"
        if validation.passed:
            yield assumption("second_stage", f"{text} none did {again}. That is put down to chance.")
        else:
            yield warning("second_stage", f"{text} some did so again {again}.")
    if validation.outcome == "inconclusive":
        unseen = (
            "any size"
            if np.isinf(validation.smallest_drift)
            else f"up to {validation.smallest_drift * 1e4:.0f} bp a year"
        )
        text = f"Validation is inconclusive: it could miss a drift of {unseen}. Use more scenarios."
        yield warning("validation_inconclusive", text)
    explosive = validation.tests.query("test == 'explosive_rates'").iloc[-1]
    if not explosive["within_threshold"]:
        text = f"Rates exceed {thresholds.explosive_rate_pct:g}% on {explosive['observed']:.1%} of the paths."
        yield warning("explosive_rates", text)
