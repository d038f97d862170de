"""The commands, through real Prefect, Dask, Great Expectations and DuckDB."""

import dataclasses
import inspect
import re
import shutil
import subprocess
import sys
import zipfile

import httpx
import pandas as pd
import pyarrow.parquet as pq
import pytest
from pytest import approx

from esgmodels import InputError
from esgmodels.rates.hull_white import HullWhite
from flows.cli import closes, market, serving, studies
from flows.cli import results as results_cli
from flows.cli.command import Execution
from tests import reference
from tests.samples import QUICK_FLAGS, codes, put, valued
from tests.servers import wait_for
from warehouse.reproduction import CORRECTIONS
from warehouse.store import Warehouse

pytestmark = pytest.mark.usefixtures("server")
FIGURES = ["bel", "pvfp", "own_funds", "scr", "solvency_ratio"]


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def results():
    return (
        Warehouse("results")
        .query(f"SELECT {', '.join(FIGURES)} FROM results JOIN runs USING (run_id) ORDER BY started_at")
        .to_numpy()
    )


def listed(server, kind, **body):
    return httpx.post(f"{server}/{kind}/filter", json=body, trust_env=False).raise_for_status().json()


@pytest.mark.slow
def test_the_2022_close_runs_as_it_is(bestimate, server):
    summary = bestimate("run", reference.path("closes/2022-06-30/close.toml"), "--label", "as it is").out
    ((bel, _, own_funds, scr, ratio),) = results()
    assert ratio == approx(own_funds / scr) and f"{bel:,.0f}" in summary
    assert len([line for line in summary.splitlines() if "warning" not in line.lower()]) <= 22
    assert "Validation passed" in summary and "9.21 bp" in summary


def test_the_ui_gets_named_runs_tasks_and_artifacts(bestimate, server, tmp_path):
    bestimate("demo", "--label", "watched", *QUICK_FLAGS)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bestimate-demo", "results"]
    assert len(list((tmp_path / "bestimate-demo").iterdir())) == 10  # nothing is written beside the inputs
    (run,) = listed(server, "flow_runs", flow_runs={"name": {"any_": ["close 2025-12-31 watched"]}})
    ours = {"flow_runs": {"id": {"any_": [run["id"]]}}}
    wait_for(lambda: len(listed(server, "task_runs", **ours)) == 8)
    assert "Project on the cluster" in {task["name"] for task in listed(server, "task_runs", **ours)}
    artifacts = listed(server, "artifacts", **ours)
    assert {a["key"] for a in artifacts} == {
        "all-shocks",
        "selected-model-points",
        "without-va",
        "data-checks",
        "calibration-fit",
        "martingale-tests",
        "headline-figures",
    }
    assert {a["data"] for a in artifacts if a["type"] == "progress"} == {100}
    (headline,) = (a["data"] for a in artifacts if a["key"] == "headline-figures")
    assert re.search(r"Solvency ratio \| [\d.]+% ± [\d.]+", headline)
    stored = Warehouse("results").query("SELECT passed FROM data_checks WHERE input = 'templates'")["passed"]
    assert len(stored) > 100 and stored.all()


@pytest.mark.slow
def test_workers_and_chunks_do_not_move_the_results_and_a_repeat_is_not_stored(bestimate, sample):
    bestimate("run", sample, *QUICK_FLAGS, "--workers", 1, "--chunk-size", 64)
    bestimate("run", sample, *QUICK_FLAGS, "--workers", 3, "--chunk-size", 9)
    assert "not stored again" in bestimate("run", sample, *QUICK_FLAGS, "--workers", 3, "--chunk-size", 9).err
    expected = [valued().figures[name] for name in FIGURES]
    assert results().tolist() == [approx(expected, rel=1e-12)] * 2
    put(sample / "lapses.csv", 8, "lapse_rate_pct", 5)
    bestimate("run", sample, *QUICK_FLAGS, "--workers", 3, "--chunk-size", 9)
    assert len(results()) == 3


@pytest.mark.slow
def test_a_then_b_then_a_again_makes_a_the_latest(bestimate, sample):
    flags = [sample, "--set", "scenarios.deterministic=true"]
    first, second, again = (
        re.search(r"Run (\S+);", bestimate("run", *flags, "--set", f"expenses.euro_pct={rate}").out)[1]
        for rate in (0.2, 0.3, 0.2)
    )
    bestimate("rerun", second)
    assert first == again != second and first in bestimate("export").out
    assert first in bestimate("official", "2025-12-31").out


