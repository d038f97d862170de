"""What the warehouse knows of the close before this one."""

from pathlib import Path

from esgmodels.config.close_file import Close
from expectations.moves import PreviousClose
from warehouse.queries import previous_run, row
from warehouse.store import Warehouse


def previous_close(folder: str | Path, close: Close) -> PreviousClose | None:
    if not (Path(folder).expanduser() / "runs").is_dir():
        return None
    warehouse = Warehouse(folder)
    run_id = previous_run(warehouse, close.settings.valuation_date, close.settings.label)
    if run_id is None:
        return None
    figures, files = warehouse.table("key_inputs", run_id), warehouse.table("inputs", run_id)
    return PreviousClose(
        row(warehouse, "runs", run_id)["valuation_date"],
        dict(zip(figures["name"], figures["value"], strict=True)),
        dict(zip(files["input"], files["sha256"], strict=True)),
    )
