"""The report of a study."""

import json
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from warehouse.report import figures, formats, outlook_page
from warehouse.report.charts import Chart, bars, waterfall
from warehouse.report.pages import render
from warehouse.report.run_view import RunView
from warehouse.store import Warehouse

_TITLES = {
    "models": "One insurer under each generator",
    "sensitivity": "Sensitivities",
    "linkers": "Indexed bonds in place of other assets",
    "allocation": "The allocation with the best solvency ratio",
    "convergence": "Convergence of the BEL",
    "movement": "Analysis of movement",
    "plan": "Solvency over the plan",
    "distribution": "Own funds in a year",
}


class StudyView:
    def __init__(self, warehouse: Warehouse, study_id: str) -> None:
        self.warehouse = warehouse
        self.study = warehouse.query("SELECT * FROM studies WHERE study_id = ?", [study_id]).iloc[0]
        self.results = warehouse.query(
            "SELECT * FROM study_results WHERE study_id = ? ORDER BY position", [study_id]
        )
        self.results["name"] = (self.results["series"] + ": " + self.results["variant"]).str.removeprefix(
            ": "
        )
        self.title, self.findings = _TITLES[self.study["kind"]], self.study["findings"].splitlines()
        self.stored = self.results[self.results["run_id"].notna()]
        self.failed = self.results[self.results["error"].notna()]

    @cached_property
    def runs(self) -> dict[str, RunView]:
        return {row.name: RunView(self.warehouse, row.run_id) for row in self.stored.itertuples()}

    def table(self, name: str, order: str = "ALL") -> pd.DataFrame:
        query = f"SELECT * FROM {name} WHERE study_id = ? ORDER BY {order}"
        return self.warehouse.query(query, [self.study["study_id"]])

    @cached_property
    def plan(self) -> pd.DataFrame:
        return self.table("plan_results", "position")

    def reference_of(self, variant: Any) -> str:
        """With its series if that is another, since several series may have a variant of one name."""
        earlier = self.results[self.results["position"] < variant["position"]]
        named = earlier[earlier["variant"] == variant["reference"]]
        is_own = named.empty or variant["series"] in set(named["series"])
        return variant["reference"] if is_own else named["name"].iloc[0]

    def side_by_side(self) -> Iterator[dict[str, Any]]:
        """How each generator fits and validates."""
        for name, run in self.runs.items():
            fits = run["calibration_fits"].query("instrument in ('swaption', 'cap')")
            passed = run.family_pass_rates()
            limit = json.loads(run.run["config"])["validation"]["fit_pct"] / 100
            shares = run["calibration_fits"].eval("rms_error / mean_vol")
            fit = {"fit": fits["rms_error"].max(), "poor": (shares > limit).any()}
            yield (
                run.results
                | fit
                | {family: passed.get(family) for family in ("martingale", "repricing")}
                | {"name": name, "passed": run.run["validation_passed"]}
            )

    def allocations(self) -> pd.DataFrame:
        """The frontier, with the weights in percent."""
        frontier = self.results.query("series == 'frontier'").sort_values("pvfp")
        mixes = pd.DataFrame(
            [json.loads(s)["what_if.allocation_pct"] for s in frontier["settings"]], index=frontier.index
        )
        return frontier[["solvency_ratio", "pvfp"]].join(mixes).iloc[:: max(len(frontier) // 10, 1)]

    def charts(self) -> list[Any]:
        return list(getattr(self, f"_{self.study['kind']}")())

    def _plan(self) -> Iterator[Any]:
        (today,) = self.runs.values()
        return outlook_page.plan_charts(self.plan, json.loads(today.run["config"])["plan"]["limit_pct"])

    def _distribution(self) -> Iterator[Any]:
        (figures,) = self.table("distribution_results").to_dict("records")
        risks = self.table("distribution_risks", "share DESC")
        return outlook_page.distribution_charts(figures, risks, self.table("distribution_points"))

    def _models(self) -> Iterator[Any]:
        """Each model against the first of its kind."""
        for kind, variable, title in (
            ("rates", "ten_year_rate", "Ten-year rate"),
            ("inflation", "inflation", "Inflation"),
        ):
            random = f"variable == '{variable}' and p99 - p01 > 1e-12"
            models = [
                (run.run[f"{kind}_model"], run["scenario_quantiles"])
                for name, run in self.runs.items()
                if name.startswith(kind) and len(run["scenario_quantiles"].query(random))
            ]
            for other in models[1:] or models:
                yield figures.overlaid(title, variable, dict([models[0], other]))

    def _sensitivity(self) -> Iterator[Any]:
        varied = self.stored.iloc[1:]
        for column, title, write in (
            ("solvency_ratio", "the solvency ratio", formats.points),
            ("own_funds", "own funds", formats.signed_amount),
        ):
            yield bars(
                f"Change in {title}",
                list(zip(varied["variant"], varied[f"{column}_change"], strict=True)),
                write,
            )

    def _linkers(self) -> Iterator[Any]:
        for column, title, write in (
            ("solvency_ratio", "Solvency ratio", formats.tick_percent),
            ("pvfp", "PVFP", formats.compact),
        ):
            chart = Chart(
                f"{title}, with two standard errors of its change", "Indexed bonds bought, % of assets", write
            )
            for colour, (series, rows) in enumerate(self.stored.iloc[1:].groupby("series", sort=False)):
                rows = pd.concat([self.stored.iloc[:1], rows])
                error = 2 * rows[f"{column}_change_std_error"].fillna(0)
                chart.band(rows["x"], rows[column] - error, rows[column] + error, "", colour).points(
                    rows["x"], rows[column], "", colour
                )
                chart.line(rows["x"], rows[column], f"In place of {series.replace('_', ' ')}", colour)
            yield chart

    def _allocation(self) -> Iterator[Any]:
        tried, frontier = (
            self.results.query("series == 'search'"),
            self.results.query("series == 'frontier'").sort_values("pvfp"),
        )
        chart = Chart(
            "PVFP against the solvency ratio", "Solvency ratio", formats.compact, formats.tick_percent
        )
        chart.points(tried["solvency_ratio"], tried["pvfp"], "Tried", 7, 0.3).line(
            frontier["solvency_ratio"], frontier["pvfp"], "Frontier"
        )
        chart.points(frontier["solvency_ratio"], frontier["pvfp"])
        for colour, row in enumerate(self.stored.itertuples(), 1):
            chart.points(
                [row.solvency_ratio], [row.pvfp], f"{row.variant.capitalize()}, on fresh draws", colour
            )
        yield chart

    def _convergence(self) -> Iterator[Any]:
        levels = Chart("BEL, with two standard errors", "Scenarios")
        errors = Chart("Standard error, of the BEL", "Scenarios", formats.tick_percent, logarithmic=True)
        for colour, (method, rows) in enumerate(self.stored.groupby("series", sort=False)):
            rows = rows.sort_values("x")
            error = rows["name"].map(lambda name: self.runs[name].results["bel_std_error"])
            levels.band(rows["x"], rows["bel"] - 2 * error, rows["bel"] + 2 * error, "", colour).line(
                rows["x"], rows["bel"], method, colour
            )
            errors.line(rows["x"], error / rows["bel"], method, colour).points(
                rows["x"], error / rows["bel"], "", colour
            )
        yield from (levels, errors, *self._martingales_by_count())

    def _martingales_by_count(self) -> Iterator[Chart]:
        overall = Chart(
            "Martingale gaps: root mean square of all tests",
            "Scenarios",
            formats.tick_percent,
            logarithmic=True,
        )
        for colour, (method, rows) in enumerate(self.stored.groupby("series", sort=False)):
            rows = rows.sort_values("x")
            gaps = {row.x: figures.martingale_gaps(self.runs[row.name]) for row in rows.itertuples()}
            sizes = [(tests["gap"] ** 2).mean() ** 0.5 for tests in gaps.values()]
            overall.line(list(gaps), sizes, method, colour).points(list(gaps), sizes, "", colour)
            by_year = Chart(
                f"The deflator's gap to today's price, by count: {method}", "Year", formats.tick_percent
            )
            for shade, (count, tests) in enumerate(gaps.items()):
                tests = tests.query("test == 'deflator'")
                by_year.line(tests["horizon_years"], tests["gap"], f"{count:,.0f}", shade)
            yield by_year
        yield overall

    def _movement(self) -> Iterator[Any]:
        first, *steps = self.stored.to_dict("records")
        for column, title, write in (
            ("solvency_ratio", "Solvency ratio", formats.percent),
            ("own_funds", "Own funds", formats.amount),
            ("scr", "SCR", formats.amount),
        ):
            moves = [(step["variant"].capitalize(), step[f"{column}_change"], False) for step in steps]
            ends = [
                (first["variant"].capitalize(), first[column], True),
                ("After", (steps or [first])[-1][column], True),
            ]
            yield waterfall(title, [ends[0], *moves, ends[1]], write, rise_is_good=column != "scr")
        ends_of_walk = {"Before": first, "After": (steps or [first])[-1]}
        curves = {
            when: self.runs[v["name"]]["curves"].query("curve == 'without_va'")
            for when, v in ends_of_walk.items()
        }
        yield from figures.spots_and_forwards("The curve", curves)


def write_study_report(warehouse: Warehouse, study_id: str) -> Path:
    view = StudyView(warehouse, study_id)
    template = "outlook.html" if view.study["kind"] in ("plan", "distribution") else "study.html"
    return render(template, warehouse.root / "reports" / f"{study_id}.html", view=view, outlook=outlook_page)
