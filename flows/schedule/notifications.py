"""Telling of a failed month, once."""

import logging
import re
from typing import Any

from prefect.blocks.core import Block
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.utilities.asyncutils import run_coro_as_sync

from esgmodels.errors import InputError
from flows.schedule.runs import TAKEN_UP, TOLD, WATCHED, Runs, valuation_date

log = logging.getLogger("bestimate")


def notification_block(slug: str) -> Any:
    try:
        block: Any = run_coro_as_sync(Block.aload(slug))
    except ValueError:
        raise InputError(
            f"The Prefect server has no block '{slug}'. Write it as type/name, "
            "such as slack-webhook/actuaries."
        ) from None
    if not hasattr(block, "notify"):
        raise InputError(f"'{slug}' is not a notification block.")
    return block


def tell_of_failures(runs: Runs) -> bool:
    """False if one could not be sent. A month taken up again that fails as before is told only once."""
    told, sent = set(), True
    for run in runs.of(StateType.FAILED, StateType.CRASHED):
        failure = (valuation_date(run), _cause(run))
        if WATCHED in run.tags and TOLD not in run.tags:
            if not (TAKEN_UP in run.tags and failure in told) and not _tell(run):
                sent = False
                continue
            runs.tag(run, TOLD)
        if WATCHED in run.tags:
            told.add(failure)
    return sent


def _cause(run: FlowRun) -> str:
    return re.sub(
        r"^Flow run encountered an exception: (\w+: )?", "", (run.state and run.state.message) or ""
    )


def _tell(run: FlowRun) -> bool:
    day = valuation_date(run)
    text = f"The close of {day} did not finish. {_cause(run)}"
    log.warning(text)
    try:
        if slug := run.parameters.get("notify"):
            block = notification_block(slug)
            with block.raise_on_failure():
                block.notify(text, subject=f"Bestimate: the close of {day} failed")
    except Exception as error:  # each kind of block has its own errors
        log.warning(f"The failure of {day} could not be sent, and will be tried again: {error}")
        return False
    return True
