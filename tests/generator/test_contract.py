"""What every registered model owes the close, shown on the sample."""

import json
import pickle

import numpy as np
import pytest
from pytest import approx

from esgmodels import InputError, load_close
from esgmodels.alm.projection import best_estimate
from esgmodels.close.simulate.chunks import run_chunk
from esgmodels.close.simulate.simulation import Chunk
from esgmodels.config.close_file import Close
from esgmodels.config.inputs import needed_inputs
from esgmodels.generator import registry
from tests.released.pins import CLOSE, choosing
from tests.samples import valued


@pytest.mark.slow
@pytest.mark.parametrize("name", registry.MODELS)
def test_a_model_runs_the_whole_close(name):
    result = valued(choosing(name) | {"scenarios.count": 1024})
    simulation, figures, model = result.simulation, result.figures, result.models.calibrations[name].model
    assert model.name == name
    assert result.validation.passed
    assert figures["accounting_error"] < 1e-10
    assert abs(figures["leakage"]) < 3 * figures["leakage_std_error"]
    assert all(
        len(result.tables[table]) for table in ("calibration_parameters", "validation", "path_results")
    )
    close = result.inputs.close  # a stored run's settings must give the same model again
    assert Close.from_data(json.loads(json.dumps(close.config))).settings.of_model(
        name
    ) == close.settings.of_model(name)
    with pytest.raises(AttributeError):
        model.name = "other"

    for curve, scenarios in simulation.scenario_sets(Chunk(range(3)), simulation.curves):
        maturities = np.arange(simulation.maturities + 1)
        assert scenarios.zero_coupon[0, 0] == approx(simulation.curves[curve].discount(maturities), rel=1e-9)
        assert scenarios.real_zero_coupon[0, 0] / scenarios.zero_coupon[0, 0] == approx(
            simulation.plan.breakeven.growth(maturities), rel=1e-9
        )
        assert np.all(scenarios.zero_coupon[:, :, 0] == approx(1)) and np.all(scenarios.deflator > 0)

    # As on another worker, in a chunk of another size.
    again = run_chunk(
        pickle.loads(pickle.dumps(simulation)), Chunk(range(509, 516)), result.snapshot.shocks[:1]
    )
    assert best_estimate(again.totals["central"]) == approx(
        best_estimate(result.paths.totals["central"])[509:516], rel=1e-12
    )


@pytest.mark.parametrize("name", [*registry.RATES, "jarrow_yildirim", *registry.EQUITY])
def test_a_model_with_every_parameter_fixed_reads_no_quotes(name):
    model = registry.MODELS[name]
    fixed = {parameter.name: parameter.start for parameter in model.parameters(model.Settings())}
    needed = needed_inputs(load_close(CLOSE, choosing(name) | {f"models.{name}.fixed": fixed}))
    assert f"model {name}" not in [
        purpose for key, purpose in needed.items() if key != "market.inflation_swaps"
    ]
    with pytest.raises(InputError, match="unknown parameter"):
        load_close(CLOSE, {f"models.{name}.fixed.nonsense": 1})


def test_models_that_cannot_go_together_are_refused_with_those_that_can():
    with pytest.raises(InputError, match="jarrow_yildirim with hull_white; market_model with lmm"):
        load_close(CLOSE, {"scenarios.rates": "g2pp"})
