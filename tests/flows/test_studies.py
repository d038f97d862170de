import io
import itertools
import json
import re
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from esgmodels import distribute_own_funds, project_plan
from esgmodels.close.build.what_if import weights
from esgmodels.close.stages import Host, value_inputs
from esgmodels.config.close_file import load_close
from esgmodels.config.inputs import read_inputs
from esgmodels.studies.study import Variant
from flows import run_outlook
from tests import reference
from tests.released.pins import CLOSE
from tests.samples import QUICK, QUICK_FLAGS, put, store, valued
from warehouse.store import Warehouse

pytestmark = pytest.mark.usefixtures("server")
COMPARED = ["bel", "pvfp", "own_funds", "scr", "solvency_ratio"]


@pytest.fixture
def study(bestimate, tmp_path, monkeypatch):
    """Run a study, and return its results and what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(kind, *options, close=CLOSE):
        printed = bestimate("study", kind, close, *options, *QUICK_FLAGS).out
        study_id, report = re.search(r"Study (\S+); report: (\S+)", printed).groups()
        page, warehouse = (tmp_path / report).read_text(encoding="utf-8"), Warehouse("results")
        assert "<svg" in page and not re.search(r"\b(nan|None)\b", page + printed)
        results = warehouse.query(
            "SELECT * FROM study_results WHERE study_id = ? ORDER BY position", [study_id]
        )
        assert set(
            warehouse.query("SELECT run_id FROM runs WHERE study_id = ?", [study_id])["run_id"]
        ) == set(results["run_id"].dropna())
        return results, printed

    return run


def figures(result):
    return approx([result.figures[name] for name in COMPARED], rel=1e-12)


def assert_walk(results, first, last):
    steps = results.dropna(subset="run_id")
    assert steps[COMPARED].iloc[0].tolist() == figures(first) and steps[COMPARED].iloc[
        -1
    ].tolist() == figures(last)
    assert [steps[f"{name}_change"].sum() for name in COMPARED] == approx(
        [last.figures[n] - first.figures[n] for n in COMPARED], rel=1e-9
    )


@pytest.mark.slow
@pytest.mark.parametrize(("old", "new"), [("2016", "2027"), ("2027", "2016"), ("2027", "eiopa_2020")])
def test_the_walk_between_rule_sets_adds_up(study, old, new):
    results, _ = study("movement", "--set", f"solvency.rules={old}", "--to-rules", new)
    assert results["variant"].tolist() == [f"rules {old}", "curve", "shocks", "correlations", "risk margin"]
    assert_walk(results, valued({"solvency.rules": old}), valued({"solvency.rules": new}))
    assert results["bel_change"].iloc[2:].tolist() == approx(
        [0, 0, 0], abs=1e-6
    )  # only the curve moves the BEL
    charges = Warehouse("results").query(
        "SELECT bscr FROM results JOIN study_results USING (run_id) ORDER BY position"
    )["bscr"]
    assert charges.iloc[-1] == approx(charges.iloc[-2], rel=1e-12)  # nothing else hides in the last step


@pytest.mark.slow
def test_a_plan_is_stored_and_drawn_and_is_the_librarys(study):
    changes = {"plan.years": 2, "plan.limit_pct": 500, "plan.scenarios.fall.equity_pct": -30}
    _, printed = study("plan", *(f"--set={key}={value}" for key, value in changes.items()))
    stored = Warehouse("results").query("SELECT * FROM plan_results ORDER BY position")
    expected = project_plan(load_close(CLOSE, QUICK | changes)).tables["plan_results"]
    assert stored["scenario"].tolist() == ["central"] * 3 + ["fall"] * 3
    assert stored["solvency_ratio"].tolist() == approx(expected["solvency_ratio"].tolist(), rel=1e-9)
    assert (
        stored.loc[0, ["bel", "scr"]].tolist()
        == Warehouse("results").query("SELECT bel, scr FROM results").iloc[0].tolist()
    )
    assert "first under your limit of 500% in year 0" in printed


@pytest.mark.slow
def test_a_distribution_from_python_is_stored_and_drawn_and_is_the_librarys(tmp_path):
    changes = QUICK | {
        "scenarios.horizon_years": 10,
        "distribution": {"fitting_states": 2048, "tail_states": 16, "tail_paths": 64},
    }
    study_id = run_outlook("distribution", CLOSE, changes, warehouse=tmp_path)
    stored = Warehouse(tmp_path).query("SELECT * FROM distribution_results").iloc[0]
    expected = distribute_own_funds(load_close(CLOSE, changes | {"distribution.reverse_stress": False}))
    assert stored["study_id"] == study_id and stored["stress_solvency_ratio"] > 0
    assert stored["loss_995"] == approx(expected.tables["distribution_results"].at[0, "loss_995"], rel=1e-9)
    page = (tmp_path / "reports" / f"{study_id}.html").read_text(encoding="utf-8")
    assert page.count("<svg") == 4 and not re.search(r"\b(nan|None)\b", page)


@pytest.mark.slow
def test_the_walk_from_a_stored_run_puts_each_change_in_its_step(study, sample, bestimate):
    first = valued({"accounts": {"equity": 4.8e6, "euro_reserve": 35e6}})
    run_id = store(Warehouse("results", create=True), first)
    put(sample / "model_points.csv", 2, "euro_reserve", 100_000)
    text = (
        (sample / "close.toml")
        .read_text()
        .replace("va_bp = 15", "va_bp = 40")
        .replace("2025-12-31", "2026-01-02")
    )
    (sample / "close.toml").write_text(text.replace("euro_pct = 0.25", "euro_pct = 0.3"))
    results, _ = study("movement", sample, close=run_id)
    assert_walk(results, first, valued(folder=sample))
    moved = results.loc[results["own_funds_change"].abs() > 1e-3, "variant"]
    assert moved.tolist() == [
        "curve",
        "assets",
        "liabilities",
        "assumptions",
    ]  # bonds follow the curve until "assets"
    assert "It reproduces" in bestimate("rerun", results["run_id"][2]).out


@pytest.mark.slow
def test_linkers_at_zero_is_the_plain_close(study):
    results, printed = study("linkers", "--shares-pct", "0,5,60", "--replace", "equity")
    assert results[COMPARED].iloc[0].tolist() == figures(valued())
    assets = Warehouse("results").query("SELECT assets, book_equity FROM results")
    assert len(assets) == 3 and assets.std().tolist() == approx([0, 0], abs=1e-6)
    assert (
        json.loads(results["settings"].iloc[-1])["what_if.allocation_pct"]["equity_type1"] == 0
        and "best share" in printed
    )


@pytest.mark.slow
def test_a_failed_variant_is_reported_and_the_others_kept(study):
    results, printed = study(
        "sensitivity",
        "--vary",
        "scenarios.rates=g2pp,hull_white",
        "--vary",
        "expenses.euro_pct=0.5",
        "--grid",
    )
    assert results["run_id"].notna().tolist() == [True, False, True] and "cannot go with" in printed
    change, error = results[["bel_change", "bel_change_std_error"]].iloc[2]
    assert change == approx(valued({"expenses.euro_pct": 0.5}).figures["bel"] - valued().figures["bel"])
    assert 0 < error < valued().figures["bel_std_error"] / 3  # the draws are shared


def test_a_misspelt_key_stops_a_sensitivity_at_once(bestimate, tmp_path):
    assert (
        "euro_pct"
        in bestimate(
            "study",
            "sensitivity",
            CLOSE,
            "--vary",
            "expenses.euro=1,2",
            "--warehouse",
            tmp_path / "w",
            status=2,
        ).err
    )
    assert not (tmp_path / "w").exists()


@pytest.mark.slow
def test_models_and_convergence(study):
    results, printed = study(
        "models", "--models", "hull_white,g2pp,jarrow_yildirim", "--constant-inflation-pct", 5.65
    )
    assert results["variant"].tolist()[1:] == [
        "hull_white",
        "g2pp",
        "hull_white, constant 5.65%",
        "hull_white, jarrow_yildirim",
    ]
    assert results["solvency_ratio_change"].iloc[-1] > 0 and "moves the BEL" in printed
    results, printed = study("convergence", "--counts", "64,256", "--precision-pct", 0.1)
    needed = {
        method: float(count.replace(",", ""))
        for method, count in re.findall(r"(\w+): a standard.*about ([\d,]+)", printed)
    }
    assert len(results) == 6 and needed["sobol"] < needed["plain"]
    page = Path(printed.split()[-1]).read_text(encoding="utf-8")
    changes = dict(re.findall(r'<td class="text">([^<]*)</td><td class="text">([^<]*)</td>', page))
    assert changes["sobol: 64"] == "256"
    assert changes["plain: 64"] == changes["plain: 256"] == "sobol: 256"


def test_explain_reproduces_a_stored_path_and_compares_runs(bestimate, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    warehouse, result = Warehouse("results", create=True), valued()
    first, second = (
        store(warehouse, result),
        store(warehouse, valued({"management.crediting": "contractual"})),
    )
    for shock in ("central", "interest_up", "lapse_mass"):
        years = pd.read_csv(
            io.StringIO(bestimate("explain", first, "--path", 17, "--shock", shock, "--csv").out)
        )
        flows = years[["euro_benefits", "euro_expenses", "unit_linked_benefits", "unit_linked_expenses"]].sum(
            axis=1
        )
        assert flows @ years["deflator"] == approx(
            result.tables["path_results"].query("shock == @shock and path == 17")["bel"].item(), rel=1e-12
        )
    assert "match the stored path" in bestimate("explain").out
    assert "Typical paths" in bestimate("explain", second, "--against", first).out
    assert "from 0 to 63" in bestimate("explain", "--path", 64, status=2).err


@pytest.mark.slow
def test_the_allocation_found_beats_a_coarse_grid_on_fresh_draws(study):
    limits = {
        "equity_type1": (2, 12),
        "property": (2, 12),
        "indexed_bond": (0, 20),
        "government_bond": (0, 100),
    }
    held = {name: 100 * weight for name, weight in weights(valued().snapshot.book.assets).items()}
    pinned = {name: round(held[name], 3) for name in held.keys() - limits.keys()}
    bounds = [
        f"--bound={name}={low}:{high}"
        for name, (low, high) in (limits | {n: (w, w) for n, w in pinned.items()}).items()
    ]
    results, _ = study("allocation", *bounds, "--search-count", 256)
    mix = json.loads(results.query("variant == 'best'")["settings"].item())["what_if.allocation_pct"]
    assert sum(mix.values()) == approx(100) and all(
        low <= mix[name] <= high for name, (low, high) in limits.items()
    )

    host, close = Host(), load_close(CLOSE, QUICK | {"scenarios.count": 512, "scenarios.seed": 2})

    def fresh(allocation):
        return Variant("").take(
            value_inputs(read_inputs(close.changed({"what_if.allocation_pct": allocation}), host.memo), host)
        )

    points = itertools.product((2, 7, 12), (2, 7, 12), (0, 10, 20))
    grid = [fresh(pinned | dict(zip(limits, point, strict=False))) for point in points]
    change, error = fresh(mix).change(
        "solvency_ratio", max(grid, key=lambda point: point.figures["solvency_ratio"])
    )
    assert change > -3 * error - 1e-9

    floor = results.query("series == 'frontier'")["pvfp"].median()
    floored, printed = study("allocation", *bounds, "--search-count", 64, "--min-pvfp", 10 * abs(floor))
    assert "No allocation found" in printed and "best" not in set(floored["variant"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["models", "sensitivity", "linkers", "allocation", "convergence", "movement"]
)
@pytest.mark.parametrize("close", ["sample", "2025-01-31"])
def test_each_study_works_with_its_defaults(study, kind, close):
    quicker = {"allocation": ["--search-count", 32], "convergence": ["--counts", "32,64,128"]}.get(kind, [])
    results, _ = study(
        kind, *quicker, close=CLOSE if close == "sample" else reference.path(f"closes/{close}")
    )
    assert len(results) > 4 and results["error"].isna().all()


@pytest.mark.slow
def test_the_default_sensitivity_of_a_shifted_model_varies_the_shift(study):
    results, _ = study(
        "sensitivity", "--set", "scenarios.rates=lmm", "--set", "scenarios.inflation=market_model"
    )
    assert results["error"].isna().all() and results["variant"].str.contains("shift").sum() == 6
