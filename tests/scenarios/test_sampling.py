import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtri
from scipy.stats import qmc

from esgmodels.errors import InputError
from esgmodels.scenarios.correlation import Correlations, parse_pairs
from esgmodels.scenarios.noise import Driver, draw_noise
from esgmodels.scenarios.normal import normal_quantiles
from esgmodels.scenarios.sampling import Sampling
from esgmodels.scenarios.sobol import DIMENSIONS, sobol_points
from esgmodels.scenarios.statistics import mean_of_paths

METHODS = ["sobol", "antithetic", "plain"]


def test_normal_quantiles_are_scipys():
    p = np.r_[
        np.random.default_rng(0).random(10_000),
        10.0 ** -np.arange(1, 17),
        1 - 10.0 ** -np.arange(1, 16),
        0.5,
        0.075,
    ]
    assert normal_quantiles(p) == approx(ndtri(p), rel=1e-14, abs=1e-15)


def test_sobol_points_are_scipys():
    engine = qmc.Sobol(
        DIMENSIONS, bits=30, rng=np.random.default_rng(np.random.SeedSequence(5, spawn_key=(0, 3)))
    )
    theirs = engine.random(8192) + 2.0**-31
    for indices in (range(1), range(37, 100), range(4090, 8192)):
        assert np.array_equal(
            sobol_points(5, 3, indices, np.arange(DIMENSIONS)), theirs[indices.start : indices.stop]
        )


@pytest.mark.parametrize("method", METHODS)
def test_a_scenario_depends_on_its_seed_and_number_alone(method):
    whole = Sampling(method, 0).normals(["rates", "equity", "other"], range(101), 100)
    for part in (range(1), range(3, 10), range(33, 101)):
        assert Sampling(method, 0).normals(["other", "rates"], part, 100) == approx(
            whole[[2, 0], part.start : part.stop], abs=1e-13
        )
    assert (
        abs(
            np.corrcoef(
                whole.ravel(),
                Sampling(method, 1).normals(["rates", "equity", "other"], range(101), 100).ravel(),
            )[0, 1]
        )
        < 0.04
    )


@pytest.mark.parametrize("method", METHODS)
def test_draws_are_independent_standard_normals(method):
    draws = (
        Sampling(method)
        .normals(["rates", "equity", "other"], range(16384), 6)
        .transpose(1, 0, 2)
        .reshape(16384, -1)
    )
    assert draws.T @ draws / 16384 == approx(np.eye(18), abs=4.5 * np.sqrt(2 / 8192))
    leading = draws[:, :12].mean(axis=0)  # the third stream is pseudo-random even under Sobol
    assert leading == approx(0, abs={"sobol": 2e-3, "antithetic": 1e-15, "plain": 4 / 128}[method])


def test_drivers_have_their_exact_joint_covariance():
    a, rho, n = 0.4, -0.6, 2**16
    drivers = [Driver("rates", mean_reversions=(a,)), Driver("equity", substeps=2)]
    noise = draw_noise(
        drivers,
        Correlations.complete(["rates", "equity"], {("rates", "equity"): rho}),
        Sampling(),
        range(n),
        1,
    )
    factor, integral = (x[:, 0] for x in noise.decayed("rates", a))
    halves, b = noise.substeps("equity")[:, 0], (1 - np.exp(-a)) / a
    assert halves.sum(axis=1) == approx(noise.increments("equity")[:, 0])
    for x, y, expected in [
        (factor, factor, (1 - np.exp(-2 * a)) / (2 * a)),
        (factor, integral, b**2 / 2),
        (integral, halves.sum(axis=1), rho * (1 - b) / a),
        (factor, halves[:, 1], rho * (1 - np.exp(-a / 2)) / a),
        (halves[:, 0], halves[:, 1], 0),
    ]:
        assert np.mean(x * y) == approx(expected, abs=4 * np.std(x * y) / np.sqrt(n))


def test_missing_correlations_go_through_the_given_ones():
    found = Correlations.complete(["a", "b", "c", "d"], {("a", "b"): 0.9, ("c", "a"): -0.8})
    assert (found.between("b", "c"), found.between("a", "d")) == approx((-0.72, 0))


def test_impossible_correlations_are_refused_with_valid_ones():
    names = ["rates", "equity", "property"]
    with pytest.raises(InputError, match="not positive definite") as refusal:
        Correlations.complete(
            names, parse_pairs({"rates_equity": 0.9, "rates_property": 0.9, "equity_property": -0.5}, names)
        )
    offered = {line.split()[0]: float(line.split()[2]) for line in str(refusal.value).splitlines()[1:]}
    assert len(offered) == 3
    assert np.linalg.eigvalsh(Correlations.complete(names, parse_pairs(offered, names)).matrix)[0] > 0
    with pytest.raises(InputError, match="Did you mean 'rates_equity'"):
        parse_pairs({"rate_equity": 0.1}, names)


def test_standard_errors_come_from_independent_units():
    values = np.random.default_rng(1).normal(size=64)
    for method, means in (
        ("plain", values),
        ("antithetic", values.reshape(-1, 2).mean(1)),
        ("sobol", values.reshape(-1, 8).mean(0)),
    ):
        found = mean_of_paths(values, Sampling(method).units(np.arange(64)))
        assert (found.value, found.std_error) == approx(
            (values.mean(), means.std(ddof=1) / np.sqrt(means.size))
        )
