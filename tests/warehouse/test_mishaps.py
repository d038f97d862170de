"""The warehouse when people copy it, mount it elsewhere, damage it and edit it."""

import os
import shutil
import stat
import zipfile
from pathlib import Path

import duckdb
import pytest

from tests.samples import store, valued
from tests.warehouse.test_store import ask
from warehouse import files
from warehouse.loader import mark_official, note_repeat
from warehouse.queries import find_run, same_run
from warehouse.store import Warehouse


@pytest.fixture(scope="module")
def valuation():
    return valued()


@pytest.fixture
def two(tmp_path, valuation):
    """A warehouse, its earlier run and its later one."""
    warehouse = Warehouse(tmp_path / "l'entrepôt [1]", create=True)
    return (
        warehouse.root,
        store(warehouse, valuation, checked=True),
        store(warehouse, valuation, True, fingerprint="f"),
    )


@pytest.fixture
def released(tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("format_1.zip")) as archive:
        archive.extractall(tmp_path)
    return tmp_path / "results"


def attached(root, sql, before="SELECT 1"):
    with duckdb.connect() as connection:
        connection.execute(before)
        connection.execute(
            "ATTACH '{}' AS w (READ_ONLY)".format(str(root / "results.duckdb").replace("'", "''"))
        )
        return connection.execute(sql).fetchall()


def contents(root):
    return {file: file.read_bytes() for file in root.rglob("*") if file.is_file()}


def test_the_last_close_asked_for_is_the_latest_and_a_rerun_never_is(two, valuation):
    root, first, second = two
    warehouse = Warehouse(root, create=True)
    note_repeat(warehouse, first)
    store(warehouse, valuation, rerun_of=second)
    assert ask(root, "SELECT run_id FROM latest_runs") == [(first,)]
    assert {find_run(warehouse, name) for name in (None, "sample", "2025-12-31")} == {first}


def test_a_copy_reads_its_own_files_with_no_command_run(two, tmp_path):
    root, first, second = two
    copy = shutil.copytree(root, tmp_path / "copy")
    shutil.rmtree(copy / "runs" / second)
    assert ask(copy, "SELECT run_id FROM results") == [(first,)]
    assert attached(root, "SELECT count(*) FROM w.latest_runs, w.results") == [(2,)]
    for query in ("SELECT count(*) FROM w.results", "SELECT bel FROM w.results", "FROM w.latest_runs"):
        with pytest.raises(duckdb.Error, match="SET VARIABLE bestimate_warehouse"):
            attached(copy, query)
    assert attached(copy, "SELECT run_id FROM w.results", f"SET VARIABLE bestimate_warehouse = '{copy}'") == [
        (first,)
    ]


def test_a_read_from_another_place_changes_nothing(two, tmp_path, bestimate):
    elsewhere = two[0].rename(tmp_path / "mounted")
    before = contents(elsewhere)
    assert "2" in bestimate("sql", "SELECT count(*) FROM results", "--warehouse", elsewhere).out
    bestimate("verify", "--warehouse", elsewhere)
    assert contents(elsewhere) == before


def test_a_read_leaves_a_released_warehouse_open_to_the_released_version(released, bestimate, valuation):
    assert "format 1 kept no hashes" in bestimate("verify", "--warehouse", released).out
    assert not list(released.rglob("_format_2"))
    ((count,),) = ask(released, "SELECT count(*) FROM runs")
    assert ask(released, "SELECT count(*) FROM latest_runs") == [(1,)]
    new = store(Warehouse(released, create=True), valuation)
    assert ask(released, "SELECT count(*), count(pv_margins) FROM results") == [(count + 1, 1)]
    assert ask(released, "SELECT run_id FROM latest_runs") == [(new,)]


def test_views_that_cannot_be_renewed_are_told_of(released, bestimate):
    with duckdb.connect(released / "results.duckdb"):
        assert "may be stale" in bestimate("sql", "SELECT 1", "--warehouse", released).err


def test_kept_inputs_are_separate_and_read_only(two, bestimate):
    root, first, second = two
    copies = [next((root / "runs" / run_id / "inputs").glob("*assets.csv")) for run_id in (first, second)]
    assert all(stat.S_IMODE(copy.stat().st_mode) == 0o444 and copy.stat().st_nlink == 1 for copy in copies)
    copies[0].chmod(0o644)
    copies[0].write_text("edited")
    printed = bestimate("verify", "--warehouse", root, status=2).out
    assert f"{first}: the kept copy of assets.csv" in printed and second not in printed
    assert "2" in bestimate("sql", "SELECT count(*) FROM runs", "--warehouse", root).out


def overwrite_the_middle(file):
    content = file.read_bytes()
    file.write_bytes(content[:4] + bytes(len(content) - 12) + content[-8:])


DAMAGE = {
    "truncated": lambda folder: os.truncate(folder / "results.parquet", 100),
    "missing": lambda folder: (folder / "scr_modules.parquet").unlink(),
    "same size": lambda folder: overwrite_the_middle(folder / "results.parquet"),
    "emptied": lambda folder: [file.unlink() for file in folder.glob("*.*")],
}


@pytest.mark.slow
@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("stored", ["new", "released"])
def test_a_damaged_run_is_passed_over_by_name(request, bestimate, damage, stored):
    root = request.getfixturevalue("two")[0] if stored == "new" else request.getfixturevalue("released")
    damaged, count = find_run(Warehouse(root)), len(Warehouse(root).folders("runs"))
    DAMAGE[damage](root / "runs" / damaged)
    where = ("--warehouse", root)
    answer = bestimate("sql", "SELECT count(bel) FROM results", "--csv", *where)
    assert answer.out.split()[1] == str(count - 1) and answer.err.count(damaged) == 1
    assert damaged not in bestimate("report", *where).out
    assert "is damaged" in bestimate("report", damaged, *where, status=2).err
    assert same_run(Warehouse(root), "f") is None
    assert damaged in bestimate("verify", "--set-aside", *where, status=2).out
    bestimate("verify", *where)
    assert ask(root, "SELECT count(bel) FROM results") == [(count - 1,)] and list(
        root.glob(f"set-aside/*/runs/{damaged}")
    )


@pytest.mark.parametrize("name", ["{} - Copy", "Copy of {}", "{} (1)"])
def test_a_copied_folder_doubles_no_row(two, bestimate, name):
    root, first, _ = two
    mark_official(Warehouse(root), first)
    for folder in (root / "runs" / first, next(root.glob("marks/2*"))):
        shutil.copytree(folder, folder.with_name(name.format(folder.name)))
    query = "SELECT (SELECT count(*) FROM results), (SELECT count(*) FROM marks)"
    answer = bestimate("sql", query, "--csv", "--warehouse", root)
    assert answer.out.split()[-1] == "2,1" and name.format(first) in answer.err
    assert ask(root, query) == [(2, 1)]
    assert first in bestimate("report", first[-6:], "--warehouse", root).out


def test_a_rename_that_is_held_for_a_moment_is_tried_again(two, valuation, monkeypatch):
    real, refusals = os.replace, [PermissionError(13, "in use by another process")] * 2

    def held(old, new):
        if refusals:
            raise refusals.pop()
        real(old, new)

    monkeypatch.setattr(files.os, "replace", held)
    assert (two[0] / "runs" / store(Warehouse(two[0]), valuation)).is_dir() and not refusals
