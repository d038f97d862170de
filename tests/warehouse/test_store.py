"""The warehouse under analysts, moves, kills and full disks."""

import errno
import json
import os
import pickle
import subprocess
import sys
import zipfile
from datetime import date
from pathlib import Path

import duckdb
import pytest

from esgmodels.errors import InputError
from tests.samples import store, valued
from warehouse.exports import export_database, export_excel, export_templates
from warehouse.loader import mark_official
from warehouse.queries import find_run, previous_run, stored_close
from warehouse.report.pages import write_run_report
from warehouse.report.study_page import write_study_report
from warehouse.schema import TABLES
from warehouse.store import Warehouse


@pytest.fixture(scope="module")
def valuation():
    return valued()


@pytest.fixture
def warehouse(tmp_path, valuation):
    created = Warehouse(tmp_path / "l'entrepôt [2025]", create=True)
    store(created, valuation)
    return created


def ask(root, sql):
    """As an analyst does, through the DuckDB file."""
    with duckdb.connect(root / "results.duckdb", read_only=True) as connection:
        return connection.execute(sql).fetchall()


def test_every_view_has_run_id_and_every_column_a_comment(warehouse, valuation):
    columns = ask(
        warehouse.root, "SELECT table_name, column_name, comment FROM duckdb_columns() WHERE NOT internal"
    )
    assert all(comment for _, _, comment in columns)
    names = {(view, column) for view, column, _ in columns}
    assert all((view, "run_id") in names for view, _ in names)
    assert ask(warehouse.root, "SELECT bel, solvency_ratio FROM results") == [
        (valuation.figures["bel"], valuation.figures["solvency_ratio"])
    ]
    assert all(set(table.columns) <= set(TABLES[name].types) for name, table in valuation.tables.items())


def test_views_follow_a_move_and_the_analysts_tables_are_kept(warehouse, tmp_path):
    with duckdb.connect(warehouse.root / "results.duckdb") as connection:
        connection.execute("CREATE TABLE mine AS SELECT 42")
    moved = warehouse.root.rename(tmp_path / "moved")
    assert ask(moved, "SELECT count(*) FROM results, mine") == [(1,)]
    Warehouse(moved, create=True)
    assert ask(moved, "SELECT count(*) FROM results, mine") == [(1,)]


@pytest.mark.parametrize("read_only", [True, False])
def test_a_run_lands_while_an_analyst_is_connected(warehouse, valuation, read_only):
    analyst = (
        f"import duckdb, sys; c = duckdb.connect(sys.argv[1], read_only={read_only})\n"
        "for _ in sys.stdin: print(c.execute('SELECT count(*) FROM results').fetchone()[0], flush=True)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", analyst, warehouse.root / "results.duckdb"], stdin=-1, stdout=-1, text=True
    ) as process:
        print(file=process.stdin, flush=True)
        assert process.stdout.readline() == "1\n"
        store(Warehouse(warehouse.root, create=True), valuation)
        assert process.communicate("\n")[0] == "2\n"


def assert_whole(root, runs):
    counts = " UNION ".join(
        f"SELECT count(DISTINCT run_id) FROM {name}" for name in ("runs", "results", "path_results", "inputs")
    )
    assert ask(Warehouse(root).root, counts) == [(runs,)]


def test_a_full_disk_at_any_write_leaves_no_partial_run(warehouse, valuation, monkeypatch):
    writes, real = [], os.fsync
    monkeypatch.setattr(os, "fsync", lambda descriptor: writes.append(real(descriptor)))
    store(warehouse, valuation)
    assert len(writes) > 25
    for allowed in range(len(writes)):
        left = iter(range(allowed))

        def fsync(descriptor, left=left):
            if next(left, None) is None:
                raise OSError(errno.ENOSPC, "No space left on device")

        monkeypatch.setattr(os, "fsync", fsync)
        with pytest.raises(OSError, match="No space"):
            store(warehouse, valuation)
        assert len(list(warehouse.root.glob("runs/2*"))) == 2
    assert_whole(warehouse.root, 2)
    assert not list((warehouse.root / ".staging").iterdir())


