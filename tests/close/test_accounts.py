"""The book against its ledger."""

from math import sqrt

import pytest
from pytest import approx

from esgmodels import InputError
from tests.samples import codes, edit, put, snapshot, valued

LEDGER = {"equity": 4.8e6, "euro_reserve": 35e6, "unit_linked_reserve": 8.8e6, "book_assets": 41.9e6}


def test_a_book_that_is_the_ledgers_passes_and_one_without_a_ledger_says_so():
    assert "unreconciled" in codes(snapshot())
    assert "unreconciled" not in codes(snapshot({"accounts": LEDGER}))
    total = snapshot().book.market_value
    for stated in (total, total - 8.8e6, total + 25_000):
        snapshot({"accounts.market_assets": stated})
    with pytest.raises(InputError, match=r"accounts\.market_assets.*-27,000"):
        snapshot({"accounts.market_assets": total + 27_000})


@pytest.mark.parametrize(
    ("file", "key"),
    [
        ("model_points", "equity"),
        ("model_points", "euro_reserve"),
        ("assets", "equity"),
        ("assets", "book_assets"),
    ],
)
def test_a_lost_row_stops_the_close_and_both_sides_are_shown(sample, bestimate, file, key):
    edit(sample / f"{file}.csv", lambda frame: frame.drop(10))
    error = bestimate("check", sample, "--set", f"accounts.{key}={LEDGER[key]}", status=2).err
    assert f"accounts.{key} is {LEDGER[key]:,.0f}, and " in error and "a gap of" in error


def test_reserves_are_scaled_to_the_ledger_and_the_factors_told():
    totals = {
        "euro_reserve": 35.35e6,
        "unit_linked_reserve": 7.92e6,
        "equity": 4.45e6,
        "scale_reserves": True,
    }
    scaled, plain = snapshot({"accounts": totals}), snapshot().book.model_points
    assert scaled.book.model_points.euro_reserve == approx(1.01 * plain.euro_reserve, rel=1e-6)
    assert scaled.book.model_points.unit_linked_reserve == approx(0.9 * plain.unit_linked_reserve, rel=1e-6)
    told = [(note.level, note.message) for note in scaled.notes() if note.code == "reserves_scaled"]
    assert [level for level, _ in told] == ["assumption", "warning"] and "1.010000" in told[0][1]
    with pytest.raises(InputError, match="to scale to"):
        snapshot({"accounts.scale_reserves": True})


def test_receivables_and_payables_are_cash_with_a_type_2_charge(sample):
    result = valued({"accounts": {"other_assets": 5e5, "other_liabilities": 2e5, "equity": 5.1e6}})
    lines = snapshot().book.assets
    row = list(lines.asset_class).index("cash")
    for column in ("book_value", "market_value"):
        put(sample / "assets.csv", row + 2, column, lines.market_value[row] + 3e5)
    as_cash = valued(folder=sample).figures
    for name in ("assets", "bel", "pvfp", "book_equity"):
        assert result.figures[name] == approx(as_cash[name], rel=1e-10)
    type1, type2 = snapshot().default_risk.total, 0.15 * 5e5
    expected = sqrt(type1**2 + 1.5 * type1 * type2 + type2**2)
    assert result.assessment.modules.charges["default"].gross == approx(expected)


def test_foreseeable_dividends_come_off_own_funds_alone():
    plain, paying = valued().figures, valued({"accounts.foreseeable_dividends": 1e5}).figures
    assert paying["eligible_own_funds"] == approx(plain["eligible_own_funds"] - 1e5)
    assert (paying["scr"], paying["bel"]) == (plain["scr"], plain["bel"])


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"portfolio.liquidity_risk_reserve": 1000}, "reserve_above_loss"),
        ({"portfolio.capitalisation_reserve": 5e6}, "above_book_equity"),
        ({"solvency.subordinated_debt.tier2": 4.5e6}, "above_book_equity"),
        ({"solvency.subordinated_debt.tier2": 4e6}, None),
        ({"solvency.surplus_funds_pct": 71}, "high_surplus_funds"),
        ({"solvency.surplus_funds_pct": 70}, None),
        ({"solvency.earned_premiums": 5e6}, "no_previous_premiums"),
        ({"solvency.earned_premiums": 5e6, "solvency.previous_earned_premiums": 4e6}, None),
    ],
)
def test_a_doubtful_balance_is_warned_of(changes, code):
    assert codes(snapshot(changes)) - codes(snapshot()) == {code} - {None}
