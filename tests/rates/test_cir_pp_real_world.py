"""Real-world CIR++: the premium, the law of the paths, and prices that agree with the risk-neutral ones."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

from esgmodels.equity.black_scholes import BlackScholes
from esgmodels.errors import InputError
from esgmodels.generator.generator import Generator
from esgmodels.inflation.deterministic import ConstantInflation
from esgmodels.market.caps import Caps
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import History, Market
from esgmodels.rates.cir_pp import CirPp
from esgmodels.rates.cir_pp.factor import Factor
from esgmodels.rates.cir_pp.scheme import stepped_bonds
from esgmodels.rates.cir_pp_real_world import CirPpRealWorld
from esgmodels.rates.cir_pp_real_world.premium import excess_return, premium_for
from esgmodels.rates.cir_pp_real_world.tails import spreads
from esgmodels.scenarios.correlation import Correlations
from esgmodels.scenarios.noise import Driver, draw_noise
from esgmodels.scenarios.sampling import Sampling
from tests import reference
from tests.rates.checks import errors_in_std
from tests.standalone import draw, validate

Settings = CirPpRealWorld.Settings
CURVE = Curve(0.03 - 0.043 * np.exp(-np.arange(150) / 12))  # from -1.3%
BREAKEVEN = Curve.flat(0.02)
MARKET = Market(date(2025, 1, 31), CURVE, CURVE)

# Table 3 of the paper, in percent: k, theta, sigma, and lambda at an excess return of 2.7%. x(0) is 1%.
TABLE_3 = [
    (2.91, 99.22, 2.10, -0.70),
    (3.12, 99.98, 3.06, -1.36),
    (3.45, 99.34, 4.69, -2.58),
    (2.99, 99.99, 5.31, -3.30),
    (3.85, 99.99, 6.65, -4.09),
    (5.19, 99.96, 9.16, -5.68),
]
PAPER = CirPpRealWorld(0.0519, 0.9996, 0.0916, 0.01, risk_premium=-0.0568)
FELLER_FAILS = CirPpRealWorld(0.1, 0.1, 0.5, 0.1, risk_premium=-0.2)
FIXED = vars(PAPER.factor)


def generator(model, correlation=0.6):
    return Generator(model, ConstantInflation(), (BlackScholes((0.2,)),), {("rates", "equity"): correlation})


def noise_for(model, paths, years, method="plain"):
    joint = generator(model)
    return draw_noise(joint.drivers, joint.correlations, Sampling(method), range(paths), years)


def factor_of(model, paths):
    years = np.arange(paths.deflator.shape[1], dtype=float)
    at_zero = model.factor.log_fitted_bond_at_zero(CURVE, years, np.ones(1))
    return (at_zero - np.log(paths.zero_coupon[:, :, 1])) / model.factor.duration(1.0)


def growing(rate, years=10):
    days = np.arange(0, 365 * years, 30)
    return History(np.datetime64("2015-01-01") + days, 100 * np.exp(rate * days / 365.25))


@pytest.mark.parametrize(("speed", "mean", "volatility", "premium"), TABLE_3)
def test_premiums_match_the_papers_table(speed, mean, volatility, premium):
    fixed = vars(Factor(speed / 100, mean / 100, volatility / 100, 0.01))
    result = CirPpRealWorld.calibrate(Settings(fixed=fixed, excess_return_pct=2.7), MARKET)
    assert 100 * result.model.risk_premium == pytest.approx(premium, abs=0.01)
    assert result.estimates[-1].value == result.model.risk_premium


@pytest.mark.slow
def test_the_risky_asset_earns_the_excess_return():
    factor = Factor(0.4, 0.05, 0.1, 0.05)
    model = CirPpRealWorld(
        **vars(factor), risk_premium=premium_for(factor, 0.027), equity_is_risky_asset=True
    )
    paths = draw(generator(model), CURVE, BREAKEVEN, Sampling(), range(4096), 80, 1)
    equity, t = paths.indices["equity"], np.array([50, 80])
    excess = np.diff(np.log(equity[:, t] * CURVE.discount(t)))[:, 0] / 30
    assert equity * paths.deflator == pytest.approx(np.ones_like(equity))
    assert errors_in_std(excess, 0.027) < 3


@pytest.mark.parametrize("model", [PAPER, FELLER_FAILS])
def test_a_cap_has_the_same_price_under_both_measures(model):
    paths = model.simulate(CURVE, noise_for(model, 32_768, 9), 1)
    payoff = np.maximum(1 - 1.02 * paths.zero_coupon[:, 1:, 1], 0)
    price = CirPp(**vars(model.factor)).cap_prices(Caps.on(CURVE, 10, 12, 0.02))
    assert errors_in_std(np.sum(paths.deflator[:, 1:] * payoff, axis=1), price) < 3
    assert (
        errors_in_std(np.sum(payoff / paths.bank_account[:, 1:], axis=1), price) > 10
    )  # the premium matters


def test_real_world_paths_are_risk_neutral_paths_of_the_shifted_drivers():
    noise = noise_for(PAPER, 8, 30)
    real = generator(PAPER).diffuse(CURVE, BREAKEVEN, noise, 10)
    shifted = PAPER.simulate(CURVE, noise, 10).risk_neutral(noise)
    neutral = generator(CirPp(**FIXED)).diffuse(CURVE, BREAKEVEN, shifted, 10)
    assert real.zero_coupon == pytest.approx(neutral.zero_coupon, rel=1e-11)
    assert real.indices["equity"] == pytest.approx(neutral.indices["equity"], rel=1e-11)


def test_every_draw_of_a_correlated_driver_is_centred_under_the_risk_neutral_measure():
    """With other substeps than the rates' and a decayed integral. Four errors allow for the 15 means."""
    model = CirPpRealWorld(0.1, 0.2, 0.1, 0.05, risk_premium=-0.2)
    drivers = [*model.drivers(), Driver("equity_variance", 3, (0.5, 2.0))]
    pairs = {**model.correlations(), ("rates", "equity_variance"): -0.8}
    noise = draw_noise(
        drivers, Correlations.complete([d.name for d in drivers], pairs), Sampling("plain"), range(65_536), 3
    )
    paths = model.simulate(CURVE, noise, 1)
    ratio = (paths.deflator * paths.bank_account)[:, 3, None, None]
    draws = paths.risk_neutral(noise).draws["equity_variance"].transpose(1, 0, 2)
    assert errors_in_std(ratio * draws, 0).max() < 3
    assert errors_in_std(draws, 0).max() > 20


