"""A finished valuation as tables, named and laid out as in the warehouse."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from esgmodels.alm.projection import accounting_gap
from esgmodels.close.build.models import Models
from esgmodels.close.build.snapshot import Setup
from esgmodels.close.results.assessment import Outcome, path_values
from esgmodels.close.simulate.paths import Projected
from esgmodels.close.simulate.simulation import Work
from esgmodels.generator.validation.verdict import Validation
from esgmodels.notes import Note, warning
from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.solvency.aggregation import PARENTS
from esgmodels.solvency.own_funds import Tiers
from esgmodels.solvency.templates import Filing

QUANTILES = {"p01": 0.01, "p05": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95, "p99": 0.99}


@dataclass(frozen=True, eq=False)
class Valued:
    """The result of a close. `figures` holds the headline numbers, and `tables` all the rest."""

    setup: Setup
    models: Models
    work: Work
    projected: Projected
    outcome: Outcome
    validation: Validation
    without_va: "Valued | None" = None

    @property
    def figures(self) -> dict[str, float]:
        basic = self.without_va if self.setup.settings.market.volatility_adjustment else self
        names = ("bel", "own_funds", "scr", "solvency_ratio")
        return self.outcome.figures | {
            f"{n}_without_va": basic.outcome.figures[n] if basic else np.nan for n in names
        }

    @property
    def notes(self) -> list[Note]:
        notes = [*self.outcome.notes, *self.setup.notes, *self.models.notes, *self.work.notes]
        if not self.validation.passed:
            text = "The scenarios FAIL validation. Do not rely on these figures."
            notes.insert(
                0,
                warning("validation_failed", text),
            )
        explosive = self.validation.tests.query("test == 'explosive_rates'").iloc[-1]
        if not explosive["within_threshold"]:
            limit = self.setup.settings.validation.explosive_rate_pct
            text = f"Rates exceed {limit:g}% on {explosive['observed']:.1%} of the paths."
            notes.append(warning("explosive_rates", text))
        return sorted(dict.fromkeys(notes), key=lambda note: note.level != "warning")

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        return dict(self._solvency_tables()) | dict(self._market_tables()) | dict(self._projection_tables())

    def _filing(self) -> Filing:
        outcome, settings = self.outcome, self.setup.settings
        return Filing(
            self.setup.book,
            outcome.valuations,
            outcome.modules,
            outcome.solvency,
            outcome.undertaking,
            self.setup.rules,
            exposures={shock.name: shock.exposure(self.setup.book) for shock in self.setup.shocks},
            phased_in=self.setup.phased_in,
            guaranteed_expenses=float(self.projected.totals[CENTRAL]["guaranteed_expenses"].mean()),
            unit_linked_expenses=outcome.figures["pv_unit_linked_expenses"],
            share_capital=settings.solvency.share_capital,
            uses_va=settings.market.volatility_adjustment,
            provisions_without_va=self.without_va._filing().provisions if self.without_va else None,
        )

    def _solvency_tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        outcome, solvency, retained = self.outcome, self.outcome.solvency, self.outcome.modules.retained
        yield "results", pd.DataFrame([self.figures])
        modules = [
            (
                name,
                PARENTS.get(name),
                *charge,
                retained[PARENTS[name]] == name if PARENTS.get(name) in retained else None,
            )
            for name, charge in outcome.modules.charges.items()
        ]
        yield "scr_modules", pd.DataFrame(modules, columns=["module", "parent", "gross", "net", "retained"])
        yield (
            "shock_results",
            pd.DataFrame([{"shock": name, **v._asdict()} for name, v in outcome.valuations.items()]),
        )
        tiers = {
            "available": solvency.available,
            "eligible_for_scr": solvency.eligible,
            "eligible_for_mcr": solvency.eligible_for_mcr,
        }
        yield (
            "own_funds_tiers",
            pd.DataFrame({"tier": Tiers._fields, **{name: list(v) for name, v in tiers.items()}}),
        )
        yield "replicates", pd.DataFrame(outcome.replicates).rename_axis("batch").reset_index()
        yield "qrt", pd.DataFrame(self._filing().entries())
        figures = [
            (key, json.dumps(f.value), f.source, f.checked, f.overridden)
            for key, f in self.setup.rules.figures.items()
        ]
        yield (
            "rule_figures",
            pd.DataFrame(figures, columns=["figure", "value", "source", "checked", "overridden"]),
        )
        yield "notes", pd.DataFrame(self.notes, columns=Note._fields)[["level", "message", "code"]]

    def _market_tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        setup, calibrations, years = (
            self.setup,
            self.models.calibrations,
            self.setup.risk_free.basic.maturities,
        )
        curves = {**setup.curves, "without_va": setup.risk_free.basic, "breakeven": setup.breakeven}
        rates = {name: curve.spot(years) for name, curve in curves.items()}
        rates["real"] = (1 + rates[CENTRAL]) / (1 + rates["breakeven"]) - 1
        yield (
            "curves",
            pd.DataFrame({"maturity_years": years, **rates}).melt(
                "maturity_years", None, "curve", "spot_rate"
            ),
        )

        estimates = [
            (name, e.name, e.value, bool(e.at_bound), e.fixed)
            for name, c in calibrations.items()
            for e in c.estimates
        ]
        estimates += [
            ("curve", name, value, False, True) for name, value in setup.risk_free.parameters.items()
        ]
        if generator := self.models.generator:
            names, between = generator.correlations.names, generator.correlations.between
            pairs = [
                (a, b) for k, a in enumerate(names) for b in names[k + 1 :] if abs(between(a, b)) > 1e-12
            ]
            estimates += [("correlations", f"{a}_{b}", between(a, b), False, True) for a, b in pairs]
        yield (
            "calibration_parameters",
            pd.DataFrame(estimates, columns=["model", "parameter", "value", "at_bound", "fixed"]),
        )

        quotes, summaries = [], []
        for name, calibration in calibrations.items():
            for fit in calibration.fits:
                shared = (
                    "instrument",
                    "strike",
                    "strike_offset",
                    "market_vol",
                    "model_vol",
                    "market_price",
                    "model_price",
                )
                columns = {"expiry_years": fit.expiry, "tenor_years": fit.tenor} | {
                    c: getattr(fit, c) for c in shared
                }
                quotes.append(pd.DataFrame(columns).assign(model=name))
                errors, starts = np.abs(fit.model_vol - fit.market_vol), calibration.start_errors
                summaries.append(
                    {
                        "model": name,
                        "instrument": fit.instrument,
                        "quotes": errors.size,
                        "mean_vol": fit.market_vol.mean(),
                    }
                    | {"rms_error": fit.rms_error, "largest_error": errors.max(), "starts": len(starts)}
                    | {
                        "start_spread": starts[:3][-1] / starts[0] - 1
                        if starts and starts[0] > 1e-6
                        else np.nan
                    }
                )
        yield "calibration_quotes", pd.concat(quotes) if quotes else pd.DataFrame()
        yield "calibration_fits", pd.DataFrame(summaries)
        yield "validation", self.validation.tests

    def _projection_tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        projected, book, points = self.projected, self.setup.book, self.setup.book.model_points
        yield "cash_flows", pd.DataFrame(projected.by_year).rename_axis("year").reset_index()
        paths = [
            pd.DataFrame(path_values(totals, book.book_equity)).assign(
                shock=name,
                path=np.arange(totals.size),
                accounting_error=accounting_gap(totals) / book.market_value,
            )
            for name, totals in projected.totals.items()
        ]
        yield "path_results", pd.concat(paths)
        reserves = {"euro_reserve": points.euro_reserve, "unit_linked_reserve": points.unit_linked_reserve}
        shocked = {f"in_{name}": chosen for name, chosen in projected.selected.items()}
        yield (
            "model_point_results",
            pd.DataFrame({"id": points.id, **reserves, "bel": projected.model_point_bel, **shocked}),
        )
        fans = [
            pd.DataFrame(np.quantile(values, list(QUANTILES.values()), axis=0).T, columns=list(QUANTILES))
            .assign(variable=name, year=np.arange(values.shape[1]), mean=values.mean(axis=0))
            .dropna()
            for name, values in projected.fans.items()
        ]
        yield "scenario_quantiles", pd.concat(fans)
