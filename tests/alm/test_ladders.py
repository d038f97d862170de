import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from esgmodels.alm.assets.ladders import Basis, schedules
from esgmodels.alm.liabilities.decrements import LapseBand, Lapses, LifeTable, Mortality
from esgmodels.errors import InputError
from esgmodels.market.curve import Curve
from tests.books import assets, line, points

CURVE = Curve(0.035 - 0.02 * np.exp(-np.arange(150) / 6))
BASIS, T = Basis(CURVE, Curve.flat(0.02), np.zeros(60)), np.arange(40)


@pytest.mark.parametrize("maturity", [0.3, 1, 7.25, 20])
def test_a_bond_keeps_its_value_and_its_duration(maturity):
    bond = assets(line("corporate_bond", 930, 980, maturity=maturity, coupon=0.04, nominal=1000))
    ladders = schedules(bond, BASIS).ladders(np.ones(1), T.size)
    times = maturity - np.arange(np.ceil(maturity))
    weights = (40 + 1000 * (times == maturity)) * CURVE.discount(times)
    present = ladders.flows[1] * CURVE.discount(T)
    assert present.sum() + ladders.cash == approx(930)
    assert present @ T / 930 == approx(weights @ times / weights.sum())
    assert ladders.income.sum() + ladders.gain == approx(ladders.flows.sum() + ladders.cash - 980)


def test_book_value_amortises_at_its_own_yield_even_after_a_spread_shock():
    bond = assets(line("corporate_bond", 930, 980, maturity=6, coupon=0.04, nominal=1000))
    ladders = schedules(bond, BASIS).ladders(np.array([0.9]), T.size)
    assert ladders.flows[1] @ CURVE.discount(T) == approx(0.9 * 930)
    rate = brentq(lambda y: ladders.flows[1] @ (1 + y) ** -T.astype(float) - 980, -0.5, 0.5)
    after_one = 980 * (1 + rate) - ladders.flows[1, 1]
    assert ladders.income[1, 1:3] == approx([980 * rate, after_one * rate])


def test_modified_duration_of_a_par_bond():
    bond = assets(line("corporate_bond", 100, maturity=10, coupon=0.05, nominal=100))
    assert bond.modified_duration == approx([(1 - 1.05**-10) / 0.05])


def test_decrement_tables():
    ages = np.array([60.0, 61, 62])
    table = Mortality.period(
        *(LifeTable.from_survivors(ages, np.array(lx)) for lx in ([100.0, 90, 45], [100.0, 95, 0]))
    )
    people = points(age=[60, 60.5, 60, 99], female=[False, False, True, False], seniority=[0, 1.5, 7, 30])
    assert (
        approx(np.array([[0.1, 0.5, 1], [0.3, 0.75, 1], [0.05, 1, 1], [1, 1, 1]])) == table.rates(people, 3).T
    )
    lapses = Lapses({"": [LapseBand(np.array([0.0, 2, 8]), np.array([0.01, 0.03, 0.07]))]})
    assert (
        approx(np.array([[0.01, 0.01], [0.01, 0.03], [0.03, 0.07], [0.07, 0.07]]))
        == lapses.rates(people, 2).T
    )
    with pytest.raises(InputError, match="starts at age 60"):
        table.rates(points(age=50), 1)