def test_bad_data_exits_2_stores_nothing_and_is_not_retried(bestimate, server, sample, tmp_path):
    put(sample / "model_points.csv", 5, "age", -3)
    put(sample / "assets.csv", 7, "market_value", "12k")
    for command in ("check", "run"):
        error = bestimate(command, sample, "--label", "spoilt", status=2).err
        assert "row 5, column age: '-3'" in error and "row 7, column market_value: '12k'" in error
    assert not (tmp_path / "results").exists()
    ours = {
        "flow_runs": {"name": {"any_": ["close 2025-12-31 spoilt"]}},
        "task_runs": {"state": {"type": {"any_": ["FAILED"]}}},
    }
    assert [task["run_count"] for task in wait_for(lambda: listed(server, "task_runs", **ours))] == [1]


@pytest.mark.slow
def test_a_passing_fault_is_retried(bestimate, sample, monkeypatch):
    from tasks import stages

    real, calls = stages.load_run, []

    def flaky(*arguments, **origin):
        calls.append(1)
        if len(calls) == 1:
            raise ConnectionResetError("the share went away")
        return real(*arguments, **origin)

    monkeypatch.setattr(stages, "load_run", flaky)
    bestimate("run", sample, *QUICK_FLAGS)
    assert (len(calls), len(results())) == (2, 1)


@pytest.mark.slow
def test_failed_validation_is_stored_and_exits_3_only_under_strict(bestimate, sample, monkeypatch):
    real = HullWhite.simulate

    def drifting(self, curve, noise, maturities):
        paths = real(self, curve, noise, maturities)
        return dataclasses.replace(
            paths, deflator=paths.deflator * [1.001**t for t in range(noise.years + 1)]
        )

    monkeypatch.setattr(HullWhite, "simulate", drifting)
    flags = [sample, "--set", "scenarios.count=1024", "--set", "scenarios.horizon_years=10"]
    assert "Validation FAILED" in bestimate("run", *flags, "--strict", status=3).out
    assert "Validation FAILED" in bestimate("run", *flags).out


@pytest.mark.slow
def test_rerun_needs_only_the_warehouse(bestimate, sample):
    bestimate(
        "run",
        sample,
        *QUICK_FLAGS,
        "--set",
        "solvency.rules=2027",
        "--set",
        "solvency.overrides.property.shock_pct=20",
    )
    shutil.rmtree(sample)
    assert "It reproduces run" in bestimate("rerun", "--chunk-size", 11).out
    assert results()[1] == approx(results()[0], rel=1e-12)


@pytest.mark.slow
def test_a_rerun_of_a_released_run_names_what_corrections_moved(bestimate, monkeypatch):
    with zipfile.ZipFile(reference.ROOT / "tests/warehouse/format_1.zip") as archive:
        archive.extractall()
    original = Warehouse("results").query("SELECT min(run_id) FROM runs WHERE study_id IS NULL").iat[0, 0]
    printed = bestimate("rerun", original).out
    assert "but for those corrections" in printed and "Default risk is netted" in printed
    moved = re.findall(r"^(\w+(?: net| gross)?) +[\d,]+ +[\d,]+ +[-+]", printed, re.MULTILINE)
    assert moved == ["risk_margin", "own_funds", "scr", "default net", "bscr net"]

    real = HullWhite.simulate
    monkeypatch.setattr(
        HullWhite, "simulate", lambda self, *rest: real(dataclasses.replace(self, volatility=0.01), *rest)
    )
    assert re.search("DIFFERS.*no correction explains: bel", bestimate("rerun", original, status=1).out)


def test_the_manual_lists_every_correction():
    manual = (reference.ROOT / "docs" / "operations.md").read_text(encoding="utf-8")
    assert all(f"| {k} | {correction.text} |" in manual for k, correction in enumerate(CORRECTIONS, 1))


@pytest.mark.slow
def test_the_next_close_is_compared_with_this_one(bestimate, sample):
    bestimate("run", sample, *QUICK_FLAGS)
    put(sample / "model_points.csv", 2, "unit_linked_reserve", 3e6)
    printed = bestimate("run", sample, *QUICK_FLAGS, "--set", "valuation_date=2026-01-02")
    assert "since the close of 2025-12-31: unit linked reserve moved" in printed.out + printed.err
    assert re.search(r"Solvency ratio [\d.]+% ± [\d.]+; MCR coverage [\d.]+%", printed.out)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "options"), [("all.parquet", []), ("central.csv", ["--central-only"])])
