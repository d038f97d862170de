"""Funds, derivatives and every other class, through a whole close."""

import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from esgmodels import InputError, load_close, value_close
from esgmodels.close.build import names
from esgmodels.solvency.templates.validation import validate_templates
from tests.inventories import add_assets, held, write_tpt
from tests.samples import codes, snapshot, store, valued
from tests.solvency.test_template_rules import cells_of, theirs
from warehouse.queries import stored_close
from warehouse.store import Warehouse

LINES = [
    held("FR11", 5e5, "France", 1, 8.3, 2.5, country="FR"),
    held("US11", 4e5, "United States", 2, 12.7, 4, country="US", currency="USD"),
    held("XL21", 1.9e6, "Big Finance", 3, 6.2, 3.5, issuer_group="Big Group"),
    held("DE27", 4e5, "Mortgage bank", 0, 7.5, 2),
    held("XL21", 3e5, "Bank", 2, 4.6, 0.7, rate_type="Floating"),
    held("XL21", 2e5, "Toll road", 9, 14.1, 4, infrastructure="project", **{"132_Infrastructure": 1}),
    held("XL64", 2e5, "Loans 2024", 1, 3.4, 3, securitisation="senior_sts", **{"56_Securitisation": "b"}),
    held("FR31", 6e5, "Big Industries", 3, issuer_group="Big Group"),
    held("DK31", 2e5, "Danish brewer", currency="DKK"),
    held("XL31", 1e5, "Start-up"),
    held("XT91", 3e5, "Tower"),
    held("XT72", 2e5, "Bank", 2, currency="USD"),
]
VALUE = sum(line["market_value"] for line in LINES)
FUNDS = {"portfolio.funds": "*.tpt.csv"}


def fund(name, value, **more):
    return {"id": name, "asset_class": "fund", "market_value": value} | more


def losses(result):
    assets = result.tables["shock_results"].set_index("shock")["assets"]
    return assets["central"] - assets


def stressed(snap, name):
    stress = next(shock.stress for shock in snap.shocks if shock.name == name)
    return (1 - stress.asset_factors) @ snap.book.assets.market_value + stress.cash_loss


@pytest.mark.parametrize("split", ["one fund", "two funds", "a fund of funds"])
def test_a_fund_loses_what_its_lines_would(sample, tmp_path, split):
    direct = shutil.copytree(sample, tmp_path / "direct")
    without = losses(valued(folder=sample))
    add_assets(direct, LINES)
    first = sum(line["market_value"] for line in LINES[:3])
    if split == "one fund":
        write_tpt(sample / "a.tpt.csv", "A", LINES)
        add_assets(sample, [fund("ISIN/a", 0.4 * VALUE), fund("A", 0.6 * VALUE)])
    else:
        write_tpt(sample / "a.tpt.csv", "A", LINES[:3])
        nested = split == "a fund of funds"
        write_tpt(sample / "b.tpt.csv", "B", LINES[3:] + [held("XL42", first, "Manager", id="A")] * nested)
        add_assets(sample, [fund("B", VALUE)] if nested else [fund("A", first), fund("B", VALUE - first)])
    results = [valued(folder=direct), valued(FUNDS, sample)]
    expected, found = map(losses, results)
    rates = ["interest_up", "interest_down"]
    assert {"concentration", "securitisation", "currency_DKK_down", "equity_type2"} <= set(
        expected.index[expected > 100]
    )
    assert dict(found.drop(rates)) == approx(dict(expected.drop(rates)), abs=0.01)
    assert list((found - without)[rates]) == approx(list((expected - without)[rates]), rel=0.002)
    assert results[1].snapshot.default_risk == approx(results[0].snapshot.default_risk)
    assert results[1].figures["looked_through_share"] == approx(VALUE / results[1].figures["assets"])
    assert results[1].tables["concentrations"].iloc[0][["name", "exposure"]].tolist() == [
        "Big Group",
        approx(2.5e6),
    ]


