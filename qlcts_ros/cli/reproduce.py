"""`qlcts reproduce`."""

import os
import signal
from argparse import Namespace
from multiprocessing import get_context

from qlcts_ros.errors import InputError
from qlcts_ros.files import claim_folder, write_whole
from qlcts_ros.paper import experiments, table

MAX_WORKERS = 8


def execute(options: Namespace) -> None:
    """Run every row of the paper's table, print it, and write the report."""
    if options.seeds < 1:
        raise InputError(f"--seeds must be at least 1, not {options.seeds}")
    folder = claim_folder(options.out, "reproduce")
    rows, seeds = experiments.rows(), range(options.seeds)
    results: list[tuple[experiments.Row, list[experiments.Trial]]] = []
    with get_context("spawn").Pool(min(os.cpu_count() or 1, MAX_WORKERS), _ignore_ctrl_c) as pool:
        pending = [[pool.apply_async(experiments.run, (row, s)) for s in seeds] for row in rows]
        for row, trials in zip(rows, pending, strict=True):
            if not results or row.tracking != results[-1][0].tracking:
                problem = "Tracking" if row.tracking else "Regulation"
                print(f"\n{problem}: median / worst of {len(seeds)} seeds")
                print(table.line(table.HEADER))
            results.append((row, [trial.get() for trial in trials]))
            print(table.line(table.cells(*results[-1])))
    write_whole(folder / "report.html", table.report(results))
    print(f"\nThe settings and the figures are in {folder / 'report.html'}")


def _ignore_ctrl_c() -> None:
    """Leave it to the parent, which ends the workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
