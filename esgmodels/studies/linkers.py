"""The ratio as indexed bonds replace other assets, at equal market value."""

from esgmodels.alm.assets.lines import ALLOCATED_CLASSES
from esgmodels.close.build.what_if import weights
from esgmodels.config.close_file import Close
from esgmodels.errors import InputError, require_known
from esgmodels.studies.study import Study, in_points

_SHARES_PCT = [0.0, 2.5, 5.0, 7.5, 10.0, 15.0, 20.0, 30.0]
_GROUPS: dict[str, tuple[str, ...]] = {name: (name,) for name in ALLOCATED_CLASSES if name != "indexed_bond"}
_GROUPS["equity"] = ("equity_type1", "equity_type2")


def run(
    study: Study, close: Close, shares_pct: list[float] | None = None, replace: list[str] | None = None
) -> None:
    """A share is of all the euro fund's assets, and comes on top of any indexed bonds already held."""
    require_known(replace or (), _GROUPS, "--replace {}", "class")
    if not all(0 <= share <= 100 for share in shares_pct or ()):
        raise InputError("--shares-pct must be between 0 and 100.")
    require_opening_weights(close)
    base, snapshot = study.base(close, "0%", x=0.0)
    held = {name: 100 * weight for name, weight in weights(snapshot.book.assets).items()}

    for group in replace or ["government_bond", "equity"]:
        available = sum(held[name] for name in _GROUPS[group])
        wanted = sorted(set(shares_pct or _SHARES_PCT) - {0})
        shares = [share for share in wanted if share < available]
        if len(shares) < len(wanted) and available > 0:
            shares.append(available)  # all that there is to replace
        variants = [base]
        for share in shares:
            mix = held | {name: held[name] * (1 - share / available) for name in _GROUPS[group]}
            mix["indexed_bond"] += share
            changes = {
                "what_if.allocation_pct": {
                    name: min(weight, 100.0) for name, weight in mix.items() if held[name] or weight
                }
            }
            variants.append(
                study.value(close, f"{share:.3g}%", changes, series=group, x=share, reference=base)
            )
        best = max(
            (variant for variant in variants if not variant.error), key=lambda v: v.figures["solvency_ratio"]
        )
        words = group.replace("_", " ")
        if not shares:
            study.findings.append(f"There is no {words} to replace.")
        elif best is base:
            study.findings.append(
                f"In place of {words} holdings, no share of indexed bonds raises the ratio."
            )
        else:
            edge = ", the largest tried" if best.x == shares[-1] else ""
            change = in_points(best.change("solvency_ratio", base))
            study.findings.append(
                f"In place of {words} holdings, the best share is {best.name} of assets{edge}: {change}."
            )


def require_opening_weights(close: Close) -> None:
    if close.settings.management.target_weights_pct is not None:
        raise InputError(
            "This study changes the allocation, which management.target_weights_pct would undo. "
            "Remove that key."
        )
