"""`qlcts reproduce`."""

from argparse import Namespace

from qlcts_ros.errors import InputError
from qlcts_ros.files import claim_folder, write_whole
from qlcts_ros.paper import experiments, table


def execute(options: Namespace) -> None:
    """Run every row of the paper's table, print it, and write the report."""
    if options.seeds < 1:
        raise InputError(f"--seeds must be at least 1, not {options.seeds}")
    folder = claim_folder(options.out, "reproduce")
    results: list[tuple[experiments.Row, list[experiments.Trial]]] = []
    for row in experiments.rows():
        if not results or row.tracking != results[-1][0].tracking:
            print(
                f"\n{'Tracking' if row.tracking else 'Regulation'}: "
                f"median / worst of {options.seeds} seeds"
            )
            print(table.line(table.HEADER))
        results.append((row, [experiments.run(row, seed) for seed in range(options.seeds)]))
        print(table.line(table.cells(*results[-1])))
    write_whole(folder / "report.html", table.report(results))
    print(f"\nThe settings and the figures are in {folder / 'report.html'}")
