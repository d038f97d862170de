"""The tables of the asset modules, at their edges."""

from math import hypot, nan, sqrt

import numpy as np
import pytest
from pytest import approx

from esgmodels.alm.assets.funds import Exposures
from esgmodels.errors import InputError
from esgmodels.solvency.aggregation import Revaluation, aggregate
from esgmodels.solvency.concentration import concentration
from esgmodels.solvency.default import default_charge, default_risk
from esgmodels.solvency.market_shocks import market_shocks
from esgmodels.solvency.rule_sets import RULE_SETS
from esgmodels.solvency.rules import load_rules
from esgmodels.solvency.spread import spread_factor, spread_losses
from tests.books import assets, line

RULES = load_rules("2016")
PAR = {"maturity": 10, "coupon": 0.05, "nominal": 100}


@pytest.mark.parametrize(
    ("step", "duration", "pct"),
    [
        (0, 0.2, 0.9), (0, 5, 4.5), (1, 10, 8.5), (2, 7, 8.4), (2, 15, 13), (3, 12, 22), (3, 25, 32.5),
        (4, 20, 46.5), (4, 20.2, 46.7), (5, 3, 22.5), (6, 11, 59), (6, 95, 100),
        (nan, 5, 15), (nan, 17, 31.9), (nan, 22, 36.5),
    ],
)  # fmt: skip
def test_spread_factors(step, duration, pct):
    assert spread_factor(np.array([7 if step is nan else step]), np.array([duration]), RULES) == approx(
        [pct / 100]
    )


@pytest.mark.parametrize(
    ("table", "step", "duration", "pct", "pct_2027"),
    [
        ("covered", 0, 7, 4.5, 4.5), ("covered", 1, 22, 13, 13), ("covered", 2, 7, 8.4, 8.4),
        ("sovereign", 1, 30, 0, 0), ("sovereign", 2, 12, 9.4, 9.4), ("sovereign", 7, 5, 15, 15),
        ("authority", 0, 12, 9.4, 9.4),
        ("infrastructure_project", 7, 12, 14.69, 14.69), ("infrastructure_project", 4, 2, 9, 9),
        ("infrastructure_corporate", 2, 6, 5.78, 5.78),
        ("senior_sts", 1, 7, 7.4, 5.7), ("senior_sts", 7, 4, 18.4, 18.4), ("sts", 4, 11, 100, 100),
        ("sts", 2, 6, 25.3, 22.2), ("senior", 0, 4, 50, 10.8), ("other", 0, 4, 50, 29.6),
        ("other", 7, 0.5, 100, 100), ("resecuritisation", 1, 2, 80, 80),
    ],
)  # fmt: skip
def test_the_tables_of_specific_exposures(table, step, duration, pct, pct_2027):
    for name, expected in (("2016", pct), ("2027", pct_2027)):
        found = spread_factor(np.array([step]), np.array([duration]), load_rules(name), table)
        assert found == approx([expected / 100])


@pytest.mark.parametrize("name", ["2016", "2027"])
def test_each_band_of_a_table_starts_where_the_last_ends(name):
    """Within the regulation's own rounding. A mistyped figure would break it."""
    rules = load_rules(name)
    for key in (key for key in rules.figures if key.endswith("level_pct")):
        levels, slopes = rules.array(key), rules.array(key.replace("level", "slope"))
        assert np.minimum(levels + 5 * slopes, 1)[:, :-1] == approx(levels[:, 1:], abs=0.0031), key


def gross(held, rules=RULES, adjustment=0.0):
    """The modules of assets that no liability absorbs."""
    total = held.market_value.sum()
    values = {"central": Revaluation(total, 0, 0, 0)}
    for shock in market_shocks(Exposures(held), rules, adjustment):
        after = shock.stress.asset_factors @ held.market_value - shock.stress.cash_loss
        values[shock.name] = Revaluation(after, 0, 0, 0)
    return {name: charge.gross for name, charge in aggregate(values, 0.0, rules).charges.items()}


