"""JSBSim's nonlinear F-16 in level flight, with its fly-by-wire law bypassed."""

import jsbsim
import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.learning.cost import cost_rate

STATES = {
    "speed": "velocities/vt-fps",
    "alpha": "aero/alpha-rad",
    "pitch": "attitude/theta-rad",
    "pitch_rate": "velocities/q-rad_sec",
}
INPUT = "elevator"
RATE = 200  # Hz
LIMIT = np.array([0.2])  # of the elevator's normalised travel, about its trim
STATE_COST = np.diag([1e-5, 1.0, 10.0, 1.0])
INPUT_COST = np.array([[2.0]])


class Aircraft:
    """Trimmed at 10,000 ft and 600 ft/s. States and the input count from that trim."""

    def __init__(self) -> None:
        jsbsim.FGJSBBase().debug_lvl = 0
        self._model = model = jsbsim.FGFDMExec(None)
        model.load_model("f16")
        model.set_dt(1 / RATE)
        model["ic/h-sl-ft"], model["ic/vt-fps"], model["ic/gamma-deg"] = 10_000, 600, 0
        model["gear/gear-cmd-norm"] = model["gear/gear-pos-norm"] = 0
        model["fcs/fbw-override"] = 1
        model.run_ic()
        model["propulsion/set-running"] = -1
        model["simulation/do_simple_trim"] = 1
        self._trim = self._absolute()

    def state(self) -> Array:
        """Return the states, in ft/s, rad and rad/s."""
        return self._absolute() - self._trim

    def reward(self, elevator: float) -> float:
        """Return the cost rate now."""
        return float(cost_rate(self.state(), np.array([elevator]), STATE_COST, INPUT_COST, LIMIT))

    def step(self, elevator: float, downdraught: float = 0.0) -> None:
        """Fly one period, in a vertical wind of some ft/s."""
        self._model["fcs/elevator-cmd-norm"] = elevator
        self._model["atmosphere/wind-down-fps"] = downdraught
        self._model.run()

    @classmethod
    def linearisation(cls) -> tuple[Array, Array]:
        """Return JSBSim's own A and B over the same states, to judge a policy by."""
        linear = jsbsim.FGLinearization(cls()._model)
        states = [linear.x_names.index(name) for name in ("Vt", "Alpha", "Theta", "Q")]
        elevator = [linear.u_names.index("DeCmd")]
        return linear.system_matrix[np.ix_(states, states)], linear.input_matrix[
            np.ix_(states, elevator)
        ]

    def _absolute(self) -> Array:
        return np.array([self._model[name] for name in STATES.values()])
