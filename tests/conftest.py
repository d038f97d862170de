import contextlib
import copy
import io
import os
import shutil
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from hypothesis import settings

import tasks  # noqa: F401 (turns telemetry off)
from esgmodels.memo import Memo
from expectations import engine
from tests import reference
from tests.servers import private_server

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
collect_ignore = ["benchmarks"]

# No test may reach the developer's own Prefect server or database.
_HOME = tempfile.mkdtemp(prefix="bestimate-tests-")
for name in [name for name in os.environ if name.startswith("PREFECT_API")]:
    del os.environ[name]
os.environ |= {
    "PREFECT_HOME": _HOME,
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "OPENBLAS_NUM_THREADS": "1",
}


def _once_for_each_table(validate):
    """Most tests change one table of the sample. Great Expectations need not judge the others again."""
    memo = Memo()

    def remembered(name, expectations, frame):
        identity = (name, expectations, frame.dtypes.to_dict(), pd.util.hash_pandas_object(frame).to_numpy())
        return copy.deepcopy(memo.remember(identity, lambda: validate(name, expectations, frame)))

    return remembered


engine.validate = _once_for_each_table(engine.validate)


def pytest_sessionfinish():
    shutil.rmtree(_HOME, ignore_errors=True)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _failed_if_skipped((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _failed_if_skipped((yield))


def _failed_if_skipped(report):
    """Only the lack of the reference data excuses a test."""
    if report.skipped and reference.DATA.is_dir():
        report.outcome = "failed"
        report.longrepr = f"No test may be skipped where the reference data exist: {report.longrepr}"
    return report


@pytest.fixture
def sample(tmp_path):
    """The folder of a fresh copy of the small close that was the first sample, and never changes."""
    return shutil.copytree(Path(__file__).parent / "released" / "close", tmp_path / "close")


@pytest.fixture(params=["sample", "2025-01-31"])
def source(request):
    """The name of a market for `samples.market`: one that every machine has, then a real one."""
    return request.param


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One real Prefect server for all the flows of a session."""
    import great_expectations  # noqa: F401 (once here, instead of in a new process for each command)
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    with private_server(tmp_path_factory.mktemp("server")) as url, pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_API_URL", url)
        yield url
        EventsWorker.drain_all()
        APILogWorker.drain_all()


@pytest.fixture(scope="session")
def bestimate():
    """Run a command in this process. It must exit with `status`."""
    from flows.cli import main

    def run(*arguments, status=0):
        out, err = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            try:
                code = main([str(argument) for argument in arguments])
            except SystemExit as exit_:
                code = exit_.code
        assert code == status, err.getvalue() + out.getvalue()
        assert "Traceback" not in err.getvalue()
        return SimpleNamespace(out=out.getvalue(), err=err.getvalue())

    return run
