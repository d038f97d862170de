from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import quad

from esgmodels import InputError
from esgmodels.calibration.parameters import ModelSettings
from esgmodels.credit.cir import CirCredit, _log_chi_square
from esgmodels.equity.black_scholes import BlackScholes
from esgmodels.generator import registry
from esgmodels.generator.generator import Generator
from esgmodels.inflation.jarrow_yildirim import JarrowYildirim
from esgmodels.market.curve import Curve
from esgmodels.rates.hull_white import HullWhite
from esgmodels.scenarios.sampling import Sampling
from esgmodels.scenarios.tables import to_table
from tests.released.pins import choosing, pinned
from tests.samples import valued
from tests.standalone import draw, validate

CURVE = Curve.flat(0.02)
LOW = 3  # the group whose beta is 1 in MODEL


def model(held=(0,) * 8, **fixed):
    return CirCredit.calibrate(ModelSettings(fixed=fixed), np.array(held, dtype=float)).model


MODEL = model()
FACTOR = MODEL.corporate
GENERATOR = Generator(
    HullWhite(0.03, 0.012),
    JarrowYildirim(0.1, 0.01, 0.03, 0.5),
    (BlackScholes((0.2,)), BlackScholes((0.1,), "property")),
    {("rates", "equity"): 0.5, ("equity", "property"): 0.4},
    MODEL,
)


def revision(n, before, after):
    a, b = FACTOR.coefficients(1.0, n)
    return np.exp(a[n] + b[n] * before - before - a[n - 1] - b[n - 1] * after)


def test_the_recursion_gives_the_reference_values():
    assert (FACTOR.decay, FACTOR.scale, FACTOR.shape) == approx(
        (0.7408182207, 0.0027646056, 1.40625), abs=1e-10
    )
    a, b = (each[[1, 2, 5, 10, 30]] for each in FACTOR.coefficients(1.0, 30))
    assert a == approx([0, 0.0038823626, 0.0298501720, 0.0935985646, 0.3813468397], abs=1e-10)
    assert b == approx([1, 1.7387757969, 2.9707291383, 3.5909053956, 3.7481474948], abs=1e-10)
    prices = [0.9851119396, 0.9704804707, 0.9282899870, 0.8628951022, 0.6456039446]
    assert np.exp(-a - b * 0.015) == approx(prices, abs=1e-10)
    assert [revision(n, 0.015, 0.03) for n in (1, 5, 10)] == approx(
        [1, 0.9603512748, 0.9479831504], abs=1e-10
    )


@pytest.mark.parametrize("x", [0.001, 0.015, 0.06])
def test_a_revision_has_mean_one_under_the_exact_law(x):
    law = stats.ncx2(2 * FACTOR.shape, 2 * FACTOR.decay * x / FACTOR.scale, scale=FACTOR.scale / 2)
    assert quad(lambda y: revision(10, x, y) * law.pdf(y), 0, 0.5, epsabs=1e-13)[0] == approx(1, abs=1e-10)


@pytest.mark.parametrize("degrees", [0.05, 1.5, 1.8125, 400])
def test_the_spline_is_the_chi_squares_quantile(degrees):
    normal = np.linspace(-4, 5, 1001) + 0.0013
    exact = stats.chi2.isf(stats.norm.sf(normal), degrees)
    assert np.exp(_log_chi_square(degrees)(normal)) == approx(exact, rel=1e-8, abs=1e-12)


def test_paths_have_the_models_prices_and_tail():
    spreads = draw(GENERATOR, CURVE, CURVE, Sampling("plain"), range(40_000), 10, 10).spreads
    kept = spreads.survival[:, LOW, 10]
    assert abs(kept.mean() - 0.8628951022) < 4 * kept.std() / 200
    widening = 1e4 * (spreads.spread(5)[:, :, 1] - spreads.spread(5)[:, :, 0])
    assert widening[:, 1:].std(axis=0) == approx([18, 28, 50], abs=1)
    assert np.quantile(widening[:, LOW], 0.995) == approx(172, abs=8)  # its standard error is 2
    assert 1e4 * spreads.spread(10)[:, 0, 1].std() == approx(25, abs=1)


