"""Scenarios as one long table, for another ALM or from a vendor: a row for each curve, scenario and year."""

import io
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from esgmodels.arrays import Floats
from esgmodels.io.files import InputFile
from esgmodels.io.tables.cells import label
from esgmodels.io.tables.receipt import Receipt, listed
from esgmodels.io.tables.sheets import decode
from esgmodels.market.curve import Curve
from esgmodels.scenarios.scenario_set import CENTRAL, ScenarioSet
from esgmodels.scenarios.spreads import GROUPS, Spreads


def to_table(curve: str, numbers: range, scenarios: ScenarioSet, with_variance: bool) -> pa.Table:
    years = np.arange(scenarios.years + 1)
    columns = {
        "curve": pa.repeat(curve, len(numbers) * years.size),
        "scenario": np.repeat(numbers, years.size),
        "year": np.tile(years, len(numbers)),
        "deflator": scenarios.deflator.ravel(),
        "price_index": scenarios.price_index.ravel(),
        **{name: paths.ravel() for name, paths in scenarios.indices.items()},
    }
    cubes = {"zero_coupon": scenarios.zero_coupon, "real_zero_coupon": scenarios.real_zero_coupon}
    if with_variance:
        cubes["index_variance"] = np.broadcast_to(scenarios.index_variance, scenarios.zero_coupon.shape)
    if spreads := scenarios.spreads:
        for k, group in enumerate(GROUPS):
            columns[f"{group}_survival"] = spreads.survival[:, k].ravel()
            cubes[f"{group}_discount"] = spreads.discount[:, k]
    for name, cube in cubes.items():
        columns |= {f"{name}_{m}": cube[:, :, m].ravel() for m in range(1, scenarios.maturities + 1)}
    return pa.table(columns)


class ScenarioFile(NamedTuple):
    sets: dict[str, ScenarioSet]  # by curve, cut to the horizon
    has_real_bonds: bool
    receipt: Receipt


def read_scenarios(
    file: InputFile,
    indices: Sequence[str],
    years: int,
    breakeven: Curve | None = None,
    with_spreads: bool = False,
) -> ScenarioFile:
    """A table without a `curve` column is the central set.

    Given `breakeven`, it needs no real bond prices: they then follow that curve's forward rates.
    """
    table = _arrow(file)
    table = table.rename_columns([label(name) for name in table.column_names])
    maturities = 0
    while f"zero_coupon_{maturities + 1}" in table.column_names:
        maturities += 1
    needed = ["scenario", "year", "deflator", "price_index", *indices, "zero_coupon_1"]
    real = [f"real_zero_coupon_{m}" for m in range(1, maturities + 1)]
    stand_in = None if set(real) <= set(table.column_names) else breakeven
    needed += [] if stand_in else real
    suffixes = ["survival", *(f"discount_{m}" for m in range(1, maturities + 1))]
    credit = [f"{group}_{suffix}" for group in GROUPS for suffix in suffixes] if with_spreads else []
    needed += credit
    if missing := [name for name in needed if table.column_names.count(name) != 1]:
        why = " Indexed bonds need real bond prices." * bool(set(missing) & set(real))
        why += " scenarios.credit needs those of spreads." * bool(set(missing) & set(credit))
        raise file.error(f"these columns must each stand once: {', '.join(missing[:8])}.{why}")
    if not table.num_rows:
        raise file.error("there is a header and no row under it.")
    curves = (
        np.array(table["curve"].to_pylist(), dtype=str)
        if "curve" in table.column_names
        else np.full(table.num_rows, CENTRAL)
    )
    if CENTRAL not in curves:
        raise file.error(f"no row has the curve '{CENTRAL}'.")
    keys = _numbers(table, "scenario", file, positive=False), _numbers(table, "year", file, positive=False)
    rows = {str(curve): _grid(*keys, curves == curve, years, file, curve) for curve in np.unique(curves)}
    if any(not np.array_equal(keys[0][grid], keys[0][rows[CENTRAL]]) for grid in rows.values()):
        raise file.error("every curve must have the same scenario numbers.")
    sets = {
        curve: _scenario_set(table, grid, indices, maturities, file, stand_in, with_spreads)
        for curve, grid in rows.items()
    }

    receipt = Receipt(file.name, [("shape", "scenarios"), ("header row", "1")])
    receipt.say(
        "axes", f"{len(rows[CENTRAL]):,} scenarios of curve {listed(sets)}; bonds to {maturities} years"
    )
    receipt.say(
        "rows used", f"{sum(grid.size for grid in rows.values()):,} of {table.num_rows:,}: years 0 to {years}"
    )
    cubes = ["zero_coupon", *["index_variance"] * ("index_variance_1" in table.column_names)]
    used = {"curve", *needed, *(f"{name}_{m}" for name in cubes for m in range(1, maturities + 1))}
    if others := [name for name in table.column_names if name not in used]:
        receipt.pass_over(f"columns {listed(others)}", "not needed, or after a gap in the maturities")
    return ScenarioFile(sets, stand_in is None, receipt)


