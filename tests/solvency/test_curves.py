"""Curves and rate shocks, against EIOPA's publications and examples."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pytest import approx

from esgmodels.close.build.curves import published_source
from esgmodels.errors import InputError
from esgmodels.io.reader import read_table
from esgmodels.io.tables.sheets import workbook_sheets
from esgmodels.io.tables.source import Source
from esgmodels.market.breakeven import breakeven_curve
from esgmodels.market.curve import Curve
from esgmodels.solvency.rate_shocks import shocked_curve
from esgmodels.solvency.risk_free import CurveSource, risk_free
from esgmodels.solvency.rule_sets import in_force
from esgmodels.solvency.rules import load_rules
from tests import reference

OLD, NEW, OPINION = map(load_rules, ("2016", "2027", "eiopa_2020"))
DAY = date(2025, 12, 31)
# Euro swaps of 31 December 2025, from EIOPA's example of the new extrapolation.
YEARS = np.array([*range(1, 14), 15, 20, 25, 30, 40, 50.0])
RATES = np.array([
    2.176, 2.2621, 2.3795, 2.48, 2.569, 2.651, 2.732, 2.8, 2.8631, 2.927,
    2.979, 3.027, 3.0779, 3.143, 3.233, 3.25, 3.2431, 3.206, 3.131,
]) / 100  # fmt: skip
SWAPS = CurveSource(DAY, swap_maturities=YEARS, swap_rates=RATES, own_va=0.0014)
SHOWN = [20, 30, 60, 150]


def test_smith_wilson_gives_the_published_figures():
    curves = risk_free(SWAPS, OLD)
    assert (curves.parameters["alpha"], curves.parameters["alpha_with_va"]) == (0.073632, 0.0873)
    assert 100 * curves.basic.spot(SHOWN) == approx([3.209, 3.285, 3.311, 3.305], abs=1e-3)
    assert 100 * curves.with_va.spot(SHOWN) == approx([3.349, 3.406, 3.378, 3.332], abs=1e-3)


def test_smith_wilson_gives_all_150_published_maturities():
    curves = risk_free(SWAPS, OLD)
    assert curves.basic.spot_rates == approx(
        reference.eiopa_curve("2025-12-31", va=False).spot_rates, abs=1e-5
    )
    assert curves.with_va.spot_rates == approx(reference.eiopa_curve("2025-12-31").spot_rates, abs=1e-5)


def test_the_2027_example():
    curves = risk_free(SWAPS, NEW)
    assert curves.parameters["last_liquid_forward_rate"] == approx(0.03224887, abs=1e-8)
    assert 100 * curves.basic.spot(SHOWN) == approx([3.209, 3.235, 3.266, 3.287], abs=1e-3)
    for direction, ufr in (("up", 0.0345), ("down", 0.0315)):
        assert shocked_curve(curves, NEW, direction, False).forward(149, 150) == approx(ufr, abs=1e-6)
    par = [(1 - curves.market.discount(t)) / curves.market.discount(np.arange(1, t + 1)).sum() for t in YEARS]
    assert par == approx(RATES - 0.001, abs=1e-14)


def test_the_shocks_of_the_2027_example():
    """EIOPA's workbook shocks these quotes as zero-coupon rates. Figures via open-source-modelling."""
    years = np.arange(1, 51)
    discounts = np.exp(-np.interp(years, YEARS, YEARS * np.log1p(RATES - 0.001)))
    as_par_rates = ((1 - discounts) / discounts.cumsum())[YEARS.astype(int) - 1] + 0.001
    curves = risk_free(replace(SWAPS, swap_rates=as_par_rates, own_va=0.0034), NEW)
    assert 100 * shocked_curve(curves, NEW, "up", False).spot([1, 21, 30]) == approx(
        [5.482, 4.761, 4.476], abs=5e-4
    )
    for direction, ufr, with_va, forward in [
        ("up", 0.0345, False, 0.040080833262),
        ("up", 0.0345, True, 0.041200930175),
        ("down", 0.0315, False, 0.009993603597),
        ("down", 0.0315, True, 0.011113700510),
    ]:
        shocked = shocked_curve(curves, NEW, direction, with_va)
        assert replace(curves.smoothing, ufr=ufr).implied_forward(shocked)[0] == approx(forward, abs=1e-11)


