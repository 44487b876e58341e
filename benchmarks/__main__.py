"""Run benchmarks, and print each figure beside its peer."""

import argparse
import platform
from importlib import import_module
from pathlib import Path

from qlcts_ros.process import single_threaded_blas

SUITES = ("loop", "memory", "speed", "long_log", "exactness", "constrained", "noise", "recordings")


def main() -> None:
    """Run the named suites, or all."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(SUITES))
    parser.add_argument("--data", type=Path, help="folder of published plants and recordings")
    options = parser.parse_args()
    for name in set(options.suites) - set(SUITES):
        parser.error(f"unknown suite '{name}'; choose from {', '.join(SUITES)}")
    single_threaded_blas()
    print(platform.platform(), "Python", platform.python_version())
    for name in options.suites or SUITES:
        suite = import_module(f"benchmarks.{name}")
        print(f"\n{name}: {suite.__doc__.splitlines()[0]}", flush=True)
        suite.run(options.data)


if __name__ == "__main__":
    main()
