"""The user's own suites, written by Great Expectations itself."""

import json

import pytest

from esgmodels import load_close
from esgmodels.config.inputs import read_inputs
from expectations.runner import check_inputs
from tests.samples import put

CHANGES = {"scenarios.deterministic": True, "checks.suites.portfolio.model_points": "ours.json"}


def outcome(sample, suite, changes=CHANGES):
    (sample / "ours.json").write_text(suite if isinstance(suite, str) else json.dumps(suite))
    inputs = read_inputs(load_close(sample, changes))
    return check_inputs(inputs), inputs


def test_they_run_beside_ours_and_name_rows(sample):
    import great_expectations as gx

    gx.get_context(mode="ephemeral")
    expectations = [
        gx.expectations.ExpectColumnValuesToBeBetween(column="age", max_value=95),
        gx.expectations.ExpectTableRowCountToBeBetween(min_value=100, meta={"severity": "warning"}),
        gx.expectations.ExpectColumnPairValuesAToBeGreaterThanB(column_A="age", column_B="seniority_years"),
    ]
    put(sample / "model_points.csv", 7, "age", 99)
    checked, inputs = outcome(sample, gx.ExpectationSuite("ours", expectations=expectations).to_json_dict())
    own = [check for check in checked.checks if check.check_name.startswith("ours.json")]
    assert [(check.passed, check.severity) for check in own] == [
        (False, "error"),
        (False, "warning"),
        (True, "error"),
    ]
    assert own[0].message.startswith(
        "model_points.csv, row 7, column age: '99' fails expect_column_values_to_be_between"
    )
    assert own[1].message.endswith("it is 81.")
    assert inputs.files["checks.suites.model_points.0"].name == "ours.json"


@pytest.mark.parametrize(
    ("suite", "message"),
    [
        ("{", "not valid JSON"),
        ({"name": "x"}, 'no list of "expectations"'),
        ({"expectations": [3]}, 'expectation 1 needs a "type"'),
        ({"expectations": [{"type": "expect_luck"}]}, "expectation 1, expect_luck, cannot be run"),
        ({"expectations": [{"type": "expect_column_values_to_be_between", "kwargs": {}}]}, "cannot be run"),
        (
            {"expectations": [{"type": "expect_column_values_to_be_unique", "kwargs": {"column": "agee"}}]},
            "Did you mean 'age'",
        ),
    ],
)
def test_a_suite_that_cannot_run_stops_the_close(sample, suite, message):
    assert message in " ".join(outcome(sample, suite)[0].messages("error"))


def test_a_suite_on_a_table_that_is_not_read_is_named(sample):
    checked, _ = outcome(sample, {}, {"scenarios.deterministic": True, "checks.suites.caps": "ours.json"})
    assert checked.messages("warning") == ["ours.json is not run, since this close does not read caps."]
