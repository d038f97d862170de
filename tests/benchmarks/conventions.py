"""What each convention of the sample is worth."""

import tempfile
from pathlib import Path

import pandas as pd

from esgmodels import load_close
from esgmodels.close.stages import Host, value_inputs
from esgmodels.config.inputs import read_inputs
from esgmodels.config.sample import FOLDER
from esgmodels.studies.study import Variant, in_points

DEFAULTS = {
    "projection.timing": "year_end",
    "expenses.index_rates": True,
    "management.target_rate": {},
    "behaviour.expected_rate": {},
    "management.leavers_share_pct": 0,
    "management.expiring_reserve": "on_top",
    "management.realise_gains_pct": 0,
    "management.impairment": False,
    "management.social_levy_pct": 0,
}
COLUMNS = ("guarantee_years", "guarantee_basis", "premium")


def worth():
    """the sample on 1,024 scenarios, with one convention or term at a time back at its default"""
    host, close = Host(), load_close(FOLDER, {"scenarios.count": 1024})

    def value(changes):
        return value_inputs(read_inputs(close.changed(changes), host.memo), host).figures

    with tempfile.TemporaryDirectory() as folder:
        variants = {key: {key: default} for key, default in DEFAULTS.items()}
        points = pd.read_csv(FOLDER / "model_points.csv")
        policies = points["policies"].sum() + pd.read_csv(FOLDER / "annuities.csv")["policies"].sum()
        costs = close.settings.expenses
        variants["fixed costs as a cost a policy"] = {
            "expenses.fixed": 0,
            "expenses.per_policy": costs.per_policy + costs.fixed / policies,
        }
        for column in COLUMNS:
            points.drop(columns=column).to_csv(path := Path(folder, f"{column}.csv"), index=False)
            variants[f"without {column}"] = {"portfolio.model_points": str(path)}
        base = value({})
        yield f"as it is: BEL {base['bel']:,.0f}, ratio {base['solvency_ratio']:.1%}"
        for name, changes in variants.items():
            other = value(changes)
            moved = 100 * (other["solvency_ratio"] - base["solvency_ratio"])
            yield f"{name}: BEL {other['bel'] / base['bel'] - 1:+.2%}, ratio {moved:+.1f} points"


def spreads():
    """the sample with spreads that move, against fixed ones on the same other draws"""
    host, close = Host(), load_close(FOLDER)
    variants = {"fixed": {}, "cir": {"scenarios.credit": "cir"}}
    variants["cir, doubled"] = variants["cir"] | {"models.cir_credit.fixed.scale": 2}
    variants["indexation lag"] = {"projection.indexation_lag_months": 3}
    valued = {
        name: Variant(name).take(value_inputs(read_inputs(close.changed(changes), host.memo), host))
        for name, changes in variants.items()
    }
    for name, variant in valued.items():
        figures, (bel, error) = variant.figures, variant.change("bel", valued["fixed"])
        yield (
            f"{name}: BEL {bel:+,.0f} ± {error:,.0f} ({bel / figures['bel']:+.2%}); ratio "
            f"{figures['solvency_ratio']:.1%}, "
            f"{in_points(variant.change('solvency_ratio', valued['fixed']))}; leakage "
            f"{figures['leakage']:.3%} ± {figures['leakage_std_error']:.3%}"
        )
