"""Start nodes as processes, and end all of them when one ends."""

import ctypes
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from qlcts_ros.errors import InputError, LearningError, QlctsError
from qlcts_ros.process import StopRequest
from qlcts_ros.scenario import Scenario

GRACE = 20.0  # seconds for a node to finish before it is killed
# What commands the hardware goes first, a rig after it, and the learner when all samples are out.
ORDER_OF_ENDING = ("bridge", "plant", "controller")
PR_SET_PDEATHSIG = 1


def check_ros() -> None:
    """Raise `InputError` unless ROS 2 can start."""
    if find_spec("rclpy") is None:
        raise InputError(
            "ROS 2 is not there: source it, or on Linux x86_64 install the extra 'ros' "
            '(pip install ".[ros]"); `qlcts simulate` needs neither'
        )
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    if not domain.isdecimal() or int(domain) > 232:
        raise InputError(f"ROS_DOMAIN_ID must be a whole number from 0 to 232, not '{domain}'")


def node_environment() -> dict[str, str]:
    """Return this environment, with discovery kept on the local host unless it says otherwise."""
    environment = dict(os.environ)
    if not {"ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"} & set(environment):
        if environment.get("ROS_DISTRO") == "humble":
            environment["ROS_LOCALHOST_ONLY"] = "1"
        environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    environment.setdefault("RCUTILS_CONSOLE_OUTPUT_FORMAT", "[{name}] {severity}: {message}")
    return environment


def supervise(scenario: Scenario, nodes: Sequence[str], namespace: str) -> QlctsError | None:
    """Run nodes until one ends or a signal comes. Returns what went wrong, if anything did."""
    stop, running = StopRequest(), {}
    with tempfile.TemporaryDirectory(prefix="qlcts-") as folder:
        parameters = Path(folder) / "parameters.yaml"
        parameters.write_text(scenario.parameter_file(), encoding="utf-8")
        arguments = [
            "--ros-args",
            "--params-file",
            str(parameters),
            "-r",
            f"__ns:=/{namespace.strip('/')}",
        ]
        try:
            for node in nodes:
                running[node] = subprocess.Popen(
                    [sys.executable, "-m", "qlcts_ros.nodes", node, *arguments],
                    stdin=subprocess.DEVNULL,
                    env=node_environment(),
                    start_new_session=True,  # Ctrl-C comes here, and is passed on in order
                    preexec_fn=_end_with_parent,
                )
            while not stop.made and all(process.poll() is None for process in running.values()):
                time.sleep(0.02)
        finally:
            ended = [node for node, process in running.items() if process.poll() is not None]
            order = [*ORDER_OF_ENDING, *(node for node in running if node != "learner"), "learner"]
            for node in sorted(running, key=order.index):
                _end(running[node])
    for node in [*ended, *running]:
        status = running[node].returncode
        if status and (node in ended or status != -signal.SIGTERM):
            cause = (
                f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
            )
            kind = {InputError.status: InputError, LearningError.status: LearningError}.get(
                status, QlctsError
            )
            return kind(f"the {node} node {cause}, so the others were stopped")
    if stop.made or not ended or _timed(scenario, ended):
        return None
    print(f"the {ended[0]} node ended, so the others were stopped")
    return None


def _timed(scenario: Scenario, ended: Sequence[str]) -> bool:
    """Whether a node that ended had a duration to end at."""
    return any(getattr(getattr(scenario, node, None), "duration", 0) for node in ended)


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.terminate()
    try:
        process.wait(GRACE)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def _end_with_parent() -> None:
    """Have Linux send SIGTERM to a node if this process is killed outright."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)