@pytest.mark.slow
def test_an_equity_put_has_the_same_price_under_both_measures():
    def puts(model, seed):
        paths = draw(generator(model), CURVE, BREAKEVEN, Sampling("plain", seed), range(32_768), 10, 1)
        return paths.deflator[:, 10] * np.maximum(CURVE.growth(10) - paths.indices["equity"][:, 10], 0)

    assert errors_in_std(puts(PAPER, 1) - puts(CirPp(**FIXED), 2), 0) < 3


@pytest.mark.slow
def test_the_factor_has_the_real_world_law():
    speed = PAPER.mean_reversion - PAPER.risk_premium
    x = factor_of(PAPER, PAPER.simulate(CURVE, noise_for(PAPER, 16_384, 20, "sobol"), 1))[:, 20]
    scale = PAPER.volatility**2 * -np.expm1(-20 * speed) / (4 * speed)
    law = stats.ncx2(PAPER.factor.degrees_of_freedom, 0.01 * np.exp(-20 * speed) / scale, scale=scale)
    assert stats.kstest(x, law.cdf).pvalue > 0.001
    assert x.mean() == pytest.approx(law.mean(), rel=5e-4)
    assert x.std() == pytest.approx(law.std(), rel=0.01)


def test_the_deflator_tends_to_the_papers_closed_form():
    def gap(steps):
        model = replace(PAPER, steps_per_year=steps)
        paths, factor, premium = (
            model.simulate(CURVE, noise_for(model, 256, 10), 1),
            model.factor,
            model.risk_premium,
        )
        log_level, duration = stepped_bonds(factor, steps, 10)
        shift = np.log(CURVE.discount(10)) - log_level[10] + duration[10] * factor.initial_value
        integral, x = np.log(paths.bank_account[:, 10]) + shift, factor_of(model, paths)[:, 10]
        exponent = factor.inflow * 10 - (x - 0.01) - (factor.mean_reversion - premium / 2) * integral
        papers = shift - integral + premium / factor.volatility**2 * exponent
        return np.sqrt(np.mean((np.log(paths.deflator[:, 10]) - papers) ** 2))

    assert gap(48) < gap(4) / 3 < 0.02


def test_spreads_solve_the_riccati_equations():
    factor, premium = PAPER.factor, PAPER.risk_premium
    speed, risk = factor.mean_reversion + premium, (premium / factor.volatility) ** 2

    def log_moment(weight):
        def slopes(_, y):
            return [weight - speed * y[0] - factor.volatility**2 * y[0] ** 2 / 2, -factor.inflow * y[0]]

        duration, level = solve_ivp(slopes, (0, 20), [0, 0], rtol=1e-11, atol=1e-13).y[:, -1]
        return level - duration * factor.initial_value

    deflator, cash = spreads(factor, premium, 50)
    assert np.log1p(deflator[20] ** 2) == pytest.approx(log_moment(2 - risk) - 2 * factor.log_bond(20, 0.01))
    assert np.log1p(cash[20] ** 2) == pytest.approx(log_moment(-risk))
    assert np.argmax(np.isinf(cash)) == 38
    assert cash[int(PAPER.reliable_index_years)] < 3 < cash[int(PAPER.reliable_index_years) + 1]


