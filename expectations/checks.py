"""The outcomes of the checks."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from esgmodels.errors import InputError


class Check(NamedTuple):
    """One expectation's outcome: a row of the `data_checks` view."""

    input: str
    file: str
    check_name: str
    expectation: str
    column_name: str
    severity: str  # "error" or "warning"
    passed: bool
    failures: int
    message: str  # a line for each fault


@dataclass(frozen=True, eq=False)
class Checked:
    checks: list[Check]
    key_inputs: dict[str, float]

    def messages(self, severity: str) -> list[str]:
        failed = (check for check in self.checks if not check.passed and check.severity == severity)
        return list(dict.fromkeys(line for check in failed for line in check.message.split("\n")))

    def tables(self) -> dict[str, pd.DataFrame]:
        figures = pd.DataFrame(self.key_inputs.items(), columns=["name", "value"])
        return {"data_checks": pd.DataFrame(self.checks), "key_inputs": figures}

    def raise_for_errors(self) -> None:
        if errors := self.messages("error"):
            raise InputError("The inputs fail their checks:\n" + "\n".join(f"  {line}" for line in errors))
