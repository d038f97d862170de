"""The projection against lifelib, and Heston paths against pyesg."""

import itertools
import tempfile
from pathlib import Path

from esgmodels.equity.heston import Heston
from esgmodels.scenarios.correlation import Correlations
from esgmodels.scenarios.noise import draw_noise
from esgmodels.scenarios.sampling import Sampling
from tests.benchmarks.tools import best, everything_on, larger_book, planned, projector


def projection():
    """one core, in model-point steps a second"""
    speeds = {}
    with tempfile.TemporaryDirectory() as folder:
        for points in (81, 2025):
            run = projector(planned(larger_book(Path(folder), points))[1], 512).project
            speeds[points] = 512 * 50 * points / best(run, rounds=10)[0]
        run = projector(planned(everything_on(Path(folder), 2025))[1], 512).project
        full = 512 * 50 * 2025 / best(run, rounds=10)[0]
    yield f"2,025 with every term and rule: {full / 1e6:.0f} million"
    yield f"81 model points: {speeds[81] / 1e6:.0f} million"

    import lifelib
    import modelx

    model = modelx.read_model(Path(lifelib.__file__).parent / "libraries/savings/CashValue_ME_EX4").Projection
    steps = model.proj_len().sum()

    def theirs():
        model.clear_all()
        model.result_pv()

    peer = steps / best(theirs)[0]
    ratio = speeds[2025] / peer
    yield (
        f"2,025 model points: {speeds[2025] / 1e6:.0f} million; lifelib {peer / 1e6:.2f} million; "
        f"{ratio:.0f}x"
    )


def heston():
    """4,096 paths of 600 monthly steps, draws included, in path-steps a second"""
    import pyesg

    model, paths, years = Heston(0.024, 1.75, 0.04, 0.7, -0.6), 4096, 50
    peer = pyesg.HestonProcess(mu=0.0, theta=0.04, kappa=1.75, sigma=0.7, rho=-0.6)
    correlations = Correlations.complete([driver.name for driver in model.drivers()], model.correlations())
    seeds = itertools.count()

    def ours(method):
        sampling = Sampling(method, next(seeds) if method == "plain" else 1)
        for first in range(0, paths, 512):
            model.simulate(
                draw_noise(model.drivers(), correlations, sampling, range(first, first + 512), years)
            )

    times = best(
        lambda: peer.scenarios([1.0, 0.024], 1 / 12, paths, 12 * years, 1),
        lambda: ours("plain"),
        lambda: ours("sobol"),
    )
    theirs, *speeds = paths * 12 * years / times / 1e6
    for method, speed in zip(("pseudo-random", "Sobol"), speeds, strict=True):
        yield f"{method}: {speed:.1f} million; pyesg {theirs:.1f} million; {speed / theirs:.1f}x"
