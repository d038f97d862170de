"""EIOPA's validations of a run's templates, as data checks. One that fails warns, and the run is kept."""

import pandas as pd

from esgmodels.solvency.templates.validation import validate_templates
from expectations.checks import Check


def check_templates(qrt: pd.DataFrame) -> list[Check]:
    cells = qrt.set_index(["template", "row_code", "column_code"])["value"].to_dict()
    checks = []
    for code, template, severity, rule, faults in validate_templates(cells):
        lines = (f"{template} breaks EIOPA's rule {code} ({severity}), {rule}: {fault}." for fault in faults)
        checks.append(
            Check(
                "templates", template, code, "EIOPA", "", "warning", not faults, len(faults), "\n".join(lines)
            )
        )
    return checks