def test_the_va_under_the_new_method():
    curves = risk_free(SWAPS, NEW)
    assert (1 + curves.with_va.spot_rates[:20]) / (1 + curves.basic.spot_rates[:20]) == approx(1.0014)
    lift = np.log(curves.basic.discount(30) / curves.with_va.discount(30)) / np.log(1.0014)
    assert lift == approx(20 + 0.33 * (1 - np.exp(-1.1)) / 0.11)


@pytest.mark.parametrize(
    ("year", "alpha"), [(None, 0.11), (1, 0.2), (2, 0.182), (5, 0.128), (6, 0.11), (9, 0.11)]
)
def test_the_phase_in_of_alpha(year, alpha):
    assert risk_free(replace(SWAPS, phase_in_year=year), NEW).parameters["alpha"] == approx(alpha)


def flat(rate, rules):
    return risk_free(
        CurveSource(DAY, Curve.flat(rate), Curve.flat(rate + 0.002), "smith_wilson", published_va=0.002),
        rules,
    )


@pytest.mark.parametrize(
    ("rate", "alpha"), [(0.02, 0.1), (0.005, 0.1), (0, 0.15), (-0.005, 0.2), (-0.01, 0.2)]
)
def test_the_opinions_alpha_rises_at_low_rates(rate, alpha):
    assert flat(rate, OPINION).parameters["alpha"] == approx(alpha)


def test_a_smith_wilson_curve_alone_says_what_is_assumed_and_long_swaps_complete_it():
    old = risk_free(SWAPS, OLD)
    published = CurveSource(DAY, old.basic, old.with_va, published_va=0.0014)
    alone = risk_free(published, NEW)
    assert alone.parameters["last_liquid_forward_rate"] == approx(
        np.log(old.basic.discount(15) / old.basic.discount(20)) / 5
    )
    assert "assumed" in alone.notes[0].message and "VA stays" in alone.notes[1].message
    completed = risk_free(
        replace(published, swap_maturities=YEARS[-4:], swap_rates=RATES[-4:], va_sensitivity_ratio=0.9), NEW
    )
    assert 100 * completed.basic.spot(SHOWN) == approx([3.209, 3.235, 3.266, 3.287], abs=1e-3)
    assert completed.parameters["va"] == approx(0.0014 * 85 / 65 * 0.9)
    with pytest.raises(InputError, match="no quote at 40, 50 years"):
        risk_free(replace(published, swap_maturities=YEARS[-4:-2], swap_rates=RATES[-4:-2]), NEW)


@pytest.mark.parametrize(("method", "year"), [(None, None), ("smoothing_point", None), (None, 1)])
def test_a_curve_already_on_the_new_method_is_used_as_published(method, year):
    new = risk_free(replace(SWAPS, phase_in_year=year), NEW)
    basic, with_va = Curve(new.basic.spot_rates.round(5)), Curve(new.with_va.spot_rates.round(5))
    read = risk_free(CurveSource(DAY, basic, with_va, method, published_va=0.0014, phase_in_year=year), NEW)
    assert read.basic is basic and read.with_va is with_va
    assert shocked_curve(read, NEW, "up", False).spot(30) == approx(
        shocked_curve(new, NEW, "up", False).spot(30), abs=1e-4
    )


