"""Figures that an audit against the regulation worked out, on the 2025 close at 512 scenarios."""

from functools import cache

import pytest
from pytest import approx

from esgmodels import value_close
from tests import reference


def valued(changes):
    return value_close(reference.close("2025-01-31", {"scenarios.count": 512} | changes))


@cache
def base():
    return valued({})


def test_default_risk_is_netted():
    assert base().assessment.modules.charges["default"] == approx((161_000, 49_000), abs=500)


def test_the_risk_margin_uses_the_scr_without_the_va():
    assert base().figures["risk_margin"] == approx(853_000, abs=500)


@pytest.mark.slow
def test_the_ratio_does_not_jump_when_fewer_lapses_become_the_worst():
    constant = {"scenarios.count": 4096, "scenarios.inflation": "constant"}
    low, high = (valued(constant | {"scenarios.constant_inflation_pct": rate}) for rate in (5.65, 5.68))
    retained = [
        each.tables["scr_modules"].query("parent == 'lapse' and retained == True") for each in (low, high)
    ]
    assert [each["module"].item() for each in retained] == ["lapse_mass", "lapse_down"]
    assert -0.01 < high.figures["solvency_ratio"] - low.figures["solvency_ratio"] < 0