def test_spreads_are_those_of_the_paths():
    paths, (deflator, cash) = (
        PAPER.simulate(CURVE, noise_for(PAPER, 32_768, 5), 1),
        spreads(PAPER.factor, -0.0568, 5),
    )
    assert errors_in_std((paths.deflator[:, 5] / CURVE.discount(5) - 1) ** 2, deflator[5] ** 2) < 3
    assert errors_in_std((paths.deflator[:, 5] * paths.bank_account[:, 5] - 1) ** 2, cash[5] ** 2) < 3


def test_the_default_excess_return_and_heavy_tails_are_noted():
    settings = Settings(fixed=FIXED)
    result = CirPpRealWorld.calibrate(settings, MARKET)
    assert CirPpRealWorld.needs(settings) == set()
    assert CirPpRealWorld.may_use(settings) == {"history.equity", "history.rates"}
    assert result.model.risk_premium == premium_for(PAPER.factor, 0.027)
    assert "assumed to be 2.7%" in result.notes[0].message
    assert "infinite from year 38" in result.notes[1].message


def test_the_excess_return_from_history():
    equity = growing(0.05)
    rates = History(equity.dates, np.full(equity.dates.size, np.expm1(0.02)))
    excess, notes = excess_return(None, replace(MARKET, history={"equity": equity, "rates": rates}))
    assert excess == pytest.approx(0.03)
    assert "the mean of market.history.rates" in notes[0].message

    recent = History(rates.dates[60:], rates.values[60:])
    for history in ({"equity": equity}, {"equity": equity, "rates": recent}):
        excess, notes = excess_return(None, replace(MARKET, history=history))
        assert excess == pytest.approx(0.05 - np.log(1 - 0.013))
        assert "today's one-year rate" in notes[0].message
    assert excess_return(1.0, replace(MARKET, history={"equity": equity})) == (0.01, ())


def test_a_negative_history_gives_the_least_excess_return():
    result = CirPpRealWorld.calibrate(
        Settings(fixed=FIXED), replace(MARKET, history={"equity": growing(-0.05)})
    )
    assert result.model.risk_premium == pytest.approx(
        PAPER.mean_reversion - PAPER.factor.long_speed, abs=1e-7
    )
    assert "cannot give a negative" in result.notes[1].message


def test_the_premium_can_be_fixed_or_bounded():
    fixed = Settings(fixed=FIXED | {"risk_premium": -0.0568})
    assert CirPpRealWorld.calibrate(fixed, MARKET).model == PAPER
    assert CirPpRealWorld.may_use(fixed) == set()
    bounded = Settings(fixed=FIXED, bounds={"risk_premium": (-0.01, 0.0)})
    estimate = CirPpRealWorld.calibrate(bounded, MARKET).estimates[-1]
    assert (estimate.value, estimate.at_bound, estimate.fixed) == (-0.01, True, False)


@pytest.mark.parametrize(
    ("settings", "history", "message"),
    [
        ({"fixed": FIXED | {"risk_premium": 0.06}}, {}, "must be below mean_reversion"),
        ({"fixed": FIXED | {"risk_premium": 0.0}, "excess_return_pct": 2.0}, {}, "not both"),
        ({"fixed": FIXED | {"mean_reversion": 0.0}}, {}, "Set fixed.risk_premium"),
        ({"fixed": FIXED}, {"equity": growing(0.05, years=2)}, "at least 5 years"),
    ],
)
def test_bad_input_is_refused(settings, history, message):
    with pytest.raises(InputError, match=message):
        CirPpRealWorld.calibrate(Settings(**settings), replace(MARKET, history=history))


def test_no_volatility_gives_the_forward_curve():
    settings = Settings(fixed=FIXED | {"volatility": 0.0}, equity_index="risky_asset")
    model = CirPpRealWorld.calibrate(settings, MARKET).model
    paths = draw(generator(model), CURVE, BREAKEVEN, Sampling(), range(2), 50, 30)
    assert paths.indices["equity"][1] == pytest.approx(CURVE.growth(np.arange(51)), rel=1e-13)
    assert paths.zero_coupon[1] == pytest.approx(CURVE.forward_discounts(50, 30), rel=1e-13)


def test_a_path_does_not_depend_on_its_chunk():
    whole, part = (
        draw(generator(PAPER), CURVE, BREAKEVEN, Sampling(), numbers, 50, 5)
        for numbers in (range(40), range(17, 30))
    )
    assert part.deflator == pytest.approx(whole.deflator[17:30], rel=1e-12)
    assert part.indices["equity"] == pytest.approx(whole.indices["equity"][17:30], rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(("day", "seeds"), list(zip(reference.CLOSES, [20, 2, 2], strict=True)))
def test_reference_closes_pass_validation(day, seeds):
    market = reference.market(day)
    result = CirPpRealWorld.calibrate(Settings(), market)
    verdicts = []
    for seed in range(seeds):
        sampling = Sampling(seed=seed)
        verdicts.append(
            validate(generator(result.model, 0.0), market.curve, BREAKEVEN, [result], sampling).passed
        )
    assert all(verdicts)
