"""The stages of a close in a row, for a notebook: no Prefect, no cluster and no warehouse."""

from dataclasses import replace

from esgmodels.close.build.models import Models, calibrate
from esgmodels.close.build.snapshot import Setup, set_up
from esgmodels.close.results.assessment import summarise
from esgmodels.close.results.tables import Valued
from esgmodels.close.simulate.paths import Projected, Runner, in_this_process, project
from esgmodels.close.simulate.simulation import Work, plan_work
from esgmodels.config.close_file import Close
from esgmodels.config.inputs import Inputs, read_inputs
from esgmodels.errors import InputError, suggest
from esgmodels.generator.validation.verdict import judge
from esgmodels.memo import Memo
from esgmodels.scenarios.scenario_set import CENTRAL, ScenarioSet


def value_close(close: Close) -> Valued:
    """Value a close in this process.

    It refuses a cell that it cannot read, but runs no Great Expectations suite: use `bestimate check` first.
    """
    return value_inputs(read_inputs(close), Memo())


def simulate_close(close: Close, curve: str = CENTRAL) -> ScenarioSet:
    """Calibrate a close's models, and return all its scenarios on the central or a shocked curve."""
    setup = set_up(read_inputs(close))
    if curve not in setup.curves:
        raise InputError(f"Unknown curve '{curve}'. {suggest(curve, setup.curves)}")
    work = plan_work(setup, calibrate(setup, Memo()))
    return next(work.job.scenario_sets(work.chunk(range(work.count)), [curve]))[1]


def value_inputs(
    inputs: Inputs, memo: Memo, chunk_size: int = 512, runner: Runner = in_this_process
) -> Valued:
    setup = set_up(inputs)
    models = calibrate(setup, memo)
    work = plan_work(setup, models)
    valued = conclude(setup, models, work, project(work, setup.shocks, chunk_size, runner))
    basic = without_va(inputs)
    return replace(valued, without_va=value_inputs(basic, memo, chunk_size, runner)) if basic else valued


def conclude(setup: Setup, models: Models, work: Work, projected: Projected) -> Valued:
    job = work.job
    validation = judge(
        projected.validation, job.plan, job.sampling, setup.settings.validation, job.maturities
    )
    return Valued(setup, models, work, projected, summarise(setup, work, projected), validation)


def without_va(inputs: Inputs) -> Inputs | None:
    """The same inputs on the basic curve, if the settings ask for that second valuation."""
    settings = inputs.close.settings
    if not (settings.solvency.without_va and settings.market.volatility_adjustment):
        return None
    return replace(inputs, close=inputs.close.changed({"market.volatility_adjustment": False}))