def test_without_a_file_a_fund_has_its_stated_mix_or_is_type_2_equity(sample):
    before = snapshot(folder=sample)
    mix = {"fund_equity_pct": 20, "fund_corporate_pct": 50, "fund_government_pct": 25}
    add_assets(sample, [fund("M", 4e6, duration_years=4, credit_quality_step=2, **mix), fund("X", 1e6)])
    after = snapshot(folder=sample)
    added = {
        name: stressed(after, name) - stressed(before, name)
        for name in ("equity_type1", "equity_type2", "spread")
    }
    adjustment = after.symmetric_adjustment
    assert list(added.values()) == approx(
        [0.8e6 * (0.39 + adjustment), 1e6 * (0.49 + adjustment), 2e6 * 0.056]
    )
    assert "X (1,000,000)" in next(n.message for n in after.notes() if n.code == "fund_not_looked_through")
    assert after.coverage.stated_mix_share == approx(4e6 / after.book.market_value)
    assert after.book.fund_mix.equity == approx(1.8 / 5) and after.book.fund_mix.bonds[4] == approx(3 / 5)


@pytest.mark.parametrize(("diversified", "charged"), [("", True), ("yes", False)])
def test_unknown_issuers_are_one_name_across_funds_unless_they_are_limited(sample, diversified, charged):
    add_assets(sample, [fund(name, 5e5, fund_equity_pct=100, diversified=diversified) for name in "ABC"])
    names = valued(folder=sample).tables["concentrations"]
    assert (names.loc[names["name"].str.contains("unknown"), "charge"].sum() > 0) == charged


def test_a_derivative_moves_by_its_given_changes_or_is_said_to_be_left_out(sample):
    before = losses(valued(folder=sample))
    swap = {"asset_class": "derivative", "issuer": "Bank", "credit_quality_step": 2}
    changes = {"change_interest_up": 4e5, "change_interest_down": -3e5, "change_equity": 1e5}
    add_assets(
        sample,
        [
            swap | changes | {"id": "S", "market_value": 0},
            swap | {"id": "CAP", "market_value": 5e4, "nominal": 7e6},
        ],
    )
    result = valued(folder=sample)
    assert list((before - losses(result))[["interest_up", "interest_down", "equity_type1"]]) == approx(
        [4e5, -3e5, 1e5]
    )
    assert result.figures["derivative_exposure_left_out"] == 7e6
    assert {"derivatives_closed", "derivatives_left_out"} <= codes(result)


def test_a_currency_hedge_needs_to_say_its_currency_if_several_are_held(sample):
    hedge = {"id": "FWD", "asset_class": "derivative", "market_value": 0, "change_currency": 9e4}
    add_assets(sample, [LINES[1], hedge])
    assert stressed(snapshot(folder=sample), "currency_USD_down") == approx(1e5 - 9e4)
    add_assets(sample, [LINES[8]])
    with pytest.raises(InputError, match=r"FWD has a change_currency.* DKK, USD"):
        snapshot(folder=sample)


def test_small_currencies_within_funds_are_revalued_together(sample):
    small = [
        held("XT72", value, "Bank", currency=c) for value, c in ((9e3, "JPY"), (-4e3, "CHF"), (9e5, "USD"))
    ]
    write_tpt(sample / "a.tpt.csv", "A", small)
    add_assets(sample, [fund("A", 9.05e5)])
    snap = snapshot(FUNDS, sample)
    assert [stressed(snap, f"currency_{name}_down") for name in ("USD", "others")] == approx(
        [225e3, 13e3 / 4]
    )


def test_what_ifs_move_a_fund_as_they_move_its_lines(sample, tmp_path):
    direct = shutil.copytree(sample, tmp_path / "direct")
    add_assets(direct, LINES)
    write_tpt(sample / "a.tpt.csv", "A", LINES)
    add_assets(sample, [fund("A", VALUE)])
    changes = {"what_if": {"rates_bp": 80, "equity_values_pct": -30, "property_values_pct": 10}}
    expected, found = snapshot(changes, direct), snapshot(FUNDS | changes, sample)
    assert found.book.market_value == approx(expected.book.market_value, abs=0.01)
    assert stressed(found, "spread") == approx(stressed(expected, "spread"), abs=0.01)


def test_the_nearest_statement_is_taken_and_two_of_one_day_are_refused(sample):
    add_assets(sample, [fund("A", 1e6)])
    for name, day, line in (
        ("x", date(2025, 9, 30), 7),
        ("y", date(2025, 11, 28), 10),
        ("z", date(2026, 1, 2), 9),
    ):
        write_tpt(sample / f"{name}.tpt.csv", "A", [LINES[line]], day)
    snap = snapshot(FUNDS, sample)
    assert list(snap.funds.holdings.asset_class) == ["property"] and "fund_file_stale" not in codes(snap)
    write_tpt(sample / "w.tpt.csv", "A", [LINES[7]], date(2025, 11, 28))
    with pytest.raises(InputError, match=r"w.tpt.csv and y.tpt.csv both give A on 2025-11-28"):
        snapshot(FUNDS, sample)