def test_spreads_are_tied_to_what_rates_leave_of_equity_and_move_no_other_draw():
    between = GENERATOR.correlations.between
    assert [between("credit", name) for name in ("rates", "real_rates", "inflation", "sovereign_credit")] == [
        0
    ] * 4
    assert between("credit", "equity") == approx(-0.6 * np.sqrt(1 - 0.5**2))
    on, off = (
        draw(g, CURVE, CURVE, Sampling(), range(16), 5, 10)
        for g in (GENERATOR, replace(GENERATOR, credit=None))
    )
    assert on.zero_coupon == approx(off.zero_coupon, rel=1e-12)
    assert on.indices["property"] == approx(off.indices["property"], rel=1e-12)


class Leaking(CirCredit):
    def simulate(self, noise, maturities):
        spreads = super().simulate(noise, maturities)
        return spreads._replace(survival=spreads.survival * 0.997 ** np.arange(noise.years + 1))


def test_validation_passes_and_sees_a_drift():
    tests = validate(GENERATOR, CURVE, CURVE, years=20)
    assert tests.passed and {"sovereign_bond", "corporate_low_bond_drift"} <= set(tests.tests["test"])
    assert not validate(replace(GENERATOR, credit=Leaking(**vars(MODEL))), CURVE, CURVE, years=20).passed


def test_a_groups_beta_is_weighted_by_what_is_held():
    assert model((1, 3, 0, 2, 0, 1, 0, 1), scale=2).betas == approx((2, 0.84, 1.12, 2 * (2 + 3 + 1.2) / 4))


def test_a_volatility_too_high_to_draw_points_to_the_scale():
    with pytest.raises(InputError, match=r"volatility must be below .* 0.1342. .* raise `scale`"):
        model(volatility=0.16)


@pytest.mark.parametrize("volatility", [0, 1e-6])
def test_without_volatility_the_released_figures_stand(volatility):
    """A tiny one takes the kernel's steps for spreads, and none does not."""
    fixed = {"volatility": volatility, "sovereign_volatility": volatility}
    changes = {"scenarios.count": 256, "scenarios.horizon_years": 50, "models.cir_credit.fixed": fixed}
    result = valued(choosing("cir_credit") | changes)
    assert result.figures["bel"] == approx(pinned("figures")["models"]["jarrow_yildirim"], abs=5)
    assert (result.simulation.scenarios(range(1)).spreads is None) == (volatility == 0)


@pytest.mark.slow
@pytest.mark.parametrize("rates", registry.RATES)
def test_spreads_go_with_every_rate_model(rates):
    changes = {"scenarios.credit": "cir", "scenarios.correlations.rates_equity": 0.3, "scenarios.count": 512}
    result = valued(choosing(rates) | changes | {"market.volatility_adjustment": False})
    assert result.validation.passed and result.figures["accounting_error"] < 1e-10
    assert abs(result.figures["leakage"]) < 4 * result.figures["leakage_std_error"]


def test_an_exported_file_carries_spreads_and_gives_the_same_values(tmp_path):
    changes = {"scenarios.credit": "cir", "market.volatility_adjustment": False}
    own = valued(changes)
    numbers = own.simulation.numbers
    tables = [
        to_table(curve, numbers, own.simulation.scenarios(numbers, curve), True)
        for curve in own.snapshot.curves
    ]
    pq.write_table(pa.concat_tables(tables), path := tmp_path / "scenarios.parquet")
    imported = valued(changes | {"scenarios.file": str(path)})
    assert imported.figures["scr"] == approx(own.figures["scr"], rel=1e-9)
    assert "corporate_low_bond" in set(imported.validation.tests["test"])
    pq.write_table(pa.concat_tables(tables).drop_columns("sovereign_survival"), path)
    with pytest.raises(InputError, match=r"sovereign_survival. scenarios.credit needs"):
        valued(changes | {"scenarios.file": str(path)})
