"""Calibrate, validate, and write scenario tables for another ALM."""

import operator
from collections.abc import Iterator
from functools import reduce
from pathlib import Path
from typing import Any

import pyarrow.csv
import pyarrow.parquet
from prefect import flow

from esgmodels.close.build.models import Models
from esgmodels.close.build.snapshot import Setup
from esgmodels.close.simulate.simulation import Work, plan_work
from esgmodels.config.close_file import load_close
from esgmodels.generator.validation.statistics import Sums, collect
from esgmodels.generator.validation.verdict import Validation, judge
from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.scenarios.tables import to_table
from flows.close import name_flow_run
from tasks import stages
from tasks.session import Session
from warehouse.store import replacing

_CHUNK = 512


@flow(name="scenarios", persist_result=False)
def scenarios_flow(
    close: str,
    out: str,
    settings: dict[str, Any] | None = None,
    central_only: bool = False,
    warehouse: str = "results",
) -> tuple[bool, list[str]]:
    """Returns the verdict, and a summary. The warehouse only gives the previous close to check against."""
    with Session(warehouse) as session:
        inputs = stages.read(session, load_close(close, settings))
        name_flow_run(f"scenarios {inputs.close.settings.valuation_date}")
        checked = stages.check(session, inputs)
        setup = stages.build(session, inputs)
        calibrated = stages.calibrate(session, setup)
        curves = [CENTRAL] if central_only else list(setup.curves)
        work, validation = write_scenarios(session, setup, calibrated, curves, Path(out))

    rates = validation.tests.query("family != 'diagnostic'").groupby("family", sort=False)["passed"].mean()
    notes = [*checked.messages("warning"), *(note.message for note in (*setup.notes, *calibrated.notes))]
    return validation.passed, [
        f"Wrote {work.count:,} scenarios of {work.job.prepared.years} years to {out}, on: "
        f"{', '.join(curves)}.",
        f"Validation {'passed' if validation.passed else 'FAILED'}. At 95%: "
        + ", ".join(f"{f} {r:.0%}" for f, r in rates.items())
        + ".",
        *(f"- {note}" for note in notes),
    ]


@stages.stage("Write and validate the scenarios")
def write_scenarios(
    session: Session, setup: Setup, calibrated: Models, curves: list[str], out: Path
) -> tuple[Work, Validation]:
    work, sums = plan_work(setup, calibrated), list[Sums]()
    job, chunks = work.job, work.chunks(_CHUNK)

    def tables() -> Iterator[Any]:
        for done, chunk in enumerate(chunks):
            session.progress.show("Writing the scenarios", done, len(chunks))
            for curve, scenarios in job.scenario_sets(chunk, curves):
                if curve == CENTRAL:
                    sums.append(
                        collect(
                            scenarios,
                            chunk.numbers,
                            job.sampling,
                            job.plan.curve,
                            job.plan.options,
                            job.explosive_rate,
                        )
                    )
                yield to_table(curve, chunk.numbers, scenarios, bool(scenarios.index_variance.any()))

    parts = tables()
    first = next(parts)
    with replacing(out) as temporary:
        is_csv = out.suffix.lower() == ".csv"
        writer = (
            pyarrow.csv.CSVWriter(temporary, first.schema)
            if is_csv
            else pyarrow.parquet.ParquetWriter(temporary, first.schema)
        )
        with writer:
            writer.write_table(first)
            for part in parts:
                writer.write_table(part)
    return work, judge(
        reduce(operator.add, sums), job.plan, job.sampling, setup.settings.validation, job.maturities
    )
