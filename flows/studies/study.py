"""What every study does: value a variant, keep it or its failure, and measure its change."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from prefect import get_run_logger

from esgmodels.arrays import Floats
from esgmodels.close.build.snapshot import Setup
from esgmodels.close.results.assessment import COMPARED, jackknife_error
from esgmodels.close.results.tables import Valued
from esgmodels.config.close_file import Close, load_close
from esgmodels.errors import InputError
from flows.close import value_and_store
from tasks import stages
from tasks.session import Session
from warehouse.loader import load_study, new_id, now
from warehouse.queries import find_run, stored_close
from warehouse.store import Warehouse


def open_close(name: str, warehouse: str, changes: Mapping[str, Any]) -> Close:
    """A close.toml, its folder, or a stored run."""
    if Path(name).expanduser().exists() or name.endswith(".toml"):
        return load_close(name, changes)
    if not (Path(warehouse).expanduser() / "runs").is_dir():
        raise InputError(f"{name} is neither a close.toml nor a stored run.")
    stored = Warehouse(warehouse)
    return stored_close(stored, find_run(stored, name), changes)


@dataclass(eq=False)
class Variant:
    name: str
    series: str = ""
    x: float = np.nan
    changes: Mapping[str, Any] = field(default_factory=dict)
    reference: "Variant | None" = None
    run_id: str | None = None
    error: str | None = None
    figures: Mapping[str, float] = field(default_factory=dict)
    replicates: Mapping[str, Floats] = field(default_factory=dict)
    draws: tuple[Any, ...] = ()
    curve_notes: tuple[str, ...] = ()

    def take(self, valued: Valued) -> "Variant":
        self.figures, self.replicates = valued.figures, valued.outcome.replicates
        self.draws = (valued.work.job.sampling, valued.work.count)
        self.curve_notes = tuple(note.message for note in valued.setup.risk_free.notes)
        return self

    def change(self, figure: str, reference: "Variant") -> tuple[float, float]:
        """With its standard error. On shared draws, most of the two errors cancels."""
        ours, theirs = self.replicates[figure], reference.replicates[figure]
        if self.draws == reference.draws:
            error = jackknife_error(ours - theirs)
        else:
            error = float(np.hypot(jackknife_error(ours), jackknife_error(theirs)))
        return self.figures[figure] - reference.figures[figure], error

    def record(self) -> dict[str, Any]:
        record = {
            "variant": self.name,
            "series": self.series,
            "x": self.x,
            "run_id": self.run_id,
            "error": self.error,
        }
        record |= {
            "settings": json.dumps(self.changes, default=str),
            "reference": self.reference and self.reference.name,
        }
        for name in COMPARED:
            compared = self.reference and self.figures and self.reference.figures
            change, error = (
                self.change(name, self.reference) if self.reference and compared else (np.nan, np.nan)
            )
            record |= {
                name: self.figures.get(name, np.nan),
                f"{name}_change": change,
                f"{name}_change_std_error": error,
            }
        return record


class Study:
    def __init__(self, session: Session, kind: str, settings: Mapping[str, Any]) -> None:
        self.session, self.kind, self.settings = session, kind, settings
        self.id, self.started_at = new_id(kind), now()
        self.variants: list[Variant] = []
        self.findings: list[str] = []
        session.publishes = False

    def base(self, close: Close, name: str = "base", **placing: Any) -> tuple[Variant, Setup]:
        """The variant that the others start from. If it fails, so does the study."""
        variant = Variant(name, **placing)
        return variant, self._value(variant, close).setup

    def value(self, close: Close, name: str, changes: Mapping[str, Any], **placing: Any) -> Variant:
        """A variant that fails is recorded with its reason, and the study goes on."""
        variant = Variant(name, changes=changes, **placing)
        try:
            self._value(variant, close)
        except Exception as error:
            self.fail(variant, error)
        return variant

    def fail(self, variant: Variant, error: Exception) -> None:
        variant.error = " ".join((str(error) if isinstance(error, InputError) else repr(error)).split())
        self.variants.append(variant)
        get_run_logger().warning(f"{variant.name} failed: {variant.error}")

    def _value(self, variant: Variant, close: Close) -> Valued:
        title = f"{variant.series}: {variant.name}".removeprefix(": ")
        self.session.progress.heading = title
        label = f"{close.settings.label} / {title}".removeprefix(" / ")
        inputs = stages.read(self.session, close.changed({**variant.changes, "label": label}))
        close.files.update(
            {key: file for key, file in inputs.files.items() if close.source_is(key, inputs.close)}
        )
        variant.run_id, valued = value_and_store(self.session, inputs, study_id=self.id)
        self.variants.append(variant.take(valued))
        if not valued.validation.passed:
            self.findings.append(f"The scenarios of '{title}' fail validation.")
        return valued

    def store(self) -> None:
        failed = [variant.name for variant in self.variants if variant.error]
        if failed:
            self.findings.append(f"Not valued, for the reasons given with each: {', '.join(failed)}.")
        results = (
            pd.DataFrame([variant.record() for variant in self.variants])
            .rename_axis("position")
            .reset_index()
        )
        first = next((variant.run_id for variant in self.variants if variant.run_id), None)
        study = {"study_id": self.id, "run_id": first, "kind": self.kind, "started_at": self.started_at}
        load_study(self.session.warehouse, study | {"findings": "\n".join(self.findings)}, results)


def in_points(change: tuple[float, float]) -> str:
    return (
        f"{100 * change[0]:+z.1f}"
        + (f" ± {100 * change[1]:.1f}" if np.isfinite(change[1]) else "")
        + " points"
    )
