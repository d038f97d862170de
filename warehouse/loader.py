"""Store a run, a study or a mark."""

import getpass
import hashlib
import json
import re
import secrets
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import pandas as pd

from esgmodels import __version__
from esgmodels.io.files import InputFile
from warehouse.files import write_durably
from warehouse.provenance import library_versions, source_digest
from warehouse.reproduction import CORRECTIONS
from warehouse.schema import FORMAT_VERSION
from warehouse.store import Warehouse, write_tables

if TYPE_CHECKING:
    from esgmodels.close.results.result import CloseResult
    from esgmodels.config.inputs import Inputs


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def new_id(prefix: str) -> str:
    return f"{prefix}-{secrets.token_hex(4)}"


def fingerprint(inputs: "Inputs", *more: Any) -> str:
    """The same for the same settings, file contents and software."""
    hashes = {key: file.sha256 for key, file in inputs.files.items() if key != "close"}
    identity = [inputs.close.config, hashes, source_digest(), library_versions(), more]
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()


def load_run(
    warehouse: Warehouse,
    inputs: "Inputs",
    result: "CloseResult",
    checks: Mapping[str, pd.DataFrame],
    started_at: datetime,
    **origin: str | None,
) -> str:
    """`origin` may give the run's fingerprint, study_id and rerun_of. Returns its id."""
    settings = inputs.close.settings
    chosen, run_id = settings.scenarios, new_id(f"{settings.valuation_date:%Y%m%d}")
    no_model = "imported" if chosen.file else "deterministic" if chosen.deterministic else None
    heading = {"valuation_date": settings.valuation_date, "label": settings.label}
    run = {
        **heading,
        "started_at": started_at,
        "seconds": (now() - started_at).total_seconds(),
        "rates_model": no_model or chosen.rates,
        "inflation_model": "imported" if chosen.file else chosen.inflation,
        "equity_model": no_model or chosen.equity,
        "rules": settings.rules,
        "scenario_count": result.simulation.count,
        "projection_years": chosen.horizon_years,
        "sampling": chosen.sampling,
        "seed": chosen.seed,
        "validation_passed": result.validation.passed,
        "validation_outcome": result.validation.outcome,
        "smallest_drift": result.validation.smallest_drift,
        "second_stage_count": result.validation.second_count,
        "corrections": len(CORRECTIONS),
        "product_version": __version__,
        "source_digest": source_digest(),
        "format_version": FORMAT_VERSION,
        "config": json.dumps(inputs.close.config),
        **{name: origin.get(name) for name in ("fingerprint", "study_id", "rerun_of")},
    }
    copies = f"runs/{run_id}/inputs"
    kept = [
        (key, f.name, f.path, f.size, f.sha256, f"{copies}/{_copy_name(f)}")
        for key, f in inputs.files.items()
    ]
    tables = result.tables | dict(checks)
    tables["runs"], tables["results"] = pd.DataFrame([run]), tables["results"].assign(**heading)
    tables["inputs"] = pd.DataFrame(kept, columns=["input", "file", "path", "bytes", "sha256", "copy"])
    lines = [
        (key, receipt.file, *line)
        for key, receipts in inputs.receipts(result.snapshot.import_receipt).items()
        for receipt in receipts
        for line in receipt.in_order()
    ]
    tables["receipts"] = pd.DataFrame(lines, columns=["input", "file", "item", "detail"]).assign(
        line=range(1, len(lines) + 1)
    )
    tables["library_versions"] = pd.DataFrame(library_versions().items(), columns=["library", "version"])

    with warehouse.staged("runs", run_id) as folder:
        write_tables(folder, {name: table.assign(run_id=run_id) for name, table in tables.items()})
        (folder / "inputs").mkdir()
        for name, file in {_copy_name(file): file for file in inputs.files.values()}.items():
            write_durably(folder / "inputs" / name, file.content)
            (folder / "inputs" / name).chmod(0o444)
    return run_id


def load_study(warehouse: Warehouse, study: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> None:
    with warehouse.staged("studies", study["study_id"]) as folder:
        own = {name: table.assign(study_id=study["study_id"]) for name, table in tables.items()}
        write_tables(folder, {"studies": pd.DataFrame([study]), **own})


def mark_official(warehouse: Warehouse, run_id: str, official: bool = True) -> None:
    try:
        user = getpass.getuser()
    except (KeyError, OSError):
        user = ""
    mark = {"run_id": run_id, "marked_at": now(), "marked_by": user, "official": official}
    with warehouse.staged("marks", new_id(run_id)) as folder:
        write_tables(folder, {"marks": pd.DataFrame([mark])})


def note_repeat(warehouse: Warehouse, run_id: str) -> None:
    with warehouse.staged("repeats", new_id(run_id)) as folder:
        write_tables(folder, {"repeats": pd.DataFrame([{"run_id": run_id, "asked_at": now()}])})


def _copy_name(file: InputFile) -> str:
    return f"{file.sha256[:12]}-{re.sub(r'[^A-Za-z0-9._-]', '_', file.name)[-80:]}"
