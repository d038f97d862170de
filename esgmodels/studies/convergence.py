"""The BEL's sampling error against the scenario count, for each method."""

import numpy as np

from esgmodels.config.close_file import Close
from esgmodels.errors import InputError
from esgmodels.io import limits
from esgmodels.studies.study import Study, Variant, require_generator

_COUNTS = [256, 512, 1024, 2048, 4096, 8192]
_METHODS = ("sobol", "antithetic", "plain")
_ROUGH = (
    " Every count shares the same eight replicates, so that number may be three times too low or too high."
)


def run(study: Study, close: Close, counts: list[float] | None = None, precision_pct: float = 0.05) -> None:
    require_generator(close)
    if not precision_pct > 0 or not all(
        count % 1 == 0 and 16 <= count <= limits.SCENARIOS for count in counts or ()
    ):
        raise InputError(
            f"--precision-pct must be above 0, and --counts whole numbers from 16 to {limits.SCENARIOS:,}."
        )
    *smaller, largest = sorted({int(count) for count in counts or _COUNTS})

    def changes(method: str, count: int) -> dict[str, object]:
        return {"scenarios.sampling": method, "scenarios.count": count, "scenarios.precision_pts": None}

    best, _ = study.base(close, f"{largest:,}", series="sobol", x=largest, changes=changes("sobol", largest))
    for method in _METHODS:
        variants = [best] if method == "sobol" else []
        for count in smaller if variants else [*smaller, largest]:
            variants.append(
                study.value(
                    close, f"{count:,}", changes(method, count), series=method, x=count, reference=best
                )
            )
        if valued := [variant for variant in variants if variant.figures.get("bel_std_error", 0) > 0]:
            needed, order = needed_count(valued, precision_pct / 100, free_order=method == "sobol")
            study.findings.append(
                f"{method}: a standard error of {precision_pct:g}% of the BEL needs about "
                f"{float(f'{needed:.2g}'):,.0f} "
                f"scenarios. The error falls as the count to the power -{order:.2f}."
                + _ROUGH
                * (method == "sobol")
            )


def needed_count(variants: list[Variant], precision: float, free_order: bool) -> tuple[float, float]:
    """From a power law through all the counts, since one standard error is itself noisy.

    Pseudo-random errors fall as the square root of the count. Sobol's fall up to twice as fast.
    """
    counts = np.log([variant.x for variant in variants])
    errors = np.log([variant.figures["bel_std_error"] / variant.figures["bel"] for variant in variants])
    order = (
        float(np.clip(-np.polyfit(counts, errors, 1)[0], 0.5, 1)) if free_order and len(variants) > 2 else 0.5
    )
    return float(np.exp(counts.mean() + (errors.mean() - np.log(precision)) / order)), order
