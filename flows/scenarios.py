"""Calibrate, validate, and write scenario tables for another ALM."""

import operator
from collections.abc import Iterator
from functools import reduce
from itertools import chain
from pathlib import Path
from typing import Any

import pyarrow.csv
import pyarrow.parquet

from esgmodels.close.results.warnings import of_scenarios
from esgmodels.close.simulate.simulation import Simulation
from esgmodels.close.simulate.validation import validate
from esgmodels.close.stages import Stage, build, prepare, read
from esgmodels.config.close_file import load_close
from esgmodels.generator.validation.statistics import Sums
from esgmodels.generator.validation.verdict import Validation
from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.scenarios.tables import to_table
from tasks import stages
from tasks.monitoring import monitored, name_flow_run
from tasks.session import Session
from warehouse.files import replacing
from warehouse.report.formats import verdict

_CHUNK = 512
_WRITE = Stage("write_scenarios", "Write and validate the scenarios", "Writing the scenarios")


@monitored("scenarios")
def scenarios_flow(
    close: str,
    out: str,
    settings: dict[str, Any] | None = None,
    central_only: bool = False,
    warehouse: str = "results",
) -> tuple[bool, list[str]]:
    """Returns the verdict, and a summary. The warehouse only gives the previous close to check against."""
    with Session(warehouse) as session:
        inputs = read(load_close(close, settings), session)
        name_flow_run(f"scenarios {inputs.close.settings.valuation_date}")
        checked = stages.check(session, inputs)
        snapshot = build(inputs, session)
        models, simulation = prepare(snapshot, session)
        curves = [CENTRAL] if central_only else list(snapshot.curves)
        validation = session.run(_WRITE, lambda: _write(session, simulation, curves, Path(out)))

    rates = validation.tests.query("family != 'diagnostic'").groupby("family", sort=False)["passed"].mean()
    told = (*of_scenarios(validation, simulation.thresholds), *snapshot.notes(), *models.notes)
    notes = [*checked.messages("warning"), *(note.message for note in told)]
    return validation.passed, [
        f"Wrote {simulation.count:,} scenarios of {simulation.prepared.years} years to {out}, on: "
        f"{', '.join(curves)}.",
        f"Validation {verdict(validation.outcome, validation.smallest_drift)}. At 95%: "
        + ", ".join(f"{f} {r:.0%}" for f, r in rates.items())
        + ".",
        *(f"- {note}" for note in notes),
    ]


def _write(session: Session, simulation: Simulation, curves: list[str], out: Path) -> Validation:
    chunks = simulation.chunks(_CHUNK)
    sums: list[Sums] = []

    def tables() -> Iterator[Any]:
        for done, chunk in enumerate(chunks):
            session.progress.show("", _WRITE.doing, done, len(chunks))
            for curve, scenarios in simulation.scenario_sets(chunk, curves):
                if curve == CENTRAL:
                    sums.append(simulation.test_sums(scenarios, chunk.numbers))
                yield to_table(curve, chunk.numbers, scenarios, bool(scenarios.index_variance.any()))

    parts = tables()
    first = next(parts)
    kind = pyarrow.csv.CSVWriter if out.suffix.lower() == ".csv" else pyarrow.parquet.ParquetWriter
    with replacing(out) as temporary, kind(temporary, first.schema) as writer:
        for part in chain([first], parts):
            writer.write_table(part)
    return validate(simulation, reduce(operator.add, sums), session.run_chunks)
