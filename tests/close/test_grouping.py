"""Policies grouped inside the close, against the same policies one by one."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from esgmodels import InputError, load_close, project_plan
from esgmodels.alm.grouping.cells import EQUAL
from esgmodels.alm.grouping.merging import grouped
from esgmodels.alm.liabilities.annuities import annuity_factors
from esgmodels.config.sample import FOLDER
from expectations.templates import check_templates
from tests.policies import policy_file
from tests.samples import QUICK, codes, snapshot, store, valued
from warehouse.store import Warehouse

MOST = {"portfolio.max_model_points": 500}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("policies")
    return {
        f"portfolio.{name}": policy_file(folder / f"{name}.csv", FOLDER / f"{name}.csv", count)
        for name, count in (("model_points", 4000), ("annuities", 300))
    }


@pytest.fixture(scope="module")
def exact(files):
    return valued(files, FOLDER)


@pytest.fixture(scope="module")
def merged(files):
    return valued(files | MOST, FOLDER)


def test_totals_are_kept_and_only_equal_terms_are_merged(exact, merged):
    book, members, policies = merged.snapshot.book, merged.snapshot.members, exact.snapshot.book
    groups, points = book.model_points, policies.model_points
    assert len(groups) == 500
    for name in ("policies", "euro_reserve", "unit_linked_reserve", "premium"):
        assert getattr(groups, name).sum() == approx(getattr(points, name).sum(), rel=1e-14)
    assert book.units_after(0.5, 0.8).sum() == approx(policies.units_after(0.5, 0.8).sum(), rel=1e-14)
    for name in EQUAL:
        assert np.array_equal(getattr(groups, name)[members.group], getattr(points, name))
    for year in (1, 5, 20):
        assert groups.least_credited(year) @ groups.euro_reserve == approx(
            points.least_credited(year) @ points.euro_reserve, rel=1e-12
        )

    def annuities(each):
        paid = each.model_points.where(each.model_points.is_annuity)
        return np.sum(paid.euro_reserve / annuity_factors(paid, each.mortality)[0])

    assert annuities(book) == approx(annuities(policies), rel=1e-12)


def test_a_group_runs_off_exactly_as_its_members_do_together():
    """A man of 40 and a woman of 85 are nothing like one person of 62."""
    book = snapshot().book
    two = replace(book.model_points.where([0, 0]), age=np.array([40.0, 85.0]), female=np.array([False, True]))
    two = replace(two, seniority=np.array([1.0, 12.0]), euro_reserve=np.array([1e5, 3e5]))
    apart = replace(book, model_points=two)

    def reserves(each):
        points = each.model_points
        stay = (1 - each.mortality.rates(points, 40)) * (1 - each.lapses.rates(points, 40))
        return np.cumprod(stay, axis=0) @ (points.euro_reserve + points.unit_linked_reserve)

    assert reserves(grouped(apart, 1, 40)[0]) == approx(reserves(apart), rel=1e-9)


def test_guarantees_that_never_change_within_the_horizon_merge_into_one_that_does_not():
    book = snapshot().book
    rates = {"guaranteed_rate": np.full(2, 0.02), "later_guaranteed_rate": np.array([0.0, 0.02])}
    two = replace(book.model_points.where([0, 0]), guarantee_years=np.array([45.0, 5.0]), **rates)
    merged = grouped(replace(book, model_points=two), 1, 40)[0].model_points
    assert [merged.least_credited(year)[0] for year in (1, 30, 40)] == [0.02] * 3


def test_the_figures_are_those_of_the_policies_and_the_run_knows_how_nearly(exact, merged):
    ours, true = merged.figures, exact.figures
    assert ours["bel"] == approx(true["bel"], rel=5e-5)
    assert ours["solvency_ratio"] == approx(true["solvency_ratio"], abs=0.003)
    assert ours["bel"] - ours["bel_grouping_error"] == approx(true["bel"], rel=5e-6)
    assert "grouped" in codes(merged) and np.isnan(true["bel_grouping_error"])
    assert all(check.passed for check in check_templates(merged.tables["qrt"]))
    pd.testing.assert_frame_equal(merged.tables["book_profile"], exact.tables["book_profile"])


def test_coarse_groups_are_measured_and_warned_of(files, exact):
    coarse = valued(files | {"portfolio.max_model_points": 100}, FOLDER)
    assert "coarse_groups" in codes(coarse)
    noise = [each.paths.totals["central"]["investment_gain"].mean() for each in (coarse, exact)]
    true = (coarse.figures["bel"] - noise[0]) - (exact.figures["bel"] - noise[1])
    assert coarse.figures["bel_grouping_error"] == approx(true, rel=0.25)
    true = coarse.figures["solvency_ratio"] - exact.figures["solvency_ratio"]
    assert 0.5 < coarse.figures["solvency_ratio_grouping_error"] / true < 2


def test_the_groups_are_stored(merged, tmp_path):
    warehouse = Warehouse(tmp_path, create=True)
    store(warehouse, merged)
    found = warehouse.query(
        "SELECT count(*), count(DISTINCT model_point) FROM policy_groups AS p JOIN model_point_results AS m "
        "ON m.id = p.model_point AND m.is_annuity = p.is_annuity"
    )
    assert found.iloc[0].tolist() == [4300, 500]


def test_a_plan_rolls_the_groups_rates_with_them(files):
    changes = QUICK | files | {"scenarios.deterministic": True, "plan.years": 2}
    changes["plan.scenarios"] = {"lapses": {"lapses_pct": 50, "extra_lapses_pct": 5}}
    ours, true = (
        project_plan(load_close(FOLDER, changes | more)).tables["plan_results"] for more in (MOST, {})
    )
    assert ours["bel"].tolist() == approx(true["bel"].tolist(), rel=5e-5)


def test_a_book_within_the_limit_is_left_alone():
    assert snapshot(MOST).members is None


def test_too_low_a_limit_says_how_many_are_needed(files):
    with pytest.raises(InputError, match=r"max_model_points is 5, but the policies have \d+ different sets"):
        snapshot(files | {"portfolio.max_model_points": 5}, FOLDER)
