"""The plan and the one-year distribution: their times, and whether the stated error is true."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from esgmodels import load_close, value_close
from esgmodels.close.stages import Host
from esgmodels.config.sample import FOLDER
from esgmodels.studies.outlook.distribution import one_year_loss
from esgmodels.studies.outlook.quantile import estimate_quantile, nested_quantile
from tests.benchmarks.closes import command, run, scratch
from tests.benchmarks.tools import seconds
from tests.studies import savings_benchmark
from warehouse.store import Warehouse

SEEDS = 20
SMALLER = (8192, 48, 512)  # fitting states, tail states and their paths
NESTED = (8000, 128)


class TwoThreads(Host):
    def map(self, title, work, shared, jobs):
        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(lambda job: work(shared, job), jobs))


def times():
    """whole processes on two cores"""
    with scratch() as folder:
        plan = seconds(lambda: run(command(folder, name="study plan")))
        yield f"five years of four scenarios: {plan:.0f} s"
        spent = seconds(lambda: run(command(folder, name="study distribution")))
        found = Warehouse(folder / "results").query("SELECT * FROM distribution_results").iloc[0]
    error = found["loss_995_std_error"] / found["loss_995"]
    yield f"the 99.5% loss to {error:.2%}, on {found['paths']:,} paths: {spent:.0f} s"


def errors():
    """the exact benchmark; then the sample, over many seeds and by brute force"""
    exact = estimate_quantile(savings_benchmark.Contract(), 32_768, 128, 1024, seed=1)
    yield f"exact {savings_benchmark.SCR:.4f}; estimated {exact.value:.4f} ± {exact.std_error:.4f}"

    found, stated = [], []
    for seed in range(1, SEEDS + 1):
        changes = {"scenarios.seed": seed, "scenarios.count": 8, "distribution.fitting_states": SMALLER[0]}
        problem = one_year_loss(value_close(load_close(FOLDER, changes)), TwoThreads())
        quantile = estimate_quantile(problem, *SMALLER, seed)
        found.append(quantile.value)
        stated.append(np.hypot(quantile.std_error, problem.today.std_error))
    true, said = np.std(found, ddof=1), np.sqrt(np.mean(np.square(stated)))
    yield (
        f"{SEEDS} seeds: {np.mean(found):,.0f} ± {true / SEEDS**0.5:,.0f}; one run's error is stated as "
        f"{said:,.0f} and is {true:,.0f}: {said / true:.2f}x"
    )
    value, error = nested_quantile(problem, *NESTED, seed=1)
    paths = quantile.paths + problem.paths_today
    ratio = np.prod(NESTED) * (error / said) ** 2 / paths
    yield f"brute force on {NESTED[0]:,} x {NESTED[1]} paths: {value:,.0f} ± {error:,.0f}"
    yield f"at equal error, its bias aside, it would take {ratio:.0f} times the estimate's {paths:,} paths"
