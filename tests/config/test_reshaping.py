"""A book in its owner's shape gives the close that our own shape gives."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from esgmodels import load_close, value_close
from esgmodels.config.assignments import parse_assignments
from esgmodels.config.inputs import read_inputs
from esgmodels.errors import InputError
from expectations.runner import check_inputs
from flows.schedule.arrival import look
from tests import reference
from tests.books import points
from tests.io.saving import as_xlsx
from tests.samples import codes, edit, put, snapshot, store, valued
from warehouse.queries import stored_close
from warehouse.store import Warehouse

DAY = date(2025, 12, 31)
ONE_PATH = {"scenarios.deterministic": True}
TERMS = ["guaranteed_rate_pct", "profit_share_pct"]


def errors(folder, changes):
    return "\n".join(check_inputs(read_inputs(load_close(folder, changes))).messages("error"))


@pytest.fixture
def reshaped(sample):
    """Two funds in one policy file, with terms by product, and the assets in two files."""
    policies, lines = pd.read_csv(sample / "model_points.csv"), pd.read_csv(sample / "assets.csv")
    policies["Code"] = "P" + policies.groupby(TERMS).ngroup().astype(str)
    terms = policies[["Code", *TERMS]].drop_duplicates()
    terms.assign(TMG=terms.pop("guaranteed_rate_pct") / 100).to_csv(
        sample / "terms.csv", index=False, sep=";"
    )
    both = pd.concat([policies.assign(Fund="A"), policies.assign(Fund="B")])
    both.drop(columns=TERMS).to_csv(sample / "policies.csv", index=False)
    houses = lines["asset_class"] == "property"
    lines[~houses].to_csv(sample / "securities.csv", index=False)
    lines.loc[houses, ["id", "issuer", "book_value", "market_value"]].to_csv(
        sample / "houses.csv", index=False
    )
    join = {
        "file": "terms.csv",
        "on": "Code",
        "columns": {"guaranteed_rate_pct": "TMG"},
        "units": {"guaranteed_rate_pct": "decimal"},
    }
    return {
        "portfolio.model_points": {"file": "policies.csv", "where": {"Fund": "A"}, "join": [join]},
        "portfolio.assets": [
            "securities.csv",
            {"file": "houses.csv", "constants": {"asset_class": "property"}},
        ],
    }


@pytest.mark.slow
def test_stacked_filtered_and_joined_files_give_the_same_close_and_are_all_kept(sample, reshaped, tmp_path):
    plain, other = valued(ONE_PATH, sample), valued(ONE_PATH | reshaped, sample)
    assert (other.figures["bel"], other.figures["scr"]) == approx(
        (plain.figures["bel"], plain.figures["scr"]), rel=1e-12
    )
    assert str(sample / "terms.csv") in look(str(sample / "close.toml"), reshaped, DAY).hashes

    warehouse = Warehouse(tmp_path / "results", create=True)
    run_id = store(warehouse, other, checked=True)
    for name in ("policies", "terms", "securities", "houses"):
        (sample / f"{name}.csv").unlink()
    assert value_close(stored_close(warehouse, run_id)).figures["bel"] == other.figures["bel"]
    said = warehouse.execute(
        "SELECT detail FROM receipts WHERE file = 'policies.csv' AND item = 'passed over'"
    ).fetchall()
    assert said == [("rows 83-163: `where` leaves out Fund 'B'",)]


def test_faults_name_the_original_file_row_and_column(sample, reshaped):
    put(sample / "houses.csv", 2, "book_value", -5)
    terms = pd.read_csv(sample / "terms.csv", sep=";")
    terms.loc[1, "TMG"] = 0.5
    terms.to_csv(sample / "terms.csv", index=False)
    found = errors(sample, reshaped)
    assert "houses.csv, row 2, column book_value: '-5' must be at least 0" in found
    assert "terms.csv, row 3, column TMG: '50' must be between -3 and 10" in found

    for rows, message in [
        (terms[1:], "terms.csv has no row for 'P"),
        (pd.concat([terms, terms[:1]]), "stands in row 2 too"),
    ]:
        rows.to_csv(sample / "terms.csv", index=False)
        assert message in errors(sample, reshaped)
    assert "`where` keeps no row. Column Fund has: 'A', 'B'" in errors(
        sample, reshaped | {"portfolio.model_points.where.Fund": "C"}
    )
    assert "missing.csv: no such file" in errors(
        sample, reshaped | {"portfolio.assets.1.file": "missing.csv"}
    )


def test_dates_stand_for_lengths_of_time(sample):
    def with_dates(frame):
        frame = frame.drop(columns=["age", "seniority_years"])
        return frame.assign(birth_date="01/07/1960", start_date="31/12/2017")

    edit(sample / "model_points.csv", with_dates)
    due = str(DAY + timedelta(1461))
    edit(
        sample / "assets.csv",
        lambda f: f.assign(maturity_date=f.pop("maturity_years").map(lambda m: m and due)),
    )
    book = snapshot({}, sample).book
    assert book.model_points.age == approx((DAY - date(1960, 7, 1)).days / 365.25)
    assert set(book.model_points.birth_year) == {1960} and set(book.model_points.seniority) == {8}
    assert set(book.assets.maturity[book.assets.is_bond]) == {4}


def test_lapse_rates_hold_until_the_next_row_on_both_axes(sample):
    rows = ["0,0,,1", "8,0,,2", "0,70,,3", "8,70,,4", "0,,Gold,9"]
    (sample / "lapses.csv").write_text("\n".join(["seniority_years,age,product,lapse_rate_pct", *rows]))
    book = snapshot({}, sample).book
    people = points(age=[68, 69.5, 69], seniority=[7, 0, 7], product=["", "Silver", "GOLD"])
    assert approx(np.array([[1, 2, 4], [1, 3, 3], [9, 9, 9]])) == 100 * book.lapses.rates(people, 3).T
    assert "unused_lapse_rates" in codes(snapshot({}, sample))
    (sample / "lapses.csv").write_text("seniority_years,product,lapse_rate_pct\n0,Gold,1\n0,Silver,2")
    with pytest.raises(InputError, match="no row for product '' of model point P01"):
        snapshot({}, sample)


def test_columns_that_tell_no_rows_apart_are_remarks(sample):
    plain = valued(ONE_PATH, sample).figures["bel"]
    edit(
        sample / "lapses.csv", lambda f: f.assign(product="Euro", age=f["seniority_years"].astype(float) + 50)
    )
    edit(sample / "mortality.csv", lambda f: f.assign(birth_year=2025 - f["age"].astype(int), male_qx=0.5))
    assert valued(ONE_PATH, sample).figures["bel"] == plain


def test_long_mortality_from_a_file_for_each_sex(sample):
    plain, wide = valued(ONE_PATH, sample).figures["bel"], pd.read_csv(sample / "mortality.csv")
    wide[["age", "male_lx"]].set_axis(["age", "lx"], axis=1).to_csv(sample / "m.csv", index=False)
    deaths = (1 - wide["female_lx"].shift(-1) / wide["female_lx"]).fillna(1)
    wide[["age"]].assign(qx=deaths, sex="femme")[10:].to_csv(sample / "f.csv", index=False)
    men = {"file": "m.csv", "constants": {"sex": "M"}}
    assert not errors(sample, {"portfolio.mortality": [men, "f.csv"]})
    assert valued(ONE_PATH | {"portfolio.mortality": [men, "f.csv"]}, sample).figures["bel"] == approx(
        plain, rel=1e-12
    )
    with pytest.raises(InputError, match="has no women"):
        snapshot({"portfolio.mortality": men}, sample)


@pytest.mark.parametrize("shape", ["long", "sheets"])
def test_the_legal_generation_tables_give_their_published_figures(sample, shape):
    path = reference.path("mortality/tgh05_tgf05_qx.csv")
    if shape == "sheets":
        sheets = {}
        for sex, rows in pd.read_csv(path).groupby("sex"):
            deaths = rows.pivot(index="age", columns="birth_year", values="qx")
            lx = (1e5 * (1 - deaths).cumprod().shift().fillna(1)).where(deaths.notna())
            sheets["TGF05" if sex == "F" else "TGH05"] = [
                ["Age", *lx.columns],
                *lx.fillna(0).reset_index().to_numpy().tolist(),
            ]
        path = sample / "tables.xlsx"
        path.write_bytes(as_xlsx([], **sheets).content)
    changes = {"portfolio.mortality": str(path)}
    assert not errors(sample, changes)
    people = points(
        age=[65, 65, 65, 72, 58],
        female=np.ones(5) == [0, 1, 0, 1, 1],
        birth_year=[1960, 1960, 1961, 1954, 1968],
    )
    deaths = snapshot(changes, sample).book.mortality.rates(people, 70)
    alive = np.cumprod(1 - deaths, axis=0)
    annuities = 1 + 1.02 ** -np.arange(1.0, 71) @ alive
    assert deaths[0, :2] == approx([0.004382167, 0.003194119], abs=5e-10)
    assert alive.sum(axis=0)[:2] == approx([24.9492, 28.4949], abs=5e-5)
    assert annuities[:2] == approx([19.9729, 22.0526], abs=5e-5)
    assert annuities[2:] @ [12_000, 8_000, 15_000] == approx(773_083.47, abs=0.005)


def test_each_model_point_takes_its_generation_or_the_nearest(sample):
    def sheet(q):
        return [["Age", 1950, 1990], *([age, 2 * q, q] for age in range(121))]

    (sample / "g.xlsx").write_bytes(as_xlsx([], Hommes=sheet(0.02), Femmes=sheet(0.01)).content)
    built = snapshot({"portfolio.mortality": "g.xlsx"}, sample)
    people = built.book.model_points
    expected = np.where(people.female, 0.01, 0.02) * np.where(2025 - people.age < 1970, 2, 1)
    assert built.book.mortality.rates(people, 1)[0] == approx(expected)
    assert "nearest_generation" in codes(built)


@pytest.mark.parametrize("name", ["model_points", "mortality", "lapses", "curve", "equity_options"])
def test_no_value_comes_from_a_table_with_a_repeated_key(sample, name):
    edit(sample / f"{name}.csv", lambda frame: pd.concat([frame, frame[1:2]]))
    with pytest.raises(InputError, match=f"{name}.csv, row 3, .* stands more than once"):
        value_close(load_close(sample))


def test_an_asset_may_be_held_in_two_lots(sample):
    plain = valued(ONE_PATH, sample).figures
    lines = pd.read_csv(sample / "assets.csv")
    lines[["nominal", "book_value", "market_value"]] /= 2
    pd.concat([lines, lines]).to_csv(sample / "assets.csv", index=False)
    assert not errors(sample, {})
    halves = valued(ONE_PATH, sample).figures
    assert (halves["bel"], halves["scr"]) == approx((plain["bel"], plain["scr"]), rel=1e-9)


@pytest.mark.parametrize(
    "line",
    ["x = " + "[" * 5000 + "]" * 5000, "a" + ".a" * 1500 + " = 1", "x = " + "{a=" * 5000 + "1" + "}" * 5000],
)
def test_settings_nested_without_end_are_refused(sample, line):
    path = sample / "close.toml"
    with pytest.raises(InputError, match="nested more than"):
        load_close(path, parse_assignments([line]))
    path.write_text(f"{line}\n{path.read_text()}")
    with pytest.raises(InputError, match="nested more than"):
        load_close(path)


@pytest.mark.parametrize(
    "value", [3, [3], [[]], [], {"file": "a", "join": [3]}, {"file": "a", "where": {"x": {}}}]
)
@pytest.mark.parametrize(
    "key", ["portfolio.assets", "market.curve", "market.history", "behaviour.law", "checks.suites"]
)
def test_no_message_shows_a_class(sample, key, value):
    with pytest.raises(InputError) as refusal:
        load_close(sample, {key: value if value else [[]]})
    assert not any(
        word in str(refusal.value) for word in ("instance", "Source", "Join", "LapseLaw", "function-")
    )
