"""How long each sampling method takes to reach a given error in the BEL."""

import time
from dataclasses import replace

import numpy as np

from esgmodels.alm.projection import Projector, best_estimate
from esgmodels.scenarios.sampling import Sampling
from tests.benchmarks.tools import planned, projector, verdict

SEEDS = 60


def time_to_precision():
    """the central BEL of the 2025 close on 4,096 scenarios; errors are standard deviations over 60 seeds"""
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
    yield (
        f"antithetic draws need {ratio:.1f}x the time to reach Sobol's error (target 10: "
        f"{verdict(ratio >= 10)})"
    )
