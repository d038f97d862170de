"""What every study does: value a variant, keep it or its failure, and measure its change."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from esgmodels.arrays import Floats
from esgmodels.close.build.snapshot import Snapshot
from esgmodels.close.results.assessment import COMPARED
from esgmodels.close.results.formula import jackknife_error
from esgmodels.close.results.result import CloseResult
from esgmodels.close.stages import Host, read
from esgmodels.config.close_file import Close
from esgmodels.config.inputs import Inputs
from esgmodels.errors import InputError
from esgmodels.notes import Note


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
    curve_notes: tuple[Note, ...] = ()

    def take(self, result: CloseResult) -> "Variant":
        self.figures = result.figures
        self.replicates = result.assessment.replicates
        self.draws = (result.simulation.sampling, result.simulation.count)
        self.curve_notes = result.snapshot.risk_free.notes
        return self

    def change(self, figure: str, reference: "Variant") -> tuple[float, float]:
        """With its standard error. On shared draws, most of the two errors cancels."""
        ours = self.replicates[figure]
        theirs = reference.replicates[figure]
        if self.draws == reference.draws:
            error = jackknife_error(ours - theirs)
        else:
            error = float(np.hypot(jackknife_error(ours), jackknife_error(theirs)))
        return self.figures[figure] - reference.figures[figure], error

    def record(self) -> dict[str, Any]:
        record: dict[str, Any] = {
            "series": self.series,
            "variant": self.name,
            "x": self.x,
            "run_id": self.run_id,
            "error": self.error,
        }
        record["settings"] = json.dumps(self.changes, default=str)
        record["reference"] = self.reference and self.reference.name
        for name in COMPARED:
            change = (np.nan, np.nan)
            if self.reference and self.figures and self.reference.figures:
                change = self.change(name, self.reference)
            record[name] = self.figures.get(name, np.nan)
            record[f"{name}_change"], record[f"{name}_change_std_error"] = change
        return record


@dataclass(frozen=True, eq=False)
class Outlook:
    """A forward view. Its `tables` are named and laid out as in the warehouse."""

    tables: dict[str, pd.DataFrame]
    findings: list[str]


@dataclass(eq=False)
class Study:
    host: Host
    keep: Callable[[Inputs], tuple[str, CloseResult]]  # values a variant and stores it, under the id returned
    variants: list[Variant] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # besides its variants

    def today(self, close: Close) -> CloseResult:
        """The close itself, which a forward view starts from."""
        return self._value(Variant("today"), close)

    def add(self, outlook: Outlook) -> None:
        self.tables |= outlook.tables
        self.findings[:0] = outlook.findings

    def base(self, close: Close, name: str = "base", **placing: Any) -> tuple[Variant, Snapshot]:
        """The variant that the others start from. If it fails, so does the study."""
        variant = Variant(name, **placing)
        return variant, self._value(variant, close).snapshot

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

    def _value(self, variant: Variant, close: Close) -> CloseResult:
        title = f"{variant.series}: {variant.name}".removeprefix(": ")
        self.host.heading = title
        label = f"{close.settings.label} / {title}".removeprefix(" / ")
        inputs = read(close.changed({**variant.changes, "label": label}), self.host)
        close.files.update(
            {key: file for key, file in inputs.files.items() if close.source_is(key, inputs.close)}
        )
        variant.run_id, result = self.keep(inputs)
        self.variants.append(variant.take(result))
        if not result.validation.passed:
            self.findings.append(f"The scenarios of '{title}' fail validation.")
        if result.assessment.ties:
            ratios = " or ".join(f"{tie.other_ratio:.1%}" for tie in result.assessment.ties)
            self.findings.append(
                f"'{title}' is near a tie between two shocks, and its ratio could be {ratios}."
            )
        return result


def require_generator(close: Close) -> None:
    if not close.settings.scenarios.generated:
        raise InputError(
            "This study needs generated scenarios: unset scenarios.deterministic and scenarios.file."
        )


def in_points(change: tuple[float, float]) -> str:
    error = f" ± {100 * change[1]:.1f}" if np.isfinite(change[1]) else ""
    return f"{100 * change[0]:+z.1f}{error} points"