def _arrow(file: InputFile) -> pa.Table:
    import pyarrow.csv
    import pyarrow.parquet

    if file.kind not in ("parquet", "text"):
        raise file.error("scenarios must come as Parquet or CSV.")
    try:
        if file.kind == "parquet":
            return pyarrow.parquet.read_table(pa.BufferReader(file.content))
        plain = file.content[:1].isalpha() and file.content[:400].isascii() and 0 not in file.content[:400]
        content = file.content if plain else decode(file).encode()
        header, _, body = content[:65536].partition(b"\n")
        delimiter = max(",;\t|", key=header.decode(errors="replace").count)
        decimal = "," if delimiter != "," and re.search(rb"\d,\d", body) else "."
        options = (
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(decimal_point=decimal),
        )
        return pyarrow.csv.read_csv(io.BytesIO(content), None, *options)
    except (pa.ArrowException, OSError) as error:
        raise file.error(f"the file is truncated, damaged or of another kind ({str(error)[:200]}).") from None


def _numbers(table: pa.Table, name: str, file: InputFile, positive: bool = True) -> Floats:
    try:
        values = table[name].cast(pa.float64()).to_numpy()
    except (pa.ArrowException, KeyError) as error:
        raise file.error(f"column {name} must hold numbers ({error}).") from None
    valid = np.isfinite(values) & (values > 0 if positive else values >= 0)
    if not valid.all():
        row = valid.argmin()
        rule = "a number above 0" if positive else "a number from 0"
        raise file.error(f"row {row + 2}, column {name}: {values[row]} must be {rule}.")
    return values


def _grid(
    scenario: Floats, year: Floats, keep: np.ndarray, years: int, file: InputFile, curve: str
) -> np.ndarray:
    """The row of each (scenario, year)."""
    rows = np.flatnonzero(keep & (year <= years))
    rows = rows[np.lexsort((year[rows], scenario[rows]))]
    numbers, counts = np.unique(scenario[rows], return_counts=True)
    wrong = counts != years + 1
    if not wrong.any():
        wrong = (year[rows].reshape(-1, years + 1) != np.arange(years + 1)).any(axis=1)
    if wrong.any() or not rows.size:
        which = f"scenario {numbers[wrong][0]:g}" if rows.size else "each scenario"
        raise file.error(
            f"{which} of curve {curve} must have one row for each year from 0 to the horizon, {years}."
        )
    return rows.reshape(-1, years + 1)


def _scenario_set(
    table: pa.Table,
    rows: np.ndarray,
    indices: Sequence[str],
    maturities: int,
    file: InputFile,
    breakeven: Curve | None,
    with_spreads: bool,
) -> ScenarioSet:
    def from_one(name: str) -> Floats:
        paths = _numbers(table, name, file)[rows]
        return paths / paths[:, :1]

    def cube(name: str, grid: np.ndarray = rows, first: float = 1.0) -> Floats:
        values = np.full((*grid.shape, maturities + 1), first)
        for m in range(1, maturities + 1):
            values[..., m] = _numbers(table, f"{name}_{m}", file, positive=first > 0)[grid]
        return values

    has_variance = "index_variance_1" in table.column_names
    bonds = cube("zero_coupon")
    spreads = None
    if with_spreads:
        survival = np.stack([from_one(f"{group}_survival") for group in GROUPS], axis=1)
        spreads = Spreads(survival, np.stack([cube(f"{group}_discount") for group in GROUPS], axis=1))
    return ScenarioSet(
        deflator=from_one("deflator"),
        zero_coupon=bonds,
        price_index=from_one("price_index"),
        real_zero_coupon=bonds / breakeven.forward_discounts(rows.shape[1] - 1, maturities)
        if breakeven
        else cube("real_zero_coupon"),
        index_variance=cube("index_variance", rows[0], 0.0)
        if has_variance
        else np.zeros((rows.shape[1], maturities + 1)),
        indices={name: from_one(name) for name in indices},
        spreads=spreads,
    )
