"""What the report draws of the scenarios, and the stored figures behind it."""

import re

import numpy as np
import pytest
from pytest import approx

from esgmodels.market.swaptions import Swaptions
from tests.samples import snapshot, store, valued
from warehouse.report.pages import write_run_report
from warehouse.store import Warehouse


@pytest.fixture(scope="module")
def result():
    models = {"scenarios.rates": "lmm", "scenarios.inflation": "market_model", "scenarios.count": 256}
    return valued(models | {"models.lmm.fixed.correlation_decay": 0.05, "validation.market_vol_bp": 3})


@pytest.fixture(scope="module")
def page(result, tmp_path_factory):
    warehouse = Warehouse(tmp_path_factory.mktemp("charts"), create=True)
    return write_run_report(warehouse, store(warehouse, result)).read_text(encoding="utf-8")


def test_the_contents_link_to_every_section(page):
    sections = re.findall(r'<h2 id="(.*?)">(.*?)</h2>', page)
    assert re.findall(r'<a href="#(.*?)">(.*?)</a>', page) == sections and len(sections) == page.count("<h2")


def test_the_papers_figures_are_drawn(page):
    for title in (
        "The Fisher relation",
        "Both extrapolations",
        "Smith-Wilson, in use",
        "Monte Carlo less market",
    ):
        assert title in page
    assert page.count("before rank reduction") == page.count("after rank reduction") == 2


def test_the_scenarios_volatility_gives_their_price_and_is_marked_beyond_the_threshold(result, page):
    tests = result.tables["validation"].query("test == 'swaption_market' and strike_offset == 0")
    options = Swaptions.on(result.snapshot.market.curve, tests["horizon_years"], tests["maturity_years"])
    at_the_money = options.annuity * np.sqrt(options.expiry / (2 * np.pi))
    assert (at_the_money * tests["observed_vol"]).tolist() == approx(tests["observed"].tolist(), rel=1e-8)
    beyond = ((tests["observed_vol"] - tests["expected_vol"]).abs() > 3e-4).sum()
    assert 0 < beyond == page.count('class="marked"') < len(tests)


def test_two_factors_overstate_the_correlation_of_neighbours(result):
    table = result.tables["factor_correlations"].query("model == 'lmm' and first_years == 1")
    assert table["full_correlation"].tolist() == approx(np.exp(-0.05 * np.arange(40)))
    assert table["reduced_correlation"].iloc[0] == approx(1)
    assert table["reduced_correlation"].iloc[1] > table["full_correlation"].iloc[1]


def test_the_other_extrapolation_is_that_of_the_other_rules_on_the_same_rates(result):
    def other(valuation):
        return valuation.tables["curves"].query("curve == 'other_extrapolation'")["spot_rate"].to_numpy()

    reviewed = snapshot({"solvency.rules": "2027", "market.swaps": None}).risk_free.basic
    assert other(result) == approx(reviewed.spot_rates, abs=1e-10)
    back = other(valued({"solvency.rules": "2027", "scenarios.deterministic": True}))
    # The sample's rates are rounded to 0.1 bp, which blurs its last liquid forward by up to 2 bp.
    assert back == approx(result.snapshot.risk_free.basic.spot_rates, abs=1e-4)
