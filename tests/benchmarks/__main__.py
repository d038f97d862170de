"""`make bench`: ours and each peer side by side. Name some benchmarks to run only those."""

import platform
import sys

from threadpoolctl import threadpool_limits

from tests import reference
from tests.benchmarks import assets, calibration, closes, conventions, kernels, outlook, sampling

BENCHMARKS = {
    "projection": kernels.projection,
    "heston": kernels.heston,
    "calibration": calibration.against_quantlib,
    "models": calibration.every_model,
    "sampling": sampling.time_to_precision,
    "overhead": closes.overhead,
    "workers": closes.two_workers,
    "scaling": closes.scaling,
    "assets": assets.many_lines,
    "outlook": outlook.times,
    "outlook_errors": outlook.errors,
    "spreads": conventions.spreads,
    "conventions": conventions.worth,
    "seeds": sampling.many_seeds,
}
USUAL = [name for name in BENCHMARKS if name not in ("seeds", "outlook_errors")]  # each is very long

if not reference.DATA.is_dir():
    sys.exit("The benchmarks need the reference data: set BESTIMATE_REFERENCE_DATA to its folder.")
if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
    sys.exit(f"Unknown: {', '.join(unknown)}. Choose from: {', '.join(BENCHMARKS)}.")
print(f"{platform.machine()}, Python {platform.python_version()}")
with threadpool_limits(1):
    for name in sys.argv[1:] or USUAL:
        print(f"\n{name}: {BENCHMARKS[name].__doc__}", flush=True)
        try:
            for line in BENCHMARKS[name]():
                print(f"  {line}", flush=True)
        except ModuleNotFoundError as error:
            print(f'  skipped: {error.name} is not installed. Run pip install ".[bench]"')