def test_the_four_classes_of_equity():
    kinds = ("infrastructure_project", "infrastructure_corporate")
    held = assets(
        line("equity_type1", 100),
        line("equity_type2", 100),
        *(line("equity_type2", 100, category=k) for k in kinds),
    )
    charges = gross(held, adjustment=0.05)
    assert [charges[f"equity_{k}"] for k in ("type1", "type2", *kinds)] == approx([44, 54, 33.85, 40.6])
    assert charges["equity"] == approx(164.05, abs=0.005)


def test_securitisations_add_to_bonds():
    zero = {"maturity": 4, "coupon": 0, "nominal": 100, "credit_quality_step": 0}
    charges = gross(
        assets(line("corporate_bond", 100, **zero), line("securitisation", 100, category="senior", **zero))
    )
    assert [charges[name] for name in ("spread_bonds", "securitisation", "spread")] == approx([3.6, 50, 53.6])


def test_a_pegged_currency_and_a_hedge():
    hedge = line("derivative", 2, currency="USD", changes=[nan, nan, 10, 20])
    charges = gross(
        assets(line("cash", 1000, currency="DKK"), line("equity_type1", 100, currency="USD"), hedge)
    )
    assert charges["currency"] == approx(3.9 + 25 - 20)
    assert charges["equity"] == approx(39 - 10)
    in_kroner = market_shocks(Exposures(line("cash", 1, currency="EUR")), RULES, 0, reporting_currency="DKK")
    assert in_kroner[-2].stress.asset_factors == approx([1 - 0.0039])


def test_type_2_default_and_a_derivatives_counterparty():
    assert default_risk(line("property", 1), 1100, 100, RULES).total == approx(240)
    assert default_risk(line("receivable", 1000), 100, 100, RULES).total == approx(240)
    swap = line("derivative", -5, credit_quality_step=2, changes=[-30, 25, nan, nan])
    assert default_charge(swap, RULES) == approx(3 * 0.9 * 20 * sqrt(0.0005 * 0.9995))
    assert default_charge(assets(line("cash", -50), line("derivative", -5)), RULES) == 0


@pytest.mark.parametrize(("name", "threshold"), [("2016", 15), ("2027", 30)])
def test_states_and_authorities_are_concentrations_of_their_own_kind(name, threshold):
    def public(value, step, **more):
        return line("government_bond", value, credit_quality_step=step, spread_exempt=False, **PAR, **more)

    held = assets(
        public(500, 1, category="sovereign", state="US"),
        public(200, 3, category="sovereign", state="MX", issuer="Mexico"),
        public(100, 3, category="sovereign", state="MX", issuer="United Mexican States"),
        public(200, 3, category="authority", state="IT", issuer="Lazio"),
    )
    charges = concentration(held, load_rules(name)).names.set_index("name")["charge"]
    assert dict(charges) == approx(
        {"US": 0, "MX": 0.21 * (300 - threshold), "Lazio": 0.12 * (200 - threshold)}
    )


def test_only_bonds_that_are_not_exempt_lose_spread():
    held = assets(
        line("corporate_bond", 100, credit_quality_step=2, **PAR),
        line("government_bond", 100, **PAR),
        line("cash", 5),
    )
    assert spread_losses(held, RULES) == approx([0.07 + 0.007 * ((1 - 1.05**-10) / 0.05 - 5), 0, 0])


