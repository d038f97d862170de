"""What a close says of the inputs that it leaves out or doubts."""

import io

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from esgmodels import load_close, simulate_close
from esgmodels.close.build.models import calibrate
from esgmodels.config.inputs import read_inputs
from esgmodels.errors import InputError
from esgmodels.market.curve import Curve
from esgmodels.memo import Memo
from esgmodels.scenarios.tables import to_table
from expectations.runner import check_inputs
from tests.io.saving import as_xlsx
from tests.samples import QUICK, codes, edit, put, snapshot, store, valued
from warehouse.report.pages import write_run_report
from warehouse.store import Warehouse


def eiopa(folder, rates, identifiers=("EUR_31_12_2025_SWP", "UK_31_12_2025_OIS")):
    rows = [["", "Euro", "United Kingdom"], ["", *identifiers], ["LLP", 20, 20], ["UFR", 3.3, 3.3]]
    rows += [[t, rate, rate] for t, rate in enumerate(rates, 1)]
    (folder / "eiopa.xlsx").write_bytes(as_xlsx([], Main_Menu=[["2025-12-31"]], RFR_spot_no_VA=rows).content)
    return {"market.curve": None, "market.eiopa": "eiopa.xlsx"}


def test_eiopas_date_outranks_the_shape_of_its_curve(sample):
    new_rules = {"solvency.rules": "2027", "market.swaps": None}
    rates = snapshot(new_rules, sample).risk_free.basic.spot_rates.round(5)
    published = snapshot(eiopa(sample, rates) | new_rules, sample)
    assert "no swap quote beyond" in " ".join(note.message.lower() for note in published.notes())
    assert "curve_shape" not in codes(published)
    pd.DataFrame({"maturity_years": range(1, 151), "spot_rate": rates}).to_csv(
        sample / "curve.csv", index=False
    )
    assert "curve_shape" in codes(snapshot(new_rules, sample))


def test_a_curve_or_a_floor_in_another_currency(sample):
    changes = eiopa(sample, Curve.flat(0.03).spot_rates, ("EUR_SWP_LLP_20", "UK_SWP_LLP_50"))
    doubts = {"curve_currency", "floor_currency"}
    assert not codes(snapshot(changes, sample)) & doubts
    assert codes(snapshot(changes | {"market.country": "UK"}, sample)) & doubts == {"curve_currency"}
    sterling = changes | {"market.country": "United Kingdom", "market.currency": "GBP"}
    assert codes(snapshot(sterling, sample)) & doubts == {"floor_currency"}
    assert not codes(snapshot(sterling | {"solvency.overrides.mcr.absolute_floor": 3.5e6}, sample)) & doubts


@pytest.mark.parametrize("wrong", [lambda q: 1 - q, lambda q: q / 1000], ids=["survival", "too low"])
def test_the_level_of_mortality_is_doubted(sample, wrong):
    ages = np.arange(111)
    rates = wrong(np.minimum(0.0001 * np.exp(0.08 * ages), 0.9))
    pd.DataFrame({"age": ages, "male_qx": rates, "female_qx": rates}).to_csv(
        sample / "mortality.csv", index=False
    )
    (message,) = check_inputs(read_inputs(load_close(sample))).messages("error")
    assert "times the usual level" in message and '"mortality.level"' in message


def test_calibration_names_the_quotes_that_it_leaves_out(sample):
    rows = ["0.5,5,0,70,1", "1,5,0,70,1", "1,5,50,75,1", "5,5,0,72,1", "5,10,0,71,0", "1,10,0,69,1"]
    (sample / "s.csv").write_text(
        "\n".join(["expiry_years,tenor_years,strike_offset_bp,normal_vol_bp,weight", *rows])
    )
    options = ["0.25,1,20", "0.9973,1,19", "2.0055,1,21"]
    (sample / "equity_options.csv").write_text(
        "\n".join(["expiry_years,strike_over_forward,black_vol_pct", *options])
    )
    built = snapshot({"market.swaptions": "s.csv", "scenarios.inflation": "forward"}, sample)
    notes = [*built.notes(), *calibrate(built, Memo()).notes]
    assert [note.message for note in notes if note.code == "quotes_left_out"] == [
        "market.swaptions: only whole years are fitted, which leaves out expiry_years 0.5.",
        "hull_white fits 3 of 5 swaptions. By its settings or their weights it leaves out: strike_offset_bp "
        "50; at strike_offset_bp 0, expiry_years 5, tenor_years 10.",
        "black_scholes fits 2 of 3 equity options. By its settings or their weights it leaves out: "
        "expiry_years 0.25.",
    ]


def test_a_vendors_scenarios_need_real_bonds_only_for_indexed_bonds(sample):
    table = to_table("central", range(64), simulate_close(load_close(sample, QUICK)), False).to_pandas()
    table.to_parquet(sample / "whole.parquet")
    table.filter(regex="^(?!real_)").assign(gold=1.0).to_parquet(sample / "nominal.parquet")
    with pytest.raises(InputError, match="Indexed bonds need real bond prices"):
        snapshot({"scenarios.file": "nominal.parquet"}, sample)
    edit(sample / "assets.csv", lambda frame: frame.replace("indexed_bond", "government_bond"))
    whole, nominal = (valued({"scenarios.file": f"{name}.parquet"}, sample) for name in ("whole", "nominal"))
    assert nominal.figures["scr"] == approx(whole.figures["scr"], rel=1e-12)
    left_out = set(whole.validation.tests["test"]) - set(nominal.validation.tests["test"])
    assert left_out == {"real_zero_coupon", "price_index_drift", "fisher"} and "no_real_bonds" in codes(
        nominal
    )
    assert "columns gold" in nominal.snapshot.import_receipt.in_order()[-1][1]
    buying = {"management.target_weights_pct": {"government_bond": [100, 90], "indexed_bond": [0, 10]}}
    with pytest.raises(InputError, match="Indexed bonds need"):
        snapshot({"scenarios.file": "nominal.parquet"} | buying, sample)


def test_an_ignored_column_shows_in_check_and_in_the_report(bestimate, sample, tmp_path):
    put(sample / "model_points.csv", 2, "Durée de garantie", 8)
    line = "column Durée de garantie: not a column of model_points (such as 8)"
    import great_expectations  # noqa: F401 (spares `check` a process of its own)

    assert line in bestimate("check", sample).out
    warehouse = Warehouse(tmp_path / "results", create=True)
    run_id = store(warehouse, valued({"scenarios.deterministic": True}, sample))
    assert line in write_run_report(warehouse, run_id).read_text(encoding="utf-8")


def test_show_prints_a_table_as_it_was_understood(bestimate, sample):
    (sample / "lapses.csv").write_text("Study\nTaux;Ans\n0,025;0\n-1;8")
    options = (
        '{file="lapses.csv", columns={lapse_rate_pct="Taux", seniority_years="Ans"}, '
        'units={lapse_rate_pct="decimal"}}'
    )
    shown = bestimate("check", sample, "--show", "lapses", "--set", f"portfolio.lapses={options}").out
    assert pd.read_csv(io.StringIO(shown)).to_dict("list") == {
        "seniority_years": [0, 8],
        "lapse_rate_pct": [2.5, -100],
        "row": [3, 4],
    }
    assert "Did you mean 'assets'" in bestimate("check", sample, "--show", "asets", status=2).err
