"""One stored run, arranged for a reader. The terminal summary and the report both draw on it."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from warehouse.queries import row
from warehouse.report import formats
from warehouse.store import Warehouse

# What only some books have, by its column of cash_flows.
TERMS = {
    "euro_premiums": "Euro premiums",
    "unit_linked_premiums": "Unit-linked premiums",
    "premium_loadings": "Premium loadings",
    "maturities": "Maturities",
    "annuities": "Annuities",
    "annuity_result": "Annuity result",
    "exit_charges": "Exit charges",
    "commissions": "Commissions",
    "social_levies": "Social levies",
    "leavers_bonus": "Leavers' bonus",
    "gains_shared": "Gains shared",
    "impairment": "PDD",
}


class Line(NamedTuple):
    label: str
    value: float
    depth: int = 0  # 0 for a total
    second: float = float("nan")


class RunView:
    def __init__(self, warehouse: Warehouse, run_id: str) -> None:
        self.warehouse, self.run_id = warehouse, run_id
        self._tables: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            self._tables[name] = self.warehouse.table(name, self.run_id)
        return self._tables[name]

    @cached_property
    def run(self) -> dict[str, Any]:
        return row(self.warehouse, "runs", self.run_id)

    @cached_property
    def results(self) -> dict[str, Any]:
        return row(self.warehouse, "results", self.run_id)

    @property
    def title(self) -> str:
        return f"Close of {self.run['valuation_date']}" + (
            f": {self.run['label']}" if self.run["label"] else ""
        )

    @property
    def method(self) -> str:
        run = self.run
        models = ", ".join(dict.fromkeys(run[f"{kind}_model"] for kind in ("rates", "inflation", "equity")))
        draws = (
            f"{run['scenario_count']:,} {run['sampling']} scenarios"
            if run["scenario_count"] > 1
            else "one path"
        )
        return f"Rules {run['rules']}; {models}; {draws} over {run['projection_years']} years"

    @property
    def ratio(self) -> str:
        """With its sampling error, and the MCR's coverage where that is the lower."""
        r = self.results
        text = formats.percent(r["solvency_ratio"])
        if r["solvency_ratio_std_error"] > 0:
            text += f" ± {100 * r['solvency_ratio_std_error']:.1f}"
        return text + (f"; MCR coverage {self.lower_coverage}" if self.lower_coverage else "")

    @property
    def lower_coverage(self) -> str:
        r = self.results
        return formats.percent(r["mcr_ratio"]) if r["mcr_ratio"] < r["solvency_ratio"] else ""

    @property
    def profits(self) -> str:
        """The PVFP, with its parts where the run stored them."""
        names = ("pvfp", "pv_margins", "pv_tax_on_margins", "frictional_cost")
        pvfp, margins, tax, friction = (formats.amount(self.results[name]) for name in names)
        if pd.isna(self.results["pv_margins"]):
            return pvfp
        return f"{pvfp}: margins {margins}, less their tax {tax} and tax on own funds' return {friction}"

    @property
    def verdict(self) -> str:
        run = self.run
        outcome = run["validation_outcome"]
        if pd.isna(outcome):  # format 1 knew two outcomes
            outcome = "passed" if run["validation_passed"] else "failed"
        return formats.verdict(outcome, run["smallest_drift"])

    def notes(self, level: str) -> list[str]:
        checks, notes = self["data_checks"], self["notes"]
        failed = [
            line
            for message in checks.loc[~checks["passed"].astype(bool), "message"]
            for line in message.split("\n")
        ]
        return [*notes.loc[notes["level"] == level, "message"], *(failed if level == "warning" else [])]

    def balance_sheet(self) -> list[Line]:
        r = self.results
        dividends = r["foreseeable_dividends"]
        return [
            Line("Assets, net of payables" if r["other_liabilities"] > 0 else "Assets", r["assets"]),
            Line("BEL", r["bel"]),
            Line("Guaranteed benefits", r["bel_guaranteed"], 1),
            Line("Discretionary benefits", r["future_discretionary_benefits"], 1),
            Line("Unit-linked", r["bel_unit_linked"], 1),
            Line("Risk margin", r["risk_margin"]),
            Line("Deferred tax", r["deferred_tax"]),
            *([Line("Surplus funds, out of BEL", -r["surplus_funds"])] if r["surplus_funds"] else []),
            *([Line("Foreseeable dividends", dividends)] if dividends > 0 else []),
            Line("Own funds", r["own_funds"]),
        ]

    def capital(self) -> list[Line]:
        r, gross = self.results, self["scr_modules"].set_index("module")["gross"]
        parts = [Line(formats.words(name), gross[name], 1) for name in ("market", "default", "life")]
        return [
            *parts,
            Line("Diversification", r["bscr"] - sum(part.value for part in parts), 1),
            Line("Basic SCR", r["bscr"]),
            Line("Operational", r["scr_operational"], 1),
            Line("Absorbed by benefits", r["adjustment_provisions"], 1),
            Line("Absorbed by tax", r["adjustment_tax"], 1),
            Line("SCR", r["scr"]),
        ]

    def scr_tree(self, module: str = "bscr", depth: int = 0) -> Iterator[Line]:
        """Gross and net, each module followed by its parts."""
        modules = self["scr_modules"]
        entry = modules[modules["module"] == module].iloc[0]
        label = formats.words(module) + (" (retained)" if entry["retained"] is True else "")
        yield Line(label, entry["gross"], depth, entry["net"])
        for part in modules.loc[modules["parent"] == module, "module"]:
            yield from self.scr_tree(part, depth + 1)

    @property
    def shown_years(self) -> list[int]:
        return [year for year in (1, 2, 5, 10, 20) if year < len(self["cash_flows"])]

    def terms(self) -> list[tuple[str, list[float]]]:
        flows = self["cash_flows"].set_index("year")
        used = (name for name in TERMS if flows[name].abs().max() >= 0.5)
        return [(TERMS[name], flows.loc[self.shown_years, name].tolist()) for name in used]

    def family_pass_rates(self) -> pd.Series:
        judged = self["validation"].query("in_verdict").astype({"passed": float})
        return judged.groupby("family", sort=False)["passed"].mean()

    def pass_rates(self) -> pd.DataFrame:
        """By test, without correlations and diagnostics."""
        tests = self["validation"].query("family not in ('correlation', 'diagnostic')")
        tests = tests.astype({"passed": float, "within_threshold": float})
        outside = (tests["observed"] - tests["expected"]).abs() > tests["band_verdict"]
        by_test = tests.assign(outside=outside).groupby("test", sort=False)
        return by_test.agg(
            tests=("passed", "size"),
            passed=("passed", "mean"),
            within=("within_threshold", "mean"),
            outside=("outside", "sum"),
            judged=("in_verdict", "any"),
        ).reset_index()
