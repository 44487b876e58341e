"""The arguments of `qlcts`, and its exit status."""

import argparse
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from qlcts_ros import __version__
from qlcts_ros.errors import InputError, QlctsError
from qlcts_ros.process import single_threaded_blas

EXAMPLES = ("jsbsim_f16", "mujoco_cart_pole")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 when done, 2 on bad input, 3 if no policy can be trusted."""
    single_threaded_blas()
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace", line_buffering=True)
    try:
        options = parser().parse_args(_attached(sys.argv[1:] if arguments is None else arguments))
        import_module(f"qlcts_ros.cli.{options.module}").execute(options)
    except QlctsError as error:
        print(f"qlcts: {' '.join(str(error).splitlines())}", file=sys.stderr)
        return error.status
    except KeyboardInterrupt:
        print("qlcts: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return 0


def _attached(arguments: Sequence[str]) -> list[str]:
    """Join a flag and a value such as `-1,0`, which argparse would take for another flag."""
    words: list[str] = []
    for word in arguments:
        if words and re.fullmatch(r"--[\w-]+", words[-1]) and re.match(r"-\.?\d", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def parser() -> argparse.ArgumentParser:
    """Return the parser of every command."""
    top = _Parser(
        prog="qlcts",
        description="Learn an optimal controller from a running plant or from its logs.",
        epilog="Exit status: 0 done, 1 a node died, 2 bad input, 3 no trustworthy policy.",
    )
    top.add_argument("--version", action="version", version=f"qlcts {__version__}")
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, module: str, summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        sub.add_argument(
            "--out",
            type=Path,
            metavar="DIR",
            help="folder for results (default: a new one in runs/)",
        )
        sub.set_defaults(module=module)
        return sub

    run = command("run", "run", "run a scenario's nodes as processes on ROS 2")
    simulate = command("simulate", "simulate", "run a scenario in one process, with no ROS")
    _learn_arguments(command("learn", "learn", "learn a policy from recorded logs"))
    reproduce = command("reproduce", "reproduce", "redo the paper's table and figures")
    example = command("example", "example", "learn on a third-party simulator, over ROS 2")
    example.add_argument("scenario", choices=EXAMPLES)
    for sub in (run, simulate):
        sub.add_argument(
            "scenario", metavar="SCENARIO", help="a shipped name, such as f16_tracking, or a path"
        )
    for sub in (run, simulate, example):
        sub.add_argument(
            "--duration",
            metavar="S",
            help="plant seconds; 0 is until Ctrl-C (default: 20 if simulated)",
        )
        sub.add_argument("--seed", metavar="N", help="seed of the exploration and the noise")
        sub.add_argument("--policy", metavar="FILE", help="run a saved policy, without learning")
    for sub in (run, example):
        sub.add_argument(
            "--namespace", default="", metavar="NAME", help="put every topic under this name"
        )
    run.add_argument(
        "--fast", action="store_true", help="step the plant as soon as the controller answers"
    )
    run.add_argument(
        "--only", metavar="NODES", help="start only these nodes, such as plant,controller"
    )
    reproduce.add_argument(
        "--seeds", type=int, default=10, metavar="N", help="seeds for each row (default: 10)"
    )
    return top


def _learn_arguments(learn: argparse.ArgumentParser) -> None:
    learn.add_argument(
        "logs", nargs="+", type=Path, metavar="LOG", help="CSV or TSV (also .gz), or a ROS 2 bag"
    )
    learn.add_argument(
        "--states", required=True, metavar="a,b", help="columns; d(a) is the rate of a"
    )
    learn.add_argument(
        "--inputs", required=True, metavar="u", help="columns of the inputs as applied"
    )
    for flag, value, text in (
        ("--references", "ra,rb", "one column for each state; an empty name holds it at zero"),
        ("--reward", "r", "column of the cost rate, from which the weights are learned"),
        ("--state-cost", "M", 'a diagonal, 1,1, or a matrix, "2 0; 0 1"'),
        ("--input-cost", "R", "a diagonal or a matrix"),
        ("--limit", "L", "input limit, for all inputs or for each"),
        ("--discount", "G", "discount rate in 1/s (default: 0, or 0.1 when tracking)"),
        ("--time", "t", "column of the time (default: found by its name)"),
        ("--time-unit", "UNIT", "s, ms, us or ns (default: from the name or the size)"),
        ("--start", "S", "skip what comes before this many seconds into each log"),
        ("--end", "S", "skip what comes after"),
        ("--window", "S", "window length (default: from the data)"),
        ("--input-timing", "HOW", "held or interpolated (default: from the data)"),
        ("--input-delay", "S", "time from an input's stamp until it acts (default: from the data)"),
        ("--loop-delay", "S", "further delay that the gain must tolerate"),
        ("--operating-point", "x", "the state to regulate to (default: zero, or from the data)"),
        ("--estimator", "NAME", "pairwise (default) or paper"),
        ("--first-gain", "NAME", "mirror (default), lmi or gramian"),
        ("--basis", "NAME", "saturation (default), quadratic or quartic"),
    ):
        learn.add_argument(flag, metavar=value, help=text)
