"""What a run shows in the Prefect UI."""

import base64
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from prefect.artifacts import create_image_artifact, create_markdown_artifact

from expectations.checks import Checked
from warehouse.report import figures, formats
from warehouse.report.charts import side_by_side
from warehouse.report.run_view import RunView


def publish_checks(checked: Checked) -> None:
    rows = []
    for key in dict.fromkeys(check.input for check in checked.checks):
        own = [check for check in checked.checks if check.input == key]
        rows.append((key, own[0].file, f"{sum(check.passed for check in own)} of {len(own)}"))
    faults = [
        f"{level.capitalize()}: {message}"
        for level in ("error", "warning")
        for message in checked.messages(level)
    ]
    page = f"## Data checks\n\n{bullets(faults)}\n\n{table(('Input', 'File', 'Checks passed'), rows)}"
    create_markdown_artifact(page, key="data-checks", description="Data checks")


def publish_run(view: RunView, report: Path) -> None:
    results = view.results
    lines = [("Solvency ratio", view.ratio)]
    names = {
        "own_funds": "Own funds",
        "scr": "SCR",
        "bel": "BEL",
        "risk_margin": "Risk margin",
        "mcr": "MCR",
    }
    lines += [(label, formats.amount(results[name])) for name, label in names.items()]
    lines += [
        ("PVFP", view.profits),
        ("Leakage", formats.fine_percent(results["leakage"])),
        ("Validation", view.verdict),
    ]
    page = (
        f"## {plain(view.title)}\n\n{plain(view.method)}\n\n{table(('Figure', 'Value'), lines)}\n\n"
        f"{bullets(view.notes('warning'))}"
    )
    create_markdown_artifact(
        f"{page}\n\nReport: {plain(str(report))}", key="headline-figures", description="Headline figures"
    )

    fits = [
        (f.model, formats.words(f.instrument), f.quotes, formats.basis_points(f.rms_error))
        for f in view["calibration_fits"].itertuples()
    ]
    values = [
        (p.model, p.parameter, formats.general(p.value), "at a bound" * p.at_bound)
        for p in view["calibration_parameters"].itertuples()
    ]
    page = (
        f"## Calibration\n\n{table(('Model', 'Instrument', 'Quotes', 'RMS error'), fits)}\n\n"
        f"{table(('Model', 'Parameter', 'Value', 'Note'), values)}"
    )
    create_markdown_artifact(page, key="calibration-fit", description="Calibration fit")

    picture = base64.b64encode(side_by_side(list(figures.martingales(view))).encode()).decode()
    create_image_artifact(
        f"data:image/svg+xml;base64,{picture}", key="martingale-tests", description="Martingale tests"
    )


def plain(text: object) -> str:
    """Text that Markdown leaves as it is."""
    return re.sub(r"([\\`*_~\[\]<>|#&])", r"\\\1", " ".join(str(text).split()))


def bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {plain(line)}" for line in lines)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(
        f"| {' | '.join(map(plain, cells))} |" for cells in (header, [":--"] * len(header), *rows)
    )
