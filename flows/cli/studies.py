"""The `study` command."""

from argparse import Namespace

from flows.cli.closes import changes, execution, flow_module

_SHARED = {"handler", "kind", "close", "set", "label", "warehouse", "workers", "chunk_size", "scheduler"}


def study(arguments: Namespace) -> None:
    settings, options = (
        changes(arguments),
        {name: value for name, value in vars(arguments).items() if name not in _SHARED},
    )
    with flow_module("flows.studies") as module:
        study_id = module.study_flow(
            arguments.kind, arguments.close, settings, options, **execution(arguments)
        )

    from flows.cli.summary import print_table
    from warehouse.report import formats
    from warehouse.report.study_page import StudyView
    from warehouse.store import Warehouse

    view, rows = StudyView(Warehouse(arguments.warehouse), study_id), []
    for v in view.stored.itertuples():
        error = (
            f" ± {100 * v.solvency_ratio_change_std_error:.1f}"
            if v.solvency_ratio_change_std_error >= 0
            else ""
        )
        amounts = map(formats.amount, (v.bel, v.pvfp, v.own_funds, v.scr))
        rows.append(
            [
                v.name,
                *amounts,
                formats.percent(v.solvency_ratio),
                formats.points(v.solvency_ratio_change).removesuffix(" pts") + error,
            ]
        )
    print(f"{view.title}\n")
    print_table(["Variant", "BEL", "PVFP", "Own funds", "SCR", "Ratio", "Change, points"], rows)
    print("", *view.findings, *(f"{v.name}: {v.error}" for v in view.failed.itertuples()), sep="\n")
    print(f"Study {study_id}; report: {arguments.warehouse.rstrip('/')}/reports/{study_id}.html")