def test_exported_then_imported_scenarios_give_the_same_close(bestimate, sample, tmp_path, name, options):
    flags = [*QUICK_FLAGS, "--set=market.volatility_adjustment=false"]
    printed = bestimate("scenarios", sample, "--out", tmp_path / name, *flags, *options).out
    assert "Validation inconclusive" in printed  # with so few scenarios
    bestimate("run", sample, *flags, "--set", f"scenarios.file={tmp_path / name}")
    expected = valued({"market.volatility_adjustment": False}).figures
    assert results()[0] == approx([expected[figure] for figure in FIGURES], rel=1e-10)


def test_a_vendors_scenarios_are_checked(bestimate, sample, tmp_path):
    bestimate("scenarios", sample, "--out", tmp_path / "ours.parquet", *QUICK_FLAGS, "--central-only")
    table = pq.read_table(tmp_path / "ours.parquet").to_pandas()

    def imported(frame, **changes):
        frame.to_parquet(tmp_path / "vendor.parquet")
        return valued({"scenarios.file": str(tmp_path / "vendor.parquet")} | changes)

    # With a VA, only the risk margin differs: its scenarios are moved to the basic curve, not fitted again.
    ours, theirs = valued(), imported(table)
    assert all(theirs.figures[n] == approx(ours.figures[n], rel=1e-10) for n in ("bel", "pvfp", "bscr"))
    assert "margin_scenarios_moved" in codes(theirs)
    assert not imported(table.assign(deflator=table["deflator"] * 1.01 ** table["year"])).validation.passed
    assert imported(table[::-1].filter(regex="^(?!index_variance)")).figures["accounting_error"] < 1e-10
    for frame, changes, message in [
        (table.drop(columns="equity"), {}, "equity"),
        (table.drop(40), {}, "scenario 1 of curve central must have one row for each year"),
        (pd.concat([table, table[:1]]), {}, "scenario 0"),
        (table.assign(deflator=table["deflator"].mask(table.index == 7)), {}, "row 9, column deflator"),
        (table, {"market.va_bp": 30}, "must start from the same curves"),
    ]:
        with pytest.raises(InputError, match=message):
            imported(frame, **changes)


@pytest.mark.slow
def test_the_python_example_of_the_manual(bestimate):
    bestimate("init", "close")
    namespace = {}
    for block in re.findall(
        r"```python\n(.*?)```", (reference.ROOT / "docs" / "python.md").read_text(), re.DOTALL
    ):
        exec(block, namespace)
    assert results()[0][-1] == approx(namespace["result"].figures["solvency_ratio"], rel=1e-12)


def test_each_handler_takes_exactly_its_options():
    commands = [
        *closes.COMMANDS,
        *results_cli.COMMANDS,
        *studies.COMMANDS,
        serving.serve,
        market.curve,
        market.quotes,
    ]
    for command in commands:
        given = {option.name.lstrip("-").replace("-", "_") for option in command.options}
        for group, parts in (("changes", {"set", "label"}), ("execution", set(Execution._fields))):
            given = given - parts | {group} if parts <= given else given
        taken = set(inspect.signature(command.handler).parameters)
        assert given == (
            taken - {"shared"} | set(studies.Shared.__annotations__) if "shared" in taken else taken
        )


def test_help_loads_no_heavy_library():
    heavy = "{'numpy', 'pandas', 'prefect', 'numba', 'duckdb', 'pydantic', 'great_expectations'}"
    code = f"import sys, flows.cli as c; c.parser().format_help(); print({heavy} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == "set()\n"
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "absent.toml"], "no such file"),
        (["run", ".", "--workers", "0"], "1 or more"),
        (["run", ".", "--set", "count"], "key.path=value"),
        (["serve", "--cron", "0 6 LW * *"], "not valid"),
        (["serve", "--timezone", "Mars/Olympus"], "not valid"),
        (["serve", "x.toml", "--backfill", "2025-13"], "2025-03"),
        (["report"], "no warehouse"),
    ],
)
def test_bad_usage(bestimate, arguments, message):
    assert message in bestimate(*arguments, status=2).err
