"""Figures that an audit against the regulation worked out, on the 2025 close at 512 scenarios."""

from functools import cache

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
