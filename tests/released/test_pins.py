"""The released figures and names stand.

A fit stops at a slightly different point on another processor. With AVX2 turned off, the rule sets' amounts
moved by 0.004, the models' BELs by 0.6, and that of LMM+, whose fit stops earliest, by 137.
"""

import pytest
from pytest import approx

from tests.released import pins

FIGURES = pins.pinned("figures")
INTERFACE = pins.pinned("interface")


@pytest.mark.parametrize("rules", FIGURES["rules"])
def test_the_figures_under_each_rule_set(rules):
    found = pins.figures_under(rules)
    pinned = FIGURES["rules"][rules]
    assert {name: found[name] for name in pinned} == approx(pinned, abs=0.05)
    assert found["solvency_ratio"] == approx(pinned["solvency_ratio"], abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("model", FIGURES["models"])
def test_the_bel_under_each_model(model):
    tolerance = 500 if model == "lmm_plus" else 5
    assert pins.bel_under(model) == approx(FIGURES["models"][model], abs=tolerance)


def assert_kept(kind, found):
    assert {name: found.get(name) for name in INTERFACE[kind]} == INTERFACE[kind]


def test_every_command_and_flag_is_kept():
    assert_kept("arguments", pins.arguments())


def test_every_setting_is_kept_with_its_default():
    """One that was required may have become optional."""
    found = pins.settings()
    assert_kept(
        "settings", found | {key: "required" for key in found if INTERFACE["settings"].get(key) == "required"}
    )


def test_every_view_and_column_is_kept_with_its_type(tmp_path):
    assert_kept("columns", pins.columns(tmp_path))
