"""Contract terms through a whole close: the shocks, the templates, the tables and the report."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from esgmodels import load_close, value_close
from esgmodels.config.inputs import read_inputs
from esgmodels.config.sample import FOLDER
from esgmodels.errors import InputError
from expectations.runner import check_inputs
from expectations.templates import check_templates
from tests import reference
from tests.benchmarks.tools import everything_on
from tests.samples import codes, edit, put, snapshot, store, valued
from warehouse.report.pages import write_run_report
from warehouse.store import Warehouse

ONE_PATH = {"scenarios.deterministic": True}
ANNUITIES = "id,policies,sex,age,annuity,technical_rate_pct\nR1,10,M,70,100000,1\nR2,10,F,75,100000,0\n"


@cache
def demo():
    return valued({"scenarios.horizon_years": 50}, FOLDER)


def cells(result, template):
    rows = result.tables["qrt"].query("template == @template")
    return dict(zip(rows["row_code"] + rows["column_code"], rows["value"], strict=True))


def test_the_sample_is_clean_and_is_an_insurer_like_the_markets():
    result = demo()
    assert all(
        check.passed for check in check_inputs(result.inputs).checks + check_templates(result.tables["qrt"])
    )
    of_inputs = {note.code for note in result.snapshot.notes() if note.level == "warning"}
    assert of_inputs == {"illustrative", "unreconciled"} and "short_horizon" not in codes(result)
    book, figures = result.snapshot.book, result.figures
    euro, units = book.model_points.euro_reserve.sum(), book.model_points.unit_linked_reserve.sum()
    assert (units / (euro + units), sum(book.profit_sharing_reserve) / euro) == approx(
        (0.31, 0.04), abs=0.005
    )
    assert figures["mcr"] > 4e6 and 1.5 < figures["solvency_ratio"] < 2.9


def test_products_add_up_to_the_book():
    tables = demo().tables
    products = tables["product_results"].set_index("product")
    assert products["bel"].sum() == approx(demo().figures["bel"], rel=1e-12)
    own = tables["model_point_results"].groupby("product")["bel"].sum()
    assert products["bel"].drop("(shared)").to_dict() == approx(own.to_dict(), rel=1e-10)
    flows = tables["cash_flows"]
    assert tables["product_flows"].groupby("year")["premiums"].sum().tolist() == approx(
        (flows["euro_premiums"] + flows["unit_linked_premiums"]).tolist()
    )
    profile = tables["book_profile"].groupby("dimension")["amount"].sum()
    assert profile["reserves by age"] == approx(products[["euro_reserve", "unit_linked_reserve"]].sum().sum())
    assert profile["bonds by rating"] == approx(profile["bonds by years to maturity"])


def test_the_templates_show_premiums_and_surrender_values():
    result = demo()
    provisions, figures = cells(result, "S.12.01"), result.figures
    assert provisions["R0270C0150"] == approx(
        figures["pv_euro_premiums"] + figures["pv_unit_linked_premiums"]
    )
    assert provisions["R0230C0150"] + provisions["R0260C0150"] - provisions["R0270C0150"] == approx(
        provisions["R0030C0150"]
    )
    savers = pd.read_csv(FOLDER / "model_points.csv")
    assert provisions["R0300C0020"] == approx(
        savers["euro_reserve"] @ (1 - savers["exit_charge_pct"].fillna(0) / 100)
    )


def test_the_report_and_explain_show_each_term(bestimate, tmp_path):
    warehouse = Warehouse(tmp_path / "results", create=True)
    page = write_run_report(warehouse, store(warehouse, demo())).read_text(encoding="utf-8")
    assert all(
        words in page
        for words in ("Reserves by age", "Bonds by rating", "Retirement", "Social levies", "Maturities")
    )
    printed = bestimate("explain", "--shock", "lapse_mass", "--warehouse", warehouse.root).out
    assert all(words in printed for words in ("Coupons", "Amortisation", "Rents", "Annuities", "These match"))


def test_expected_profit_in_premiums_is_the_rise_in_the_bel_without_them(sample):
    plain = valued(ONE_PATH, sample).figures["bel"]
    edit(sample / "model_points.csv", lambda frame: frame.assign(premium=20_000, premium_loading_pct=5))
    paying = valued(ONE_PATH, sample)
    assert paying.figures["profit_in_premiums"] == approx(plain - paying.figures["bel"])
    assert cells(paying, "S.23.01")["R0790C0060"] > 0 and "no_earned_premiums" in codes(paying)


def test_a_mass_lapse_stops_the_premiums_of_a_contract_that_is_better_surrendered(sample):
    """Its guarantee is a loss on today's reserve, and its premiums go to profitable units."""
    terms = {"guaranteed_rate_pct": 6, "premium": 50_000, "premium_euro_pct": 0, "premium_loading_pct": 5}
    edit(sample / "model_points.csv", lambda frame: frame.assign(**terms))
    result = valued(ONE_PATH | {"behaviour.dynamic_lapses": "none"}, sample)
    assert result.tables["model_point_results"]["in_lapse_paid_up"].all()
    charge = result.assessment.modules.charges["lapse_mass"].net
    assert charge == approx(0.4 * result.figures["profit_in_premiums"], rel=1e-6)


