"""Sampling errors: how fast they fall, and how truly they are stated."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd

from esgmodels.alm.projection import Projector, best_estimate
from esgmodels.close.stages import Host, value_inputs
from esgmodels.config.inputs import read_inputs
from esgmodels.scenarios.sampling import Sampling
from tests.benchmarks.tools import close, planned, projector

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
    pass


def control_variates():
    pass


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