LOADER = """
import os, pickle, signal, sys
from tests.samples import store
from warehouse.store import Warehouse
valuation, left = pickle.load(open(sys.argv[2], "rb")), [int(sys.argv[3])]
def fsync(_):
    left[0] -= 1
    if not left[0]:
        os.kill(os.getpid(), signal.SIGKILL)
os.fsync = fsync
store(Warehouse(sys.argv[1], create=True), valuation)
"""


def loaders(root, valuation, tmp_path, deaths):
    (tmp_path / "valuation").write_bytes(pickle.dumps(valuation))
    commands = [[sys.executable, "-c", LOADER, root, tmp_path / "valuation", str(death)] for death in deaths]
    return [
        process.wait() for process in [subprocess.Popen(c, cwd=Path(__file__).parents[2]) for c in commands]
    ]


@pytest.mark.slow
def test_a_kill_during_the_load_leaves_earlier_runs_whole(warehouse, valuation, tmp_path):
    assert loaders(warehouse.root, valuation, tmp_path, [1, 10, 21]) == [-9, -9, -9]
    assert_whole(warehouse.root, 1)


@pytest.mark.slow
def test_two_first_runs_at_once_both_land(valuation, tmp_path):
    assert loaders(tmp_path / "new", valuation, tmp_path, [-1, -1]) == [0, 0]
    assert_whole(tmp_path / "new", 2)


def test_latest_official_and_previous_runs(warehouse, valuation):
    first, second, variant = (
        find_run(warehouse),
        store(warehouse, valuation),
        store(warehouse, valuation, study_id="s"),
    )
    assert ask(warehouse.root, "SELECT run_id FROM latest_runs") == [(second,)]
    assert [find_run(warehouse, name) for name in (None, "sample", "2025-12-31", variant[-6:])] == [
        second
    ] * 3 + [variant]
    for run_id, official, standing in [(first, True, first), (second, True, second), (second, False, first)]:
        mark_official(warehouse, run_id, official)
        assert ask(warehouse.root, "SELECT run_id FROM official_runs") == [(standing,)]
    assert [previous_run(warehouse, day, "") for day in (date(2026, 1, 31), date(2025, 12, 31))] == [
        first,
        None,
    ]
    with pytest.raises(InputError, match="Several runs"):
        find_run(warehouse, "2025")


def test_an_altered_copy_and_a_later_format_are_refused(warehouse):
    next(warehouse.root.glob("runs/*/inputs/*assets.csv")).write_text("changed")
    with pytest.raises(InputError, match="has been altered"):
        stored_close(warehouse, find_run(warehouse))
    (warehouse.root / "runs" / "_format_99").mkdir()
    with pytest.raises(InputError, match="Upgrade"):
        Warehouse(warehouse.root)


def test_a_stored_warehouse_of_format_1_opens_whole(tmp_path):
    """Never make this fixture again: it stands for what users have stored."""
    with zipfile.ZipFile(Path(__file__).with_name("format_1.zip")) as archive:
        archive.extractall(tmp_path)
    old, contents = Warehouse(tmp_path / "results"), json.loads((tmp_path / "contents.json").read_text())
    for view, stored in contents["views"].items():
        counts = ", ".join(f'count("{column}")' for column in stored)
        assert ask(old.root, f"SELECT {counts} FROM {view}") == [tuple(stored.values())]
    assert dict(ask(old.root, "SELECT run_id, solvency_ratio FROM results")) == contents["ratios"]
    assert ask(old.root, "SELECT DISTINCT code FROM notes") == [(None,)]
    for run_id in contents["ratios"]:
        assert stored_close(old, run_id).settings.valuation_date == date(2025, 12, 31)
    assert "Solvency ratio" in write_run_report(old, run_id).read_text()
    assert (
        "Sensitivities"
        in write_study_report(old, ask(old.root, "SELECT study_id FROM studies")[0][0]).read_text()
    )
    for export, name in (
        (export_excel, "a.xlsx"),
        (export_templates, "b.xlsx"),
        (export_database, "c.duckdb"),
    ):
        export(old, run_id, tmp_path / name)
        assert (tmp_path / name).stat().st_size > 5000
