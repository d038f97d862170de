import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from esgmodels import InputError, distribute_own_funds, load_close
from esgmodels.alm.projection import Projector
from esgmodels.close.stages import Host
from esgmodels.studies.outlook.distribution import in_a_year, one_year_loss
from esgmodels.studies.outlook.one_year import Branches
from esgmodels.studies.outlook.proxy import WIDTH, Proxy
from esgmodels.studies.outlook.quantile import Losses, estimate_quantile, nested_quantile
from tests.released.pins import CLOSE, choosing
from tests.samples import valued
from tests.studies import savings_benchmark

SMALL = {"scenarios.horizon_years": 12, "scenarios.count": 256}
SMALL |= {"distribution": {"fitting_states": 8192, "tail_states": 48, "tail_paths": 256}}
NO_PREMIUM = {"plan": {"equity_premium_pct": 0, "property_premium_pct": 0}}


def test_the_published_benchmark():
    assert approx((-166.250323, 252.758739), abs=1e-6) == (savings_benchmark.TODAY, savings_benchmark.SCR)
    found = estimate_quantile(savings_benchmark.Contract(), 32_768, 128, 1024, seed=1)
    assert abs(found.value - 252.7587) < min(3 * found.std_error, 0.01 * 252.7587)
    value, error = nested_quantile(savings_benchmark.Contract(), 8000, 128, seed=1)
    assert abs(value - 252.7587) < 3 * error


class Hidden:
    """A normal loss, a twentieth of whose variance no factor shows."""

    factors = 2

    def losses(self, states, paths, seed):
        rng = np.random.default_rng(seed)
        hidden, noise = rng.standard_normal((2, len(states)))
        return Losses(
            states @ [0.8, 0.6] + 0.23 * hidden + noise / np.sqrt(paths), np.full(len(states), 1 / paths)
        )


def test_what_the_proxy_cannot_see_is_measured_and_still_fattens_the_tail():
    found = estimate_quantile(Hidden(), 8192, 4096, 64, seed=1)
    exact = norm.ppf(0.995) * np.hypot(1, 0.23)
    assert abs(found.value - exact) < 3 * found.std_error < abs(norm.ppf(0.995) - exact)
    assert (found.tail_error, found.overall_error) == approx((0.23, 0.23), abs=0.03)


def test_a_proxy_finds_a_polynomial_its_slopes_and_its_worst_direction():
    rng = np.random.default_rng(0)
    states = WIDTH * rng.standard_normal((4000, 7))
    proxy = Proxy.fit(
        states, 3 * states[:, 1] + states[:, 1] ** 2 * states[:, 6] + 0.01 * rng.standard_normal(4000)
    )
    at = np.array([[0, 2, 0, 0, 0, 0, 1.0]])
    assert proxy(at) == approx([10], abs=0.01) and proxy.gradient(at)[0] == approx(
        [0, 7, 0, 0, 0, 0, 4], abs=0.01
    )
    angles = np.linspace(0, 2 * np.pi, 10_000)
    best = np.max(6 * np.cos(angles) + 8 * np.cos(angles) ** 2 * np.sin(angles))
    assert proxy(proxy.highest_at(2, states[:50])[None]) == approx([best], abs=0.02)


@pytest.mark.parametrize("model", ["jarrow_yildirim", "cir_credit", "heston", "g2pp"])
def test_a_states_paths_share_their_first_year_whatever_the_chunk(model):
    problem = one_year_loss(
        valued(choosing(model) | {"scenarios.count": 8, "scenarios.horizon_years": 5}), Host()
    )
    states = np.random.default_rng(0).standard_normal((3, problem.factors))
    whole = problem.market.scenarios(Branches(states, 0, 4, 7), range(12))
    ledger = Projector(problem.market.simulation.prepared, whole).project(ledger=True).ledger
    assets = ledger["market_assets"].reshape(3, 4, -1)
    assert (
        np.ptp(assets[:, :, 1], axis=1) == approx(0, abs=1e-6) and np.ptp(assets[:, :, 2], axis=1).min() > 1e3
    )
    part = problem.market.scenarios(Branches(states[1:], 1, 4, 7), range(6, 12))
    assert part.deflator == approx(whole.deflator[6:], rel=1e-12)


def test_without_risk_premiums_a_year_is_expected_to_lose_nothing():
    today = valued(SMALL | NO_PREMIUM | {"scenarios.credit": "cir"})
    problem = one_year_loss(today, Host())
    states = np.random.default_rng(0).standard_normal((2048, problem.factors))
    losses = problem.losses(np.vstack([states, -states]), 2, 1).values.reshape(2, -1).mean(axis=0)
    assert abs(losses.mean()) < 3 * np.hypot(losses.std() / np.sqrt(losses.size), problem.today.std_error)
    net_assets = today.figures["assets"] - today.figures["bel"]
    assert abs(problem.today.value - net_assets) < 4 * today.figures["bel_std_error"]


@pytest.fixture(scope="module")
def today():
    return valued(SMALL)


@pytest.fixture(scope="module")
def outlook(today):
    return in_a_year(today, Host())


def test_the_figures_of_a_close(today, outlook):
    (figures,) = outlook.tables["distribution_results"].to_dict("records")
    net = today.tables["scr_modules"].set_index("module")["net"]
    with_rates = 0.5 * (net["interest_down"] > net["interest_up"])
    rates, equity, property = net[["interest", "equity", "property"]]
    variance = (
        rates**2
        + equity**2
        + property**2
        + 1.5 * equity * property
        + 2 * with_rates * rates * (equity + property)
    )
    assert figures["standard_formula_charge"] == approx(np.sqrt(variance))
    assert figures["mean_loss"] < 0 < figures["loss_995_std_error"] < 0.03 * figures["loss_995"]
    assert figures["stress_solvency_ratio"] == approx(1, abs=0.02) and figures["stress_probability"] < 0.005
    risks = outlook.tables["distribution_risks"]
    assert risks["contribution"].sum() == approx(figures["loss_995"])
    assert set(risks["risk"]) == {"rates", "equity", "property", "inflation"}


@pytest.mark.slow
def test_brute_force_agrees(today, outlook):
    (figures,) = outlook.tables["distribution_results"].to_dict("records")
    value, error = nested_quantile(one_year_loss(today, Host()), 6000, 64, seed=1)
    assert abs(value - figures["loss_995"]) < 3 * np.hypot(error, figures["loss_995_std_error"])


def test_it_needs_generated_scenarios():
    with pytest.raises(InputError, match="needs generated scenarios"):
        distribute_own_funds(load_close(CLOSE, {"scenarios.deterministic": True}))
