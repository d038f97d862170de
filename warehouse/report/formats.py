"""How figures are written, on the screen and in reports. A missing one is a dash."""

import math
from collections.abc import Callable

Format = Callable[[float], str]
_NAMES = {"bscr": "Basic SCR", "equity_type1": "Type 1", "equity_type2": "Type 2", "lapse_mass": "Mass lapse"}
_HYPHENATED = (
    "unit_linked",
    "profit_sharing",
    "liquidity_risk",
    "one_year",
    "ten_year",
    "zero_coupon",
    "year_on_year",
)


def _format(pattern: str, scale: float = 1.0, suffix: str = "") -> Format:
    def write(value: float) -> str:
        if value is None or not math.isfinite(value):
            return "-"
        text = format(value * scale, pattern)
        return (text if any(digit in text for digit in "123456789") else text.lstrip("+-")) + suffix

    return write


amount = _format(",.0f")
signed_amount = _format("+,.0f")
percent = _format(".1f", 100, "%")
rate = _format(".2f", 100, "%")
fine_percent = _format(".3f", 100, "%")
points = _format("+.1f", 100, " pts")
fine_points = _format(".2f", 100, " pts")
basis_points = _format(".2f", 1e4, " bp")
general = _format(".5g")
scientific = _format(".0e")
tick_percent = _format(".6g", 100, "%")


def compact(value: float) -> str:
    """For an axis: 2.5m, 300k."""
    scale, suffix = (1e9, "bn") if abs(value) >= 1e9 else (1e6, "m") if abs(value) >= 1e6 else (1e3, "k")
    return f"{value / scale:.4g}{suffix}" if abs(value) >= 1e3 else f"{value + 0.0:.4g}"


def words(name: str) -> str:
    for compound in _HYPHENATED:
        name = name.replace(compound, compound.replace("_", "-"))
    return _NAMES.get(name) or name.replace("_", " ").capitalize()


def verdict(outcome: str, smallest_drift: float) -> str:
    if outcome == "failed":
        return "FAILED"
    return (
        f"{outcome}, seeing drifts from {smallest_drift * 1e4:.1f} bp a year"
        if 0 < smallest_drift < math.inf
        else outcome
    )
