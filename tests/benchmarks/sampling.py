"""Sampling errors: how fast they fall, and how truly they are stated."""

import time
from collections import Counter
from dataclasses import replace
from functools import partial, reduce
from operator import add

import numpy as np
import pandas as pd

from esgmodels.alm.projection import Projector, best_estimate
from esgmodels.close.results.assessment import assess_paths
from esgmodels.close.simulate.chunks import run_here
from esgmodels.close.simulate.validation import validate
from esgmodels.close.stages import Host, value_inputs
from esgmodels.config.inputs import read_inputs
from esgmodels.scenarios.sampling import Sampling
from tests.benchmarks.closes import command, run, scratch
from tests.benchmarks.tools import best, close, planned, projector, seconds
from warehouse.store import Warehouse

SEEDS = 60


def time_to_precision():
    """the central BEL on 4,096 scenarios; errors are standard deviations over 60 seeds"""
    _, work = planned({})
    projector(work, 8).project()
    bels, times = {"sobol": [], "antithetic": []}, {"sobol": [], "antithetic": []}
    for seed in range(SEEDS):
        for method in bels:
            job, start = replace(work, sampling=Sampling(method, seed)), time.perf_counter()
            sets = (next(job.scenario_sets(chunk, ["central"]))[1] for chunk in work.chunks(512))
            bels[method].append(
                np.mean([best_estimate(Projector(job.prepared, s).project().totals) for s in sets])
            )
            times[method].append(time.perf_counter() - start)
    cost = {}
    for method, values in bels.items():
        error, spent = np.std(values, ddof=1) / np.mean(values), np.median(times[method])
        cost[method] = error**2 * spent
        yield f"{method}: {error:.3%} in {spent:.2f} s"
    ratio = cost["antithetic"] / cost["sobol"]
    yield f"antithetic draws need {ratio:.1f}x the time to reach Sobol's error"


def stated_precision():
    """a whole process that doubles its scenarios until the ratio's error is 0.1 point"""
    query = "SELECT scenario_count, solvency_ratio_std_error FROM runs JOIN results USING (run_id)"
    for controls in ("false", "true"):
        with scratch() as folder:
            changes = {"scenarios.precision_pts": 0.1, "scenarios.control_variates": controls}
            spent = seconds(partial(run, command(folder, changes)))
            count, error = Warehouse(folder / "results").query(query).iloc[0]
        reached = f"{100 * error:.3f} points on {count:,.0f} scenarios"
        yield f"control_variates = {controls}: {reached}, in {spent:.0f} s"


def control_variates(seeds=32, count=2048):
    """the ratio's standard deviation over 32 seeds of 2,048 scenarios, without control variates and with"""
    for rates, equity in (
        ("hull_white", "black_scholes"),
        ("lmm_plus", "heston"),
        ("cir_pp_real_world", "black_scholes"),
    ):
        models = {"scenarios.rates": rates, "scenarios.equity": equity, "scenarios.inflation": "forward"}
        host, base = Host(), close(models | {"scenarios.count": count, "scenarios.control_variates": True})
        rows = []
        for seed in range(seeds):
            inputs = read_inputs(base.changed({"scenarios.seed": seed}), host.memo)
            start = time.perf_counter()
            result = value_inputs(inputs, host)
            spent, paths = time.perf_counter() - start, result.paths
            basic = paths.without_va and replace(paths.without_va, controls=None)
            raw = assess_paths(
                result.snapshot, result.simulation, replace(paths, controls=None, without_va=basic)
            )
            rows.append(
                (
                    raw.figures["solvency_ratio"],
                    *(result.figures[f"solvency_ratio{s}"] for s in ("", "_std_error")),
                    spent,
                )
            )
        raw, corrected, stated, spent = np.transpose(rows) * [[100], [100], [100], [1]]
        plain = close(models | {"scenarios.count": count, "scenarios.seed": seed})
        without = best(partial(value_inputs, read_inputs(plain, host.memo), host), rounds=2)[0]
        yield (
            f"{rates}, {equity}: {raw.std(ddof=1):.2f} points in {without:.1f} s; with them "
            f"{corrected.std(ddof=1):.2f}, stated as {np.sqrt(np.mean(stated**2)):.2f}, in {spent.min():.1f} "
            f"s. The means differ by {np.mean(corrected - raw):+.2f} ± "
            f"{np.std(corrected - raw, ddof=1) / seeds**0.5:.2f}"
        )


def verdicts():
    """the validation of 4,096 scenarios on 20 seeds, for the models whose tests try fewer"""
    plain = {"scenarios.inflation": "forward"}
    for changes in ({}, {"rates": "lmm"}, {"rates": "lmm_plus"}, {"equity": "heston"}, {"credit": "cir"}):
        work = planned(plain | {f"scenarios.{key}": name for key, name in changes.items()})[1]
        outcomes = []
        for seed in range(20):
            job = replace(work, sampling=Sampling("sobol", seed))
            sums = reduce(add, (part.validation for part in run_here(job, job.chunks(512), ())))
            outcomes.append(validate(job, sums, run_here).outcome)
        yield f"{', '.join(changes.values()) or 'hull_white, black_scholes'}: {dict(Counter(outcomes))}"


def many_seeds():
    """whole closes on 200 seeds: the verdicts, and the stated errors over the true ones"""
    for count in (256, 4096):
        host, base = Host(), close({"scenarios.count": count})
        rows = []
        for seed in range(200):
            result = value_inputs(read_inputs(base.changed({"scenarios.seed": seed}), host.memo), host)
            found = result.validation
            rows.append(
                result.figures
                | {"outcome": found.outcome, "twice": found.second_count > 0, "drift": found.smallest_drift}
            )
        runs = pd.DataFrame(rows)
        rms = (runs.select_dtypes(float) ** 2).mean() ** 0.5
        stated = [rms[f"{name}_std_error"] / runs[name].std() for name in ("bel", "scr", "solvency_ratio")]
        yield (
            f"{count}: {runs['outcome'].value_counts().to_dict()}, {runs['twice'].sum()} second stages, "
            f"drifts from {1e4 * runs['drift'].median():.1f} bp, stated over true {np.round(stated, 2)}, "
            f"leakage {rms['leakage']:.3%}, BEL deviation {runs['bel'].std() / rms['bel']:.3%}"
        )