@pytest.mark.parametrize(
    ("rules", "rate", "year", "up", "down"),
    [
        (OLD, 0.04, 1, 0.068, 0.01),
        (OLD, 0.04, 20, 0.0504, 0.0284),
        (OLD, 0.06, 55, 0.06 * 1.23, 0.06 * 0.755),
        (OLD, 0.06, 150, 0.072, 0.048),
        (OLD, 0.01, 1, 0.02, 0.0025),
        (OLD, -0.005, 3, 0.005, -0.005),
        (OLD, -0.02, 1, -0.006, -0.02),
        (NEW, 0.03, 1, 0.03 * 1.61 + 0.0214, 0.03 * 0.42 - 0.0116),
        (NEW, 0.03, 20, 0.03 * 1.25 + 0.0088, 0.03 * 0.5 - 0.005),
        (NEW, -0.008, 1, -0.008 * 1.61 + 0.0214, -0.0125),
        (NEW, -0.0105, 7, -0.0105 * 1.37 + 0.013, -0.0125),
        (NEW, -0.0095, 10, -0.0095 * 1.3 + 0.0105, -0.0125 + 0.00357 * 3 / 13),
        (NEW, -0.008, 20, -0.008 * 1.25 + 0.0088, -0.00893),
        (OPINION, -0.008, 20, -0.008 * 1.25 + 0.0088, -0.009),
        (OPINION, -0.008, 2, -0.008 * 1.53 + 0.0186, -0.0125),
    ],
)
def test_shocks_at_their_edges(rules, rate, year, up, down):
    assert [shocked_curve(flat(rate, rules), rules, d, False).spot(year) for d in ("up", "down")] == approx(
        [up, down]
    )


def test_the_opinions_shocks_fade_and_the_va_is_not_shocked():
    curves = flat(0.03, OPINION)
    r = curves.basic.spot([40, 60, 120])
    assert shocked_curve(curves, OPINION, "up", False).spot([40, 60, 120]) == approx(
        r * (1.25 - 0.05 * np.array([2, 4, 7]) / 7) + [0.0044, 0, 0]
    )
    assert shocked_curve(flat(0.04, OLD), OLD, "down", True).spot(1) == approx(0.012)
    assert shocked_curve(flat(-0.01, NEW), NEW, "down", True).spot(1) == approx(
        -0.0125
    )  # the floor comes last


def test_the_review_applies_from_30_january_2027():
    assert [in_force(date(2027, 1, day)) for day in (29, 30)] == ["2016", "2027"]


@pytest.mark.parametrize("day", ["2019-10-31", "2020-12-31", "2022-06-30"])
def test_computed_shocks_equal_eiopas_sheets(day):
    workbook = reference.file(f"eiopa/EIOPA_RFR_{day.replace('-', '')}_Term_Structures.xlsx")
    curves = risk_free(published_source(reference.publication(day), date.fromisoformat(day), OLD), OLD)
    sheets = workbook_sheets(workbook, lambda name: name.startswith("Spot_"))
    assert len(sheets) == 4
    for sheet in sheets:
        ours = shocked_curve(curves, OLD, sheet.name.rpartition("_")[2].lower(), "WITH" in sheet.name)
        assert ours.spot_rates == approx([row[2] for row in sheet.rows[10:160]], abs=5.001e-6)


def test_the_june_2022_curve_from_bloomberg_swaps_is_near_eiopas():
    day, file = date(2022, 6, 30), reference.file("bloomberg/EURIBOR 6.xlsx")
    table = read_table(file, "swaps", Source(file=file.name), day)
    ours = risk_free(
        CurveSource(
            day, swap_maturities=table.numbers("maturity_years"), swap_rates=table.numbers("rate_pct")
        ),
        OLD,
    )
    gaps = 1e4 * (ours.basic.spot_rates - reference.eiopa_curve("2022-06-30", va=False).spot_rates)
    print(
        f"largest {np.abs(gaps).max():.1f} bp at {np.abs(gaps).argmax() + 1} years, "
        f"RMS {np.sqrt(np.mean(gaps**2)):.1f} bp"
    )
    assert (
        np.abs(gaps).max() < 10
    )  # another source and hour, on a volatile day; a missed credit adjustment shows


def test_the_real_curve_reprices_inflation_swaps_and_tends_to_the_real_ufr():
    nominal, years, rates = (
        risk_free(SWAPS, OLD).basic,
        np.array([1.0, 2, 5, 10, 30]),
        np.array([0.03, 0.025, 0.021, 0.02, 0.023]),
    )
    breakeven = breakeven_curve(years, rates, nominal, 0.033)
    assert breakeven.spot(years) == approx(rates, abs=1e-12)
    real = nominal.discount([149, 150]) * breakeven.growth([149, 150])
    assert real[0] / real[1] - 1 == approx(0.013, abs=1e-5)