def test_annuities_alone_through_every_shock(sample):
    (sample / "annuities.csv").write_text(ANNUITIES)
    changes = {
        "portfolio.model_points": None,
        "portfolio.lapses": None,
        "portfolio.annuities": "annuities.csv",
    }
    changes |= {"portfolio.profit_sharing_reserve": [], "expenses": {}}
    changes |= {
        f"management.{key}_share_pct": 0 for key in ("legal_financial", "legal_technical", "terminal_gain")
    }
    result = valued(ONE_PATH | changes | {"scenarios.horizon_years": 50}, sample)
    lx = pd.read_csv(sample / "mortality.csv")
    curve, worth = result.snapshot.market.curve, []
    for factor in (1, 0.8):
        deaths = [
            1 - lx[c].to_numpy()[age + 1 :] / lx[c].to_numpy()[age:-1]
            for c, age in (("male_lx", 70), ("female_lx", 75))
        ]
        worth += [
            sum(1e5 * np.cumprod(1 - factor * q) @ curve.discount(np.arange(1, q.size + 1)) for q in deaths)
        ]
    charges = result.assessment.modules.charges
    assert (result.figures["bel_guaranteed"], charges["longevity"].net) == approx(
        (worth[0], worth[1] - worth[0])
    )
    assert charges["lapse"].gross == charges["mortality"].gross == 0
    assert cells(result, "S.28.01")["R0250C0060"] == cells(result, "S.12.01")["R0300C0150"] == 0
    assert cells(result, "S.28.01")["R0210C0050"] == approx(worth[0])


def test_the_reserve_of_annuities_on_the_legal_tables(sample):
    """They are worth 773,083.47 in advance, so one year's payments less in arrears."""
    rows = ["A,1,M,65,12000,2", "B,1,F,72,8000,2", "C,1,F,58,15000,2"]
    (sample / "annuities.csv").write_text("\n".join([ANNUITIES.split()[0], *rows]))
    changes = {
        "portfolio.annuities": "annuities.csv",
        "portfolio.mortality": str(reference.path("mortality/tgh05_tgf05_qx.csv")),
    }
    changes |= {"valuation_date": "2026-01-02"}
    points = snapshot(changes, sample).book.model_points
    assert points.euro_reserve[points.is_annuity].sum() == approx(773_083.47 - 35_000, abs=0.005)


def test_a_given_reserve_is_a_control_total(sample):
    (sample / "annuities.csv").write_text(ANNUITIES)
    changes = {"portfolio.annuities": "annuities.csv"}
    found = snapshot(changes, sample).book.model_points.euro_reserve[-2:]
    edit(sample / "annuities.csv", lambda frame: frame.assign(reserve=found + np.array([5e4, -5e4])))
    assert "annuity_reserve" in codes(snapshot(changes, sample))
    edit(sample / "annuities.csv", lambda frame: frame.assign(reserve=1.1 * found))
    with pytest.raises(InputError, match="Is it the table that they were reserved on"):
        snapshot(changes, sample)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("term_years", 0, "blank if there is no term"),
        ("guarantee_basis", "half", "must be net or gross"),
        ("unit_linked_property_pct", 50, "over 100%"),
    ],
)
def test_terms_that_cannot_be_are_refused(sample, column, value, message):
    put(sample / "model_points.csv", 3, column, value)
    with pytest.raises(InputError, match=message):
        value_close(load_close(sample, ONE_PATH))


def test_a_calendar_year_is_no_term(sample):
    put(sample / "model_points.csv", 3, "guarantee_years", 2028)
    assert (
        "Give the years left" in check_inputs(read_inputs(load_close(sample, ONE_PATH))).messages("error")[0]
    )


def test_a_close_is_told_which_indexation_it_got(sample):
    assert "expenses_indexed" in codes(snapshot({}, sample))
    assert "expenses_indexed" not in codes(snapshot({"expenses.index_rates": True}, sample))


@pytest.mark.slow
def test_with_everything_on_little_leaks(tmp_path):
    figures = value_close(reference.close("2025-01-31", everything_on(tmp_path, 81))).figures
    print(f"leakage {figures['leakage']:.4%} ± {figures['leakage_std_error']:.4%}")
    assert abs(figures["leakage"]) < 3e-4 and figures["accounting_error"] < 1e-10
