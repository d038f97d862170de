from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from esgmodels import InputError, load_close
from esgmodels.close.build.from_inputs import build_snapshot
from esgmodels.config.assignments import parse_assignments
from esgmodels.config.inputs import needed_inputs, read_inputs
from esgmodels.config.sample import write_sample
from esgmodels.market.formulas import black_deviation
from tests.released.pins import CLOSE


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scenarios.cuont": 5}, "scenarios.cuont: unknown key. Did you mean 'count'"),
        ({"market.swaptions.qoute": "x"}, "market.swaptions.qoute: unknown key. Did you mean 'quote'"),
        ({"scenarios.rates": "hul_white"}, "Did you mean 'hull_white'"),
        ({"models.hull_white.fixed.volatilty": 0.01}, "Did you mean 'volatility'"),
        ({"models.lmm.factor": 3}, "Did you mean 'factors'"),
        ({"scenarios.count": 10**7}, "less than or equal to 262144"),
        ({"scenarios.horizon_years": 500}, "less than or equal to 100"),
        ({"scenarios.inflation": "constant"}, "needs constant_inflation_pct"),
        ({"market.symmetric_adjustment_pct": None}, "symmetric_adjustment_pct: is missing"),
        ({"market.symmetric_adjustment_pct": {"2025-11-30": 1}}, "no figure for 2025-12-31"),
        ({"portfolio.profit_sharing_reserve": 100}, "oldest first"),
        ({"management.target_weights_pct": {"cash": [100, 90]}}, "add up to 90 in year 2"),
        ({"behaviour.dynamic_lapses": "high"}, "'midpoint'"),
        ({"expenses.euro_pct": float("nan")}, "finite"),
    ],
)
def test_a_wrong_setting_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        load_close(CLOSE, changes)


def test_set_takes_toml_and_bare_words():
    changes = parse_assignments(
        [
            "solvency.rules=2027",
            "scenarios.inflation=forward",
            "valuation_date=2025-11-30",
            "label=a=b",
            "x=[1, 2]",
        ]
    )
    assert changes.pop("x") == [1, 2]
    settings = load_close(CLOSE, changes).settings
    assert (settings.rules, settings.scenarios.inflation, settings.valuation_date, settings.label) == (
        "2027",
        "forward",
        date(2025, 11, 30),
        "a=b",
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_paths_hold_the_date_and_the_file_may_come_from_windows(sample, encoding):
    text = (sample / "close.toml").read_text().replace('"curve.csv"', '"{date:%Y%m}/é {date}.csv"')
    (sample / "close.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert load_close(sample).path("market.curve") == sample / "202512" / "é 2025-12-31.csv"


def test_inputs_that_the_models_do_not_need_are_not_read():
    changes = {
        "scenarios.inflation": "constant",
        "scenarios.constant_inflation_pct": 2,
        "scenarios.equity_vol_pct": 20,
    }
    assert {key for key in needed_inputs(load_close(CLOSE, changes)) if "market" in key} == {
        "market.curve",
        "market.swaptions",
    }
    assert (
        "model hull_white needs it"
        in read_inputs(load_close(CLOSE, {"market.swaptions": None})).unreadable["market.swaptions"]
    )


def test_shifted_lognormal_quotes_and_death_rates_give_the_same_close(sample):
    base = build_snapshot(read_inputs(load_close(sample)))
    quotes = base.market.swaptions
    (ages, male), (_, female) = base.book.mortality.male[0], base.book.mortality.female[0]
    deviation = black_deviation(
        quotes.prices(quotes.market_vol) / quotes.annuity, quotes.forward + 0.02, quotes.strike + 0.02
    )
    columns = {
        "expiry_years": quotes.expiry,
        "tenor_years": quotes.tenor,
        "lognormal_vol_pct": 100 * deviation / np.sqrt(quotes.expiry),
    }
    pd.DataFrame(columns).to_csv(sample / "black.csv", index=False)
    pd.DataFrame({"age": ages, "male_qx": male, "female_qx": female})[::-1].to_csv(
        sample / "mortality.csv", index=False
    )
    other = build_snapshot(
        read_inputs(load_close(sample, {"market.swaptions": {"file": "black.csv", "shift_pct": 2}}))
    )
    assert other.market.swaptions.market_vol == approx(quotes.market_vol, rel=1e-10)
    assert other.book.mortality.female[0].death_rates == approx(female)
    with pytest.raises(InputError, match="shift"):
        build_snapshot(read_inputs(load_close(sample, {"market.swaptions": "black.csv"})))


def test_the_sample_never_overwrites_a_users_file(sample):
    """The folder starts with the first sample, as a demo of an earlier release leaves it."""
    assert write_sample(sample) == sample / "close.toml"
    (sample / "assets.csv").write_text("mine")
    with pytest.raises(InputError, match=r"your own assets\.csv"):
        write_sample(sample)
    assert (sample / "assets.csv").read_text() == "mine"
