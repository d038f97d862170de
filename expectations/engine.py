"""The calls to Great Expectations. Run as a script, it answers such calls on its standard streams."""

import contextlib
import gc
import pickle
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from esgmodels import memory

_FORMAT = {"result_format": "COMPLETE", "return_unexpected_index_query": False}

Expectations = dict[str, tuple[str, dict[str, Any]]]  # a class name or a type, and its arguments, by rule
# The rows that fail a rule, where None stands for the whole table; what was observed; and why it could
# not be evaluated. Plain tuples, since they cross from one process to another.
Failure = tuple[list[int | None], str, str]
Failures = dict[str, Failure]
Validate = Callable[[str, Expectations, Any], Failures]


def validate(name: str, expectations: Expectations, frame: Any) -> Failures:
    import great_expectations as gx
    from great_expectations.expectations.registry import get_expectation_impl

    built, failures = [], Failures()
    for rule, (kind, given) in expectations.items():
        try:
            expectation: Any = (
                get_expectation_impl(kind) if kind.islower() else getattr(gx.expectations, kind)
            )
            built.append(expectation(meta={"rule": rule}, **given))
        except Exception as error:  # a user's suite may hold anything
            failures[rule] = ([None], "", str(error) or "it is not valid")
    batch = _batch_definition().get_batch({"dataframe": frame})
    outcome = batch.validate(gx.ExpectationSuite(name, expectations=built), result_format=_FORMAT)
    return failures | {result.expectation_config.meta["rule"]: _failure(result) for result in outcome.results}


@cache
def _batch_definition() -> Any:
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("inputs").add_dataframe_asset("table")
    return asset.add_batch_definition_whole_dataframe("whole")


def _failure(result: Any) -> Failure:
    if result.success:
        return [], "", ""
    raised = [result.exception_info, *result.exception_info.values()]
    causes = [
        each["exception_message"] for each in raised if hasattr(each, "get") and each.get("exception_message")
    ]
    rows = result.result.get("unexpected_index_list") or [None]
    return list(rows), str(result.result.get("observed_value", "")), causes[0] if causes else ""


def _answer_calls() -> None:
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    gc.disable()  # importing makes many objects and no garbage
    _batch_definition()
    gc.freeze()
    gc.enable()
    with contextlib.suppress(EOFError):  # the parent has gone
        while True:
            pickle.dump(validate(*pickle.load(sys.stdin.buffer)), answers)
            answers.flush()
            memory.release()


if __name__ == "__main__":
    _answer_calls()
