"""`make bench`: ours and each peer side by side. Name some benchmarks to run only those."""

import platform
import sys

from threadpoolctl import threadpool_limits

from tests.benchmarks import assets, calibration, closes, conventions, kernels, outlook, policies, sampling
from tests.benchmarks.tools import HAS_REFERENCE

BENCHMARKS = {
    "projection": kernels.projection,
    "heston": kernels.heston,
    "calibration": calibration.against_quantlib,
    "models": calibration.every_model,
    "sampling": sampling.time_to_precision,
    "overhead": closes.overhead,
    "workers": closes.two_workers,
    "scaling": closes.scaling,
    "policies": policies.a_million,
    "five_million": policies.five_million,
    "grouping": policies.true_error,
    "precision": sampling.stated_precision,
    "controls": sampling.control_variates,
    "assets": assets.many_lines,
    "outlook": outlook.times,
    "outlook_errors": outlook.errors,
    "spreads": conventions.spreads,
    "conventions": conventions.worth,
    "verdicts": sampling.verdicts,
    "seeds": sampling.many_seeds,
}
LONG = ("five_million", "grouping", "controls", "outlook_errors", "verdicts", "seeds")
USUAL = [name for name in BENCHMARKS if name not in LONG]

if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
    sys.exit(f"Unknown: {', '.join(unknown)}. Choose from: {', '.join(BENCHMARKS)}.")
print(f"{platform.machine()}, Python {platform.python_version()}")
print("On the 2025 reference close" if HAS_REFERENCE else "Without the reference data: on the first sample")
with threadpool_limits(1):
    for name in sys.argv[1:] or USUAL:
        print(f"\n{name}: {BENCHMARKS[name].__doc__}", flush=True)
        try:
            for line in BENCHMARKS[name]():
                print(f"  {line}", flush=True)
        except ModuleNotFoundError as error:
            print(f'  skipped: {error.name} is not installed. Run pip install ".[bench]"')