def test_funds_that_hold_one_another_and_a_pattern_that_matches_nothing_are_named(sample):
    add_assets(sample, [fund("A", 1e6)])
    with pytest.raises(InputError, match=r"\*.tpt.csv: no such file"):
        snapshot(FUNDS, sample)
    for name, other in ("AB", "BA"):
        write_tpt(sample / f"{name}.tpt.csv", name, [LINES[7], held("XL42", 1e5, "Manager", id=other)])
    with pytest.raises(InputError, match="hold one another"):
        snapshot(FUNDS, sample)


@pytest.fixture
def every_class(sample):
    write_tpt(sample / "a.tpt.csv", "A", LINES)
    others = [
        fund("A", 2e6),
        held("XTD1", -1e5, "Bank", 2, change_interest_down=2e5),
        held("XTB2", 1e5, "Bank", 2),
        held("XT72", -3e5, "Other bank"),
        held("XT86", 1e5, "Policyholders"),
        held("XT73", 1e5, "Bank", 2),
        held("XT81", 1e5, "Borrower", None, 3, 4),
        held("XL31", 1e5, "Grid", infrastructure="corporate", strategic="yes"),
        held("FR11", 1e6, "France", 1, 9.5, 0.5, rate_type="indexed"),
    ]
    add_assets(sample, LINES + others)
    return sample


def test_the_templates_show_every_class_and_tie(every_class):
    cells = cells_of(
        valued(FUNDS | {"accounts": {"other_assets": 5e4, "overdue_receivables": 1e4}}, every_class)
    )
    rows = {
        "R0170": 2e5,
        "R0180": 2e6,
        "R0190": 1e5,
        "R0200": 1e5,
        "R0240": 1e5,
        "R0260": 1e5,
        "R0790": 1e5,
        "R0800": 3e5,
    }
    assert {row: cells["S.02.01", row, "C0010"] for row in rows} == approx(rows)
    assert (
        cells["S.26.01", "R0461", "C0020"]
        == cells["S.26.01", "R0413", "C0020"]
        == approx(2e5 * (1 + 2e6 / VALUE))
    )
    assert cells["S.26.01", "R0294", "C0040"] == approx(0.78e5)
    assert [cells["S.26.02", row, "C0050"] for row in ("R0310", "R0320")] == [1e4, 1.4e5]
    assert not any(outcome.faults for outcome in validate_templates(cells))
    assert theirs(cells) == set()


@pytest.mark.slow
def test_with_every_class_and_moving_spreads_nothing_leaks(every_class):
    changes = {"scenarios.credit": "cir", "projection.indexation_lag_months": 3}
    result = value_close(load_close(every_class, FUNDS | changes))
    assert result.figures["accounting_error"] < 1e-10
    assert result.validation.outcome == "passed"
    assert abs(result.figures["leakage"]) < 3e-4


def test_a_stored_run_keeps_the_files_that_its_pattern_matched(every_class, tmp_path):
    result = valued(FUNDS, every_class)
    warehouse = Warehouse(tmp_path / "results", create=True)
    run_id = store(warehouse, result)
    shutil.rmtree(every_class)
    again = value_close(stored_close(warehouse, run_id, {"label": "again"}))
    assert np.array_equal(losses(again), losses(result))


def test_a_name_is_found_through_its_spelling_its_group_its_lei_or_its_isin():
    lei = "529900D6BF99LW9R2E68"
    rows = [
        {"issuer": "Alpha Finance", "issuer_group": "Alpha"},
        {"issuer": "ALPHA FINANCE", "issuer_code": lei},
        {"issuer": "Alpha Fin. BV", "issuer_code": lei, "id": "XS0000000001"},
        {"id": "XS0000000001"},
        {"issuer": "Beta", "issuer_group": "Not available", "issuer_code": "0" * 20, "id": "1"},
        {"issuer": "Gamma", "issuer_group": "Not available", "issuer_code": "0" * 20, "id": "1"},
        {"id": "1"},
    ]
    found = names.single_names(
        [pd.DataFrame(rows, columns=names.COLUMNS, dtype=str).fillna("").astype(str).astype("category")]
    )
    assert list(found) == ["Alpha"] * 4 + ["Beta", "Gamma", ""]
