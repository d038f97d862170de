"""The templates pass EIOPA's validations, as EIOPA writes them and as the product restates them."""

import pytest

from esgmodels import value_close
from esgmodels.solvency.rule_sets import RULE_SETS
from esgmodels.solvency.templates.validation import validate_templates
from expectations.templates import check_templates
from tests import reference
from tests.samples import put, valued
from tests.solvency import eiopa_rules

FUNDED = {
    "solvency.surplus_funds_pct": 70,
    "solvency.subordinated_debt": {"tier1": 2e5, "tier2": 5e5, "tier3": 1e5},
    "solvency.share_capital": 1e6,
}


def cells_of(result):
    return result.tables["qrt"].set_index(["template", "row_code", "column_code"])["value"].to_dict()


def code(rule):
    return rule["code"].replace("_", "-").partition("-")[0]


def theirs(cells):
    return {code(rule) for rule in eiopa_rules.rules() if not eiopa_rules.holds(rule, cells)}


def ours(cells):
    return {outcome.code for outcome in validate_templates(cells) if outcome.faults}


@pytest.mark.slow
@pytest.mark.parametrize("funds", [{}, FUNDED], ids=["plain", "funded"])
@pytest.mark.parametrize("rules", RULE_SETS)
@pytest.mark.parametrize("day", reference.CLOSES)
def test_the_reference_closes_pass_every_rule(day, rules, funds):
    cells = cells_of(
        value_close(reference.close(day, funds | {"solvency.rules": rules, "scenarios.count": 256}))
    )
    assert theirs(cells) == ours(cells) == set()


@pytest.fixture
def rich(sample):
    put(sample / "assets.csv", 36, "strategic", "yes")
    ledger = {"accounts": {"other_assets": 4e5, "other_liabilities": 1e5, "foreseeable_dividends": 2e5}}
    return valued(FUNDED | ledger | {"solvency.without_va": True}, sample)


def test_a_book_with_every_item_passes_and_a_wrong_cell_is_named(rich):
    qrt = rich.tables["qrt"]
    assert all(check.passed for check in check_templates(qrt))
    assert (
        cells_of(rich)["S.26.01", "R0230", "C0040"]
        == pytest.approx(0.78 * cells_of(rich)["S.26.01", "R0230", "C0020"])
        != 0
    )
    spoilt = qrt.assign(
        value=qrt["value"] + 10 * (qrt["row_code"] == "R0870") * (qrt["column_code"] == "C0010")
    )
    failed = {check.check_name: check.message for check in check_templates(spoilt) if not check.passed}
    assert set(failed) == {"BV328", "BV139"} and "R0870C0010 = 800,010.00" in failed["BV328"]


@pytest.mark.slow
def test_the_restated_rules_are_all_that_apply_and_fail_when_eiopas_do(rich):
    cells = cells_of(rich)
    severities = {
        code(rule): rule["severity"].lower()
        for rule in eiopa_rules.rules()
        if eiopa_rules.touches(rule, cells)
    }
    assert {outcome.code: outcome.severity for outcome in validate_templates(cells)} == severities
    for key in list(cells)[::3]:
        spoilt = cells | {key: cells[key] - 1e8}
        # With subordinated debt, EIOPA skips the ties of the interest shocks. They hold here all the same.
        assert ours(spoilt) - {"BV565", "BV566"} == theirs(spoilt), key