def test_concentration():
    held = assets(
        line("corporate_bond", 60, issuer="A", credit_quality_step=2, **PAR),
        line("equity_type1", 10, issuer="A", credit_quality_step=3),  # the mean step rounds up to 3
        line("equity_type2", 20, issuer="B"),
        line("property", 150, issuer="Tower"),
        line("corporate_bond", 160, issuer="A", credit_quality_step=0, covered=True, **PAR),
        line("corporate_bond", 30, issuer="C", credit_quality_step=2, **PAR),  # exactly at its threshold
        line("government_bond", 570, issuer="France", credit_quality_step=1, **PAR),
        line("cash", 999, issuer="Bank"),
    )
    losses = concentration(held, RULES).losses
    assert losses @ held.market_value == approx(
        hypot(0.27 * (70 - 15), 0.73 * (20 - 15), 0.12 * (150 - 100), 0.12 * (160 - 150))
    )
    assert losses[5:] == approx(0)


@pytest.mark.parametrize(
    ("step", "p", "multiple"),
    [(0, 2e-5, 3), (3, 0.0024, 3), (nan, 0.005, 5), (4, 0.012, 5), (5, 0.042, None)],
)
def test_default_of_one_bank(step, p, multiple):
    expected = multiple * 100 * sqrt(p * (1 - p)) if multiple else 100
    assert default_charge(assets(line("cash", 100, credit_quality_step=step)), RULES) == approx(expected)


def test_default_of_several_banks():
    held = assets(
        *(
            line("cash", v, issuer=i, credit_quality_step=s)
            for v, i, s in [(30, "A", 2), (20, "A", 2), (40, "B", 2), (10, "C", 3)]
        )
    )
    groups = [(0.0005, 90, 50**2 + 40**2), (0.0024, 10, 10**2)]
    variance = sum(
        p * (1 - p) * q * (1 - q) * t * u / (1.25 * (p + q) - p * q)
        for p, t, _ in groups
        for q, u, _ in groups
    )
    variance += sum(1.5 * p * (1 - p) / (2.5 - p) * squares for p, _, squares in groups)
    assert default_charge(held, RULES) == approx(3 * sqrt(variance))


@pytest.mark.parametrize(
    ("name", "given", "used"),
    [("2016", 0.04, 0.04), ("2016", 0.12, 0.1), ("2027", 0.12, 0.12), ("2027", -0.2, -0.13)],
)
def test_equity_property_and_currency_shocks(name, given, used):
    held = assets(
        line("equity_type1", 1),
        line("equity_type1", 1, strategic=True),
        line("equity_type2", 1, currency="USD"),
        line("property", 1),
    )
    shocks = {shock.name: shock.stress for shock in market_shocks(Exposures(held), load_rules(name), given)}
    assert 1 - shocks["equity_type1"].asset_factors == approx([0.39 + used, 0.22, 0, 0])
    assert 1 - shocks["equity_type2"].asset_factors == approx([0, 0, 0.49 + used, 0])
    assert [shocks[f"equity_type{k}"].unit_linked_equity_factor for k in (1, 2)] == approx([0.61 - used, 1])
    assert shocks["property"].asset_factors == approx([1, 1, 1, 0.75])
    assert (shocks["currency_USD_down"].asset_factors[2], shocks["currency_USD_up"].asset_factors[2]) == (
        0.75,
        1.25,
    )


@pytest.mark.parametrize("name", RULE_SETS)
def test_every_figure_has_a_source_and_can_be_overridden(name):
    figures = load_rules(name).figures
    assert all(figure.source and figure.checked and not figure.overridden for figure in figures.values())
    again = load_rules(name, {key: figure.value for key, figure in figures.items()}).figures
    assert all(figure.overridden and figure.value == figures[key].value for key, figure in again.items())


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ({"property.shok_pct": 20}, "Did you mean 'property.shock_pct'"),
        ({"property.shock_pct": -25}, "positive"),
        ({"property.shock_pct": 250}, "above 100%"),
        ({"property.shock_pct": "none"}, "expected numbers"),
        ({"interest.up_pct": [70, 20]}, "one length"),
        ({"correlation.equity_property": 75}, "between -1 and 1"),
        ({"interest.method": "other"}, "choose from"),
    ],
)
def test_bad_overrides(override, message):
    with pytest.raises(InputError, match=message):
        load_rules("2016", override)
