"""The settings of each node, which are also the keys of a scenario."""

from dataclasses import dataclass

from qlcts_ros.arrays import Array
from qlcts_ros.channels import Channels
from qlcts_ros.errors import InputError
from qlcts_ros.learning.method import Method
from qlcts_ros.options import Options, option

LARGE = 1e12


@dataclass(frozen=True, eq=False)
class SharedSettings(Options):
    """What every node must agree on."""

    states: tuple[str, ...] = option("names", (), "Names of the states. Required.")
    inputs: tuple[str, ...] = option("names", (), "Names of the inputs. Required.")
    references: tuple[str, ...] = option(
        "names", (), 'For tracking, a reference name for each state; "" holds that state at zero.'
    )
    input_limit: Array | None = option(
        "array", None, "λ, above 0, for each input. Given: saturating cost and tanh law. Else LQR."
    )
    seed: int = option(
        "integer", 0, "Seed of the exploration and the simulated noise.", 0, 2**32 - 1
    )

    def channels(self) -> Channels:
        """Return the channels. Raises `InputError` if they are missing or inconsistent."""
        for kind in ("states", "inputs"):
            if not getattr(self, kind):
                raise InputError(f"{kind} is missing; list the names under '/**'")
        channels = Channels(self.states, self.inputs, self.references, self.input_limit)
        for name in {"t", "reward"} & set(channels.names):
            raise InputError(f"no channel may be called '{name}': the log has such a column")
        return channels


@dataclass(frozen=True, eq=False)
class CostSettings(Options):
    """The weights of a node that publishes the reward."""

    state_cost: Array | None = option("array", None, "M: a diagonal or a matrix. Required.")
    input_cost: Array | None = option("array", None, "R: a diagonal or a matrix. Required.")


@dataclass(frozen=True, eq=False)
class SafetySettings(Options):
    """The bounds of a node that sends commands."""

    state_limit: Array | None = option(
        "array", None, "Largest size of each state, from its trim. Beyond it the node stops."
    )
    rate_limit: Array | None = option("array", None, "Fastest change of each input, per second.")


@dataclass(frozen=True, eq=False)
class PlantSettings(CostSettings):
    """The simulated plant."""

    A: Array | None = option("array", None, "The state matrix. Required.")
    B: Array | None = option("array", None, "The input matrix. Required.")
    initial_state: Array | None = option("array", None, "x(0). Default: zero.")
    reference_dynamics: Array | None = option(
        "array", None, "A_r of the reference generator. Default: zero, a constant reference."
    )
    initial_reference: Array | None = option("array", None, "x_r(0). Default: zero.")
    rate: float = option("number", 1000.0, "Samples per second.", 0.1, 1e6)
    sensor_noise: Array | None = option(
        "array", None, "Standard deviation of white noise on each state.", 0, LARGE
    )
    reward_noise: float = option("number", 0.0, "The same on the reward.", 0, LARGE)
    command_timeout: float = option(
        "number", 0.25, "Plant seconds without a command before the input goes to zero.", 1e-3, 1e6
    )
    duration: float = option("number", 0.0, "Plant seconds to run; 0 is for ever.", 0, 1e9)
    fast: bool = option("flag", False, "Step as soon as the controller answers.")
    wait: float = option(
        "number", 5.0, "Seconds to wait at the start for a controller and a learner.", 0, 3600
    )


@dataclass(frozen=True, eq=False)
class ControllerSettings(SafetySettings):
    """The controller."""

    exploration: Array | None = option(
        "array",
        None,
        "RMS of the exploration on each input. Default: a fifth of the limit, or 1. "
        "Can be set while running.",
        0,
        LARGE,
    )
    slowest: float = option("number", 0.3, "Lowest frequency of exploration, rad/s.", 1e-6, 1e6)
    fastest: float = option("number", 50.0, "Highest frequency of exploration, rad/s.", 1e-6, 1e6)
    sinusoids: int = option("integer", 24, "Sinusoids on each input.", 1, 1000)
    fade: float = option(
        "number", 1.0, "Seconds in which exploration fades out or back in.", 0, 1e4
    )
    blend: float = option(
        "number", 0.1, "Seconds in which one policy gives way to the next.", 0, 1e4
    )
    probation: float = option(
        "number",
        5.0,
        "Seconds for which a new policy can be rolled back; 0 turns that off.",
        0,
        1e4,
    )
    initial_gain: Array | None = option(
        "array",
        None,
        "K to apply before the first policy, for a plant that must not run open loop.",
    )
    state_timeout: float = option(
        "number", 0.5, "Seconds without a state before a zero command is sent.", 1e-3, 1e6
    )
    policy: str = option("text", "", "A `policy.json` to run, with no exploration and no updates.")


@dataclass(frozen=True, eq=False)
class LearnerSettings(Method):
    """The learner."""

    min_data: float = option("number", 2.0, "Seconds of data before it may converge.", 1e-3, 1e6)
    max_data: float = option(
        "number",
        30.0,
        "Seconds of data kept. With this much, any checked policy is final.",
        1e-3,
        1e6,
    )
    tolerance: float = option(
        "number", 1e-4, "It has converged when the expected excess cost is below this.", 0, 1
    )
    episode: float = option("number", 1.0, "Seconds in each fresh episode.", 1e-3, 1e6)
    learn: bool = option("flag", True, "False: only record.")
    duration: float = option("number", 0.0, "Plant seconds to listen; 0 is for ever.", 0, 1e9)
    out: str = option("text", "", "Folder for the results. Default: a new one under `runs/`.")


@dataclass(frozen=True, eq=False)
class BridgeSettings(CostSettings, SafetySettings):
    """The bridge to ros2_control."""

    joint_states_topic: str = option(
        "text", "joint_states", "Where the hardware's state comes from."
    )
    commands_topic: str = option(
        "text",
        "forward_command_controller/commands",
        "Where commands go, in the order of `inputs`.",
    )
    state_trim: Array | None = option("array", None, "The operating point's states. Default: zero.")
    input_trim: Array | None = option("array", None, "The inputs that hold it. Default: zero.")
    set_point: Array | None = option(
        "array",
        None,
        "A value for each named reference, in the hardware's units. Default: the trim. "
        "Can be set while running.",
    )
    safe_command: Array | None = option("array", None, "Sent whenever not armed. Default: zero.")
    measured_effort: bool = option(
        "flag", True, "Report an input's measured effort where there is one, else the command sent."
    )
    state_timeout: float = option("number", 0.1, "Seconds without a new state to a stop.", 1e-3, 60)
    command_timeout: float = option("number", 0.1, "Seconds without a command to a stop.", 1e-3, 60)


SECTIONS: dict[str, type[Options]] = {
    "plant": PlantSettings,
    "controller": ControllerSettings,
    "learner": LearnerSettings,
    "bridge": BridgeSettings,
}
