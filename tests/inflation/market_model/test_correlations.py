import numpy as np
import pytest
from scipy.signal import lfilter

from esgmodels.errors import InputError
from esgmodels.inflation.market_model import MarketModel, history
from esgmodels.market.quotes import History
from tests import reference
from tests.inflation.market_model.cases import RATES, VOLS, calibrate, market

SEASON = 0.004 * np.sin(np.arange(12) * np.pi / 3) + 0.002 * np.cos(np.arange(12) * np.pi / 6)
PHI, SHARE, SPREAD = 0.9, 0.4, 0.002


def month_ends(count):
    return (np.datetime64("1900-02") + np.arange(count)).astype("datetime64[D]") - 1


def made_up(months, rho=0.5):
    """A seasonal index, and a rate whose changes have the correlation rho with its adjusted inflation."""
    innovation, noise, own = np.random.default_rng(1).standard_normal((3, months))
    persistent = lfilter([np.sqrt(1 - PHI**2)], [1, -PHI], innovation)
    surprise = np.sqrt(SHARE) * persistent + np.sqrt(1 - SHARE) * noise
    index = 100 * np.exp(np.cumsum(0.0017 + SPREAD * surprise + np.resize(SEASON, months)))
    rate = 0.02 + 0.002 * np.cumsum(rho * surprise + np.sqrt(1 - rho**2) * own)
    return {"inflation": History(month_ends(months), index), "rates": History(month_ends(months), rate)}


def values(calibration):
    return {e.name: e.value for e in calibration.estimates if e.name not in VOLS}


@pytest.mark.parametrize("missing", [[], [17, 40]])
def test_seasonal_adjustment_removes_a_known_pattern_and_keeps_the_trend(missing):
    months = np.delete(np.arange(100), missing)
    index = np.exp(np.cumsum(0.0017 + np.resize(SEASON, 100)))
    adjusted = history.seasonally_adjusted(History(month_ends(100)[months], index[months]))
    np.testing.assert_allclose(np.diff(np.log(adjusted.values)), 0.0017 * np.diff(months), atol=1e-14)


def test_a_long_history_gives_back_its_persistence_and_its_correlation_with_rates():
    series = made_up(24_000)
    phi, share = history.persistence(history.seasonally_adjusted(series["inflation"]))
    assert phi == pytest.approx(PHI, abs=0.02)
    assert share == pytest.approx(SHARE, abs=0.04)
    found = values(calibrate(market(history=series), fixed=VOLS))
    assert found["nominal_index_correlation"] == pytest.approx(0.5, abs=3 / np.sqrt(24_000))


def test_the_inferred_correlations_are_those_of_simulated_forecast_revisions():
    innovation, noise = np.random.default_rng(1).standard_normal((2, 100_000))
    effects = [np.sum(PHI ** np.arange(months)) for months in (6, 18, 114)]
    revisions = np.sqrt(1 - SHARE) * noise + np.outer(effects, np.sqrt(SHARE * (1 - PHI**2)) * innovation)
    inferred = history.forward_index_correlations(PHI, SHARE)[[0, 1, 9]]
    np.testing.assert_allclose(
        inferred, np.corrcoef(revisions)[0], atol=3 * (1 - inferred[-1] ** 2) / 100_000**0.5
    )


def test_history_sets_the_floor_and_the_user_overrides_it():
    series = made_up(240)
    inferred = history.forward_index_correlations(
        *history.persistence(history.seasonally_adjusted(series["inflation"]))
    )
    estimated = calibrate(market(history=series), fixed=VOLS)
    assert values(estimated)["long_correlation"] == pytest.approx(inferred[-1], abs=1e-3)
    assert "seasonally adjusted index, 1900-01-31 to 1919-12-31" in estimated.notes[0].message
    overridden = calibrate(market(history=series), -0.2, fixed=VOLS | {"long_correlation": 0.5})
    assert values(overridden)["long_correlation"] == 0.5
    assert overridden.model.correlations()["rates", "inflation"] == -0.2


def test_without_history_the_defaults_are_used_and_named():
    calibration = calibrate(fixed=VOLS)
    assert list(values(calibration).values()) == [0.9, 0.1, 0.0]
    assert all("default" in note.message for note in calibration.notes) and len(calibration.notes) == 2


def test_the_euro_area_index_is_seasonal_and_persistent():
    index = reference.history("inflation", "2025-01-31")
    adjusted = history.seasonally_adjusted(index)
    assert np.diff(np.log(adjusted.values)).std() < 0.7 * np.diff(np.log(index.values)).std()
    assert 0.8 < history.persistence(adjusted).phi < 0.99


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (History(month_ends(40), np.linspace(100, 110, 40)), "5 years of monthly values"),
        (History(month_ends(300)[::3], np.linspace(100, 150, 100)), "5 years of monthly values"),
        (History(month_ends(0), np.zeros(0)), "5 years of monthly values"),
        (History(month_ends(100), np.linspace(-0.01, 0.05, 100)), "levels of the price index"),
        (History(month_ends(100), 1.002 ** np.arange(100)), "no volatility"),
    ],
)
def test_an_unusable_index_is_refused(index, message):
    with pytest.raises(InputError, match=rf"market\.history\.inflation.*{message}"):
        calibrate(market(history={"inflation": index}), fixed=VOLS)


def test_contradictory_or_meaningless_settings_are_refused():
    with pytest.raises(InputError, match="Keep one of them"):
        calibrate(rho=0.3, fixed=VOLS | {"nominal_index_correlation": 0.2})
    with pytest.raises(InputError, match="takes no start or bounds"):
        calibrate(fixed=VOLS, start={"long_correlation": 0.5})
    with pytest.raises(InputError, match="rates_2_inflation must be 0"):
        given = {("inflation", "rates_2"): 0.2}
        MarketModel.calibrate(MarketModel.Settings(fixed=VOLS), market(), RATES, None, given)
