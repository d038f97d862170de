"""Render the reports. Every value is escaped, so a label stays text."""

import json
import re
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from esgmodels.solvency.rules import flatten
from warehouse.files import replacing
from warehouse.queries import previous_run
from warehouse.report import figures, formats, heat_maps
from warehouse.report.charts import waterfall
from warehouse.report.run_view import RunView
from warehouse.store import Warehouse

_COMPARED = {
    "assets": "Assets",
    "bel": "BEL",
    "risk_margin": "Risk margin",
    "own_funds": "Own funds",
    "pvfp": "PVFP",
    "bscr": "Basic SCR",
    "scr": "SCR",
}
_LISTED_MODEL_POINTS = 10


def write_run_report(warehouse: Warehouse, run_id: str, path: Path | None = None) -> Path:
    view = RunView(warehouse, run_id)
    earlier = previous_run(warehouse, view.run["valuation_date"], view.run["label"])
    steps = [(line.label, line.value, line.depth == 0) for line in view.capital()]
    return render(
        "run.html",
        path or warehouse.root / "reports" / f"{run_id}.html",
        view=view,
        previous=RunView(warehouse, earlier) if earlier else None,
        compared=_COMPARED,
        waterfall=waterfall("From the modules to the SCR", steps, formats.amount),
        largest=view["model_point_results"].nlargest(_LISTED_MODEL_POINTS, "bel"),
        settings=[
            (key, json.dumps(v, ensure_ascii=False))
            for key, v in flatten(json.loads(view.run["config"]))
            if v not in (None, [])
        ],
    )


def render(template: str, path: Path, **values: Any) -> Path:
    page = _environment().get_template(template).render(figures=figures, heat_maps=heat_maps, **values)
    with replacing(path) as temporary:
        temporary.write_text(_with_contents(page), encoding="utf-8")
    return path


def _with_contents(page: str) -> str:
    """An empty `nav` gets a link to each section."""
    links: list[str] = []

    def anchored(heading: re.Match[str]) -> str:
        name = f"section-{len(links) + 1}"
        links.append(f'<a href="#{name}">{heading[1]}</a>')
        return f'<h2 id="{name}">{heading[1]}</h2>'

    page = re.sub(r"<h2>(.*?)</h2>", anchored, page)
    return page.replace("<nav></nav>", f'<nav aria-label="Contents"><b>Contents</b>{"".join(links)}</nav>')


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    names = ["amount", "signed_amount", "percent", "fine_percent", "points", "fine_points", "basis_points"]
    environment.filters |= {
        name: getattr(formats, name) for name in [*names, "general", "scientific", "words"]
    }
    environment.filters["records"] = lambda frame: frame.to_dict("records")
    return environment
