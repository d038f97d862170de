import numpy as np
import pytest

from esgmodels.calibration.history import historical_correlations, historical_volatility
from esgmodels.errors import InputError
from esgmodels.market.quotes import History
from esgmodels.scenarios.correlation import Correlations
from tests import reference

DAYS = np.arange("1985-01-01", "2025-01-01", dtype="datetime64[D]")
MONTH_ENDS = (DAYS + 1).astype("datetime64[M]") != DAYS.astype("datetime64[M]")
CALENDARS = {
    "daily": np.flatnonzero(np.is_busday(DAYS)),
    "weekly": np.arange(0, DAYS.size, 7),
    "monthly": np.flatnonzero(MONTH_ENDS),
    "quarterly": np.flatnonzero(MONTH_ENDS)[2::3],
    "yearly": np.flatnonzero(MONTH_ENDS)[11::12],
}


def index(rng, places, volatility=0.2):
    steps = np.diff(places, prepend=places[0]) / 365.25
    returns = 0.07 * steps + volatility * np.sqrt(steps) * rng.standard_normal(steps.size)
    return History(DAYS[places], 100 * np.exp(np.cumsum(returns)))


def test_even_steps_give_the_sample_deviation_and_the_chi_square_bound():
    series = index(np.random.default_rng(0), CALENDARS["weekly"][:21])
    sample = np.std(np.diff(np.log(series.values)), ddof=1) * np.sqrt(365.25 / 7)
    assert historical_volatility(series, "equity") == pytest.approx(sample, rel=1e-12)
    bound = historical_volatility(series, "property", upper_bound=True)
    assert bound == pytest.approx(sample * np.sqrt(19 / 8.9065), rel=1e-5)  # the 2.5% point, 19 degrees


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("frequency", CALENDARS)
def test_the_variance_is_unbiased_and_the_bound_covers_it(frequency, gaps):
    rng, places, trials = np.random.default_rng(0), CALENDARS[frequency][-120:], 600
    if gaps:
        places = np.delete(places, np.r_[3, 7, 12 : places.size // 2])
    samples = [index(rng, places) for _ in range(trials)]
    variances = np.array([historical_volatility(s, "equity") ** 2 for s in samples])
    missed = np.mean([historical_volatility(s, "equity", upper_bound=True) < 0.2 for s in samples])
    assert abs(variances.mean() - 0.04) < 3.5 * variances.std() / np.sqrt(trials)
    assert abs(missed - 0.025) < 3.5 * np.sqrt(0.025 * 0.975 / trials)


def test_a_market_that_rests_at_weekends_is_annualised_by_its_trading_days():
    places = CALENDARS["daily"]
    returns = 0.01 * (-1.0) ** np.arange(places.size)
    volatility = historical_volatility(History(DAYS[places], np.exp(np.cumsum(returns))), "equity")
    assert volatility == pytest.approx(0.01 * np.sqrt(365.25 * 5 / 7), rel=1e-3)


def test_the_window_keeps_the_last_years_and_missing_values_are_skipped():
    series = index(np.random.default_rng(0), CALENDARS["quarterly"])
    last = History(series.dates[-41:], series.values[-41:])
    assert historical_volatility(series, "equity", years=10) == historical_volatility(last, "equity")
    blanked = History(series.dates, np.where(series.dates < last.dates[0], np.nan, series.values))
    assert historical_volatility(blanked, "equity") == historical_volatility(last, "equity")


def test_correlations_are_measured_at_the_coarsest_frequency():
    target = np.array([[1, -0.3, 0.2], [-0.3, 1, 0.6], [0.2, 0.6, 1]])
    shocks = np.linalg.cholesky(target) @ np.random.default_rng(0).standard_normal((3, DAYS.size))
    rates, equity, buildings = np.cumsum(shocks, axis=1) / np.sqrt(365.25)
    daily, monthly, quarterly = (CALENDARS[name] for name in ("daily", "monthly", "quarterly"))
    pairs = historical_correlations(
        {
            "rates": History(DAYS[monthly], 0.01 * rates[monthly] - 0.01),
            "equity": History(DAYS[daily], np.exp(0.2 * equity[daily])),
            "property": History(DAYS[quarterly], np.exp(0.1 * buildings[quarterly])),
        }
    )
    last_trading_days = daily[np.searchsorted(daily, quarterly, side="right") - 1]
    sample = np.corrcoef(np.diff([rates[quarterly], equity[last_trading_days], buildings[quarterly]]))
    matrix = Correlations.complete(["rates", "equity", "property"], pairs).matrix
    assert list(pairs) == [("rates", "equity"), ("rates", "property"), ("equity", "property")]
    assert matrix == pytest.approx(sample, abs=1e-3)  # quarters differ a little in length
    assert np.all(np.abs(matrix - target) <= 3 * (1 - target**2) / np.sqrt(quarterly.size) + 1e-12)


def test_a_series_that_ends_early_is_not_carried_forward():
    rng = np.random.default_rng(0)
    equity, buildings = index(rng, CALENDARS["daily"][:5000]), index(rng, CALENDARS["quarterly"])
    overlap = buildings.dates <= equity.dates[-1]
    cut = History(buildings.dates[overlap], buildings.values[overlap])
    whole, shortened = ({"equity": equity, "property": series} for series in (buildings, cut))
    assert historical_correlations(whole, years=5) == historical_correlations(shortened, years=5)


def test_bad_series_are_refused_by_name():
    rng = np.random.default_rng(0)
    good = index(rng, CALENDARS["quarterly"])
    for series, years, message in [
        (History(good.dates[:5], good.values[:5]), None, "market.history.property has only 5"),
        (History(good.dates[::-1], good.values), None, "market.history.property: .* out of order"),
        (History(good.dates, np.diff(good.values, prepend=0)), None, "index levels, not returns"),
        (good, 1, "scenarios.history_years = 1, market.history.property has only 5"),
        (good, 0, "scenarios.history_years must be above zero"),
    ]:
        with pytest.raises(InputError, match=message):
            historical_volatility(series, "property", years=years)
    early, late = index(rng, CALENDARS["daily"][:100]), index(rng, CALENDARS["daily"][-100:])
    for history, message in [
        ({"equity": good}, "two series or more"),
        ({"equity": early, "property": late}, "share only 0"),
        ({"equity": good, "property": History(good.dates, 2 * good.values)}, "not positive definite"),
        ({"equity": good, "rates": History(good.dates, 0 * good.values)}, "rates has no volatility"),
    ]:
        with pytest.raises(InputError, match=message):
            historical_correlations(history)


def test_the_reference_series():
    history = {name: reference.history(name, "2022-06-30") for name in ("equity", "property")}
    daily, quarterly = (np.diff(np.log(series.values)) for series in history.values())
    assert historical_volatility(history["equity"], "equity") == pytest.approx(
        daily.std() * np.sqrt(252), rel=0.01
    )
    assert historical_volatility(history["property"], "property") == pytest.approx(
        2 * quarterly.std(ddof=1), rel=0.01
    )
    assert abs(historical_correlations(history)["equity", "property"]) < 0.5
