"""One path of a valuation, projected again with its accounts kept."""

from collections.abc import Mapping

import pandas as pd

from esgmodels.alm.projection import Projector
from esgmodels.arrays import Mask
from esgmodels.close.build.snapshot import Snapshot
from esgmodels.close.results.formula import path_values
from esgmodels.close.simulate.chunks import market_series
from esgmodels.close.simulate.paths import narrowed
from esgmodels.close.simulate.simulation import Simulation
from esgmodels.errors import InputError, suggest


def project_path(
    snapshot: Snapshot, simulation: Simulation, path: int, shock_name: str, selected: Mapping[str, Mask]
) -> tuple[pd.DataFrame, dict[str, float]]:
    """The market and the accounts by year, and the present values. `selected` is by selective shock."""
    shocks = {shock.name: shock for shock in snapshot.shocks}
    if shock_name not in shocks:
        raise InputError(f"This run has no shock '{shock_name}'. {suggest(shock_name, shocks)}")
    if not 0 <= path < simulation.count:
        raise InputError(f"This run's paths are numbered from 0 to {simulation.count - 1}.")
    shock = shocks[shock_name]
    stress = narrowed(shock, selected) if shock.selective else shock.stress
    scenario = simulation.scenarios(range(path, path + 1), shock.curve)
    projection = Projector(simulation.prepared, scenario).project(stress, ledger=True)
    market = pd.DataFrame({name: values[0] for name, values in market_series(scenario).items()})
    years = market.join(pd.DataFrame(projection.ledger[0])).rename_axis("year").reset_index()
    values = path_values(projection.totals, snapshot.book.book_equity)
    return years, {name: float(by_path[0]) for name, by_path in values.items()}
