"""Real recordings: two of a rotary pendulum, a double pendulum, and a swing-up."""

from pathlib import Path

import numpy as np

from benchmarks.figures import figure
from benchmarks.peers import fit_then_lqr, linear_fit
from benchmarks.plants import Plant
from qlcts_ros import Channels, LearningError, learn, read_log

M, R, WINDOW = np.diag([10, 10, 1, 1.0]), np.eye(1), 0.2
NONLINEAR = {
    "double_pendulum.csv.gz": Channels(
        ["pos_meas1", "pos_meas2", "vel_meas1", "vel_meas2"], ["tau_meas1", "tau_meas2"]
    ),
    "pendulum_swing_up.csv": Channels(["position", "velocity"], ["torque"]),
}


def run(data: Path | None) -> None:
    """Print the figures."""
    if data is None:
        print("  (no --data folder: skipped)")
        return
    channels = Channels(["theta", "alpha", "d(theta)", "d(alpha)"], ["plant_input"])
    logs = {
        name: read_log(data / f"qube_{name}.csv.gz", channels, start=1)[0][:-1] for name in "ab"
    }
    for learned, judged in ("ab", "ba"):
        model = Plant(*linear_fit(logs[judged], WINDOW), M, R)
        ours = model.excess_cost(
            learn(logs[learned], channels, state_cost=M, input_cost=R).policy.gain
        )
        peer = model.excess_cost(fit_then_lqr(logs[learned], WINDOW, M, R))
        figure(f"qube_{learned}, excess cost on a model of qube_{judged}", ours, most=0.02)
        figure("  against a linear fit and LQR", ours, peer)
    for name, channels in NONLINEAR.items():
        weights = {
            "state_cost": [1] * len(channels.states),
            "input_cost": [1] * len(channels.inputs),
        }
        try:
            warnings = learn(read_log(data / name, channels), channels, **weights).checks.warnings
            print(f"  {name} is accepted, with the warnings {warnings}")
        except LearningError as refusal:
            print(f"  {name} is refused: {refusal}")
