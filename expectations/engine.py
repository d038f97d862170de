"""The calls to Great Expectations. Run as a script, it answers such calls on its standard streams."""

import contextlib
import gc
import pickle
import sys
from functools import cache
from typing import Any

_FORMAT = {"result_format": "COMPLETE", "return_unexpected_index_query": False}

Expectations = dict[str, tuple[str, dict[str, Any]]]  # a class name and its arguments, by rule
Failures = dict[str, list[int | None]]  # the rows that fail each rule; None stands for the whole table


def validate(name: str, expectations: Expectations, frame: Any) -> Failures:
    import great_expectations as gx

    built = [
        getattr(gx.expectations, kind)(meta={"rule": rule}, **given)
        for rule, (kind, given) in expectations.items()
    ]
    batch = _batch_definition().get_batch({"dataframe": frame})
    outcome = batch.validate(gx.ExpectationSuite(name, expectations=built), result_format=_FORMAT)
    return {result.expectation_config.meta["rule"]: _failed_rows(result) for result in outcome.results}


@cache
def _batch_definition() -> Any:
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("inputs").add_dataframe_asset("table")
    return asset.add_batch_definition_whole_dataframe("whole")


def _failed_rows(result: Any) -> list[int | None]:
    if result.success:
        return []
    if not result.result:
        raise RuntimeError(f"An expectation could not be evaluated: {result.exception_info}")
    return list(result.result.get("unexpected_index_list", [None]))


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


if __name__ == "__main__":
    _answer_calls()
