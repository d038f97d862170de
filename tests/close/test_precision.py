"""A stated precision, and control variates."""

import numpy as np
import pytest
from pytest import approx

from esgmodels import load_close
from esgmodels.close.results.controlled import CrossFit
from esgmodels.close.stages import Host, value_inputs
from esgmodels.config.inputs import read_inputs
from esgmodels.config.sample import FOLDER
from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.scenarios.statistics import mean_of_paths
from expectations.templates import check_templates
from tests.samples import QUICK, codes, valued


class Counting(Host):
    def __init__(self):
        super().__init__()
        self.central = []

    def run_chunks(self, simulation, chunks, shocks):
        if simulation.keeps_detail and any(shock.name == CENTRAL for shock in shocks):
            self.central += [number for chunk in chunks for number in chunk.numbers]
        return super().run_chunks(simulation, chunks, shocks)


@pytest.mark.parametrize("sampling", ["sobol", "antithetic"])
def test_doubling_keeps_the_paths_done_and_equals_a_plain_run(sampling):
    host, changes = Counting(), {"scenarios.sampling": sampling, "scenarios.count": 16}
    close = load_close(FOLDER, QUICK | changes | {"scenarios.precision_pts": 6})
    found = value_inputs(read_inputs(close), host)
    count = found.simulation.count
    assert count > 32 and host.central == list(range(count)) and "precision_reached" in codes(found)

    plain, half = (valued(changes | {"scenarios.count": n}, FOLDER) for n in (count, count // 2))
    assert found.figures["solvency_ratio_std_error"] <= 0.06 < half.figures["solvency_ratio_std_error"]
    assert found.figures == approx(plain.figures, rel=1e-9, abs=1e-12, nan_ok=True)
    for name in ("path_results", "cash_flows", "validation", "scenario_quantiles", "model_point_results"):
        ours, theirs = (each.tables[name].select_dtypes("number").to_numpy() for each in (found, plain))
        assert ours == approx(theirs, rel=1e-7, abs=1e-3, nan_ok=True)


def test_the_limit_stops_it_with_a_warning():
    found = valued({"scenarios.precision_pts": 0.001, "scenarios.max_count": 200})
    assert found.simulation.count == 128 and "precision_missed" in codes(found)


def test_one_path_is_never_doubled():
    found = valued({"scenarios.precision_pts": 0.1, "scenarios.deterministic": True})
    assert found.simulation.count == 1 and "precision_missed" not in codes(found)


def test_fitting_on_the_other_parts_removes_the_bias_of_fitting_on_all():
    """The mean of x squared is 1. With a skewed x, its own regression on x is biased by about -4 / 64."""
    rng, parts = np.random.default_rng(0), np.arange(64) % 8
    ours, naive = [], []
    for x in rng.exponential(size=(2000, 64, 1)) - 1:
        ours.append(np.mean(x**2 - CrossFit(x, parts).explained(x**2)))
        naive.append(np.polyfit(x[:, 0], x[:, 0] ** 2, 1)[1])
    assert np.mean(ours) == approx(1, abs=3 * np.std(ours) / 2000**0.5)
    assert np.mean(naive) < 1 - 5 * np.std(naive) / 2000**0.5


@pytest.fixture(scope="module")
def both():
    changes = {"scenarios.count": 1024, "scenarios.sampling": "plain", "scenarios.horizon_years": 20}
    return [valued(changes | {"scenarios.control_variates": on}) for on in (False, True)]


def test_every_control_has_a_mean_of_nil(both):
    controls = both[1].paths.controls
    mean = mean_of_paths(controls, np.arange(len(controls)))
    assert np.all(np.abs(mean.value) <= 4 * mean.std_error)


def test_controls_cut_the_error_and_leave_leakage_and_the_paths_raw(both):
    raw, ours = (each.figures for each in both)
    assert ours["bel_std_error"] < raw["bel_std_error"] / 3
    assert ours["bel"] == approx(raw["bel"], abs=3 * raw["bel_std_error"])
    assert ours["bel"] - ours["bel_control_correction"] == approx(raw["bel"], rel=1e-12)
    assert [ours[name] for name in ("leakage", "leakage_std_error")] == [
        raw["leakage"],
        raw["leakage_std_error"],
    ]
    assert both[1].tables["path_results"].equals(both[0].tables["path_results"])
    assert all(check.passed for check in check_templates(both[1].tables["qrt"]))


def test_too_few_scenarios_go_without_and_say_so():
    found = valued({"scenarios.control_variates": True})
    assert found.figures["bel"] == valued().figures["bel"] and "no_control_variates" in codes(found)
