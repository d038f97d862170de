"""The verdict on a simulation's scenarios, with further draws if the first leave a suspect."""

import operator
from dataclasses import replace
from functools import reduce

from esgmodels.close.simulate.paths import Runner
from esgmodels.close.simulate.simulation import Simulation
from esgmodels.generator.validation.statistics import Sums
from esgmodels.generator.validation.verdict import Validation, further_count, judge, settle

_CHUNK = 512


def validate(simulation: Simulation, sums: Sums, runner: Runner) -> Validation:
    exact = simulation.generator is None and not simulation.imported
    first = judge(simulation.comparisons(sums), simulation.plan, simulation.thresholds, exact)
    if first.passed or simulation.generator is None:
        return first
    numbers = range(further_count(simulation.count))
    further = replace(simulation, sampling=simulation.sampling.independent(), numbers=numbers)
    parts = (part.validation for part in runner(further, further.chunks(_CHUNK), ()) if part.validation)
    return settle(first, further.comparisons(reduce(operator.add, parts)), further.count)
