"""The choices of how to learn."""

from dataclasses import dataclass

from qlcts_ros.channels import Channels
from qlcts_ros.errors import InputError
from qlcts_ros.learning.basis import BASES
from qlcts_ros.options import Options, option

TRACKING_DISCOUNT = 0.1
BASELINES = ("on_policy", "actor_critic")


@dataclass(frozen=True)
class Algorithm:
    """One policy iteration, set by its cost and by where each step's data come from."""

    name: str
    in_paper: str
    saturating: bool
    episodic: bool  # a fresh episode for each step, in place of one recording reused
    applies_iterates: bool = False  # each iterate drives the plant during the next episode


ALGORITHMS = {
    algorithm.name: algorithm
    for algorithm in (
        Algorithm("off_policy", "Algorithm 2", False, False),
        Algorithm("time_iterative", "Algorithm 3", False, True, True),
        Algorithm("constrained_off_policy", "Algorithm 4", True, False),
        Algorithm("constrained_episodes", "Algorithm 4", True, True),
        Algorithm("constrained_time_iterative", "Algorithm 5", True, True, True),
        Algorithm("on_policy", "Algorithm 1", False, True, True),
        Algorithm("actor_critic", "Vamvoudakis (2017)", False, True, True),
    )
}


@dataclass(frozen=True, eq=False)
class Method(Options):
    """How to learn. The defaults suit most plants; docs/parameters.md describes each field."""

    discount: float | None = option(
        "number", None, "Discount rate γ in 1/s. Default: 0, or 0.1 when tracking.", 0, 1e3
    )
    algorithm: str = option(
        "text",
        "auto",
        "The policy iteration. `auto` is `off_policy`, or `constrained_off_policy` with a limit.",
        choices=("auto", *ALGORITHMS),
    )
    estimator: str = option(
        "text",
        "pairwise",
        "How the linear stage evaluates a gain: `pairwise`, or the paper's regression.",
        choices=("pairwise", "paper"),
    )
    start: str = option(
        "text",
        "mirror",
        "Where the first stabilising gain comes from.",
        choices=("mirror", "lmi", "gramian"),
    )
    basis: str = option(
        "text", "saturation", "Features of the value under an input limit.", choices=BASES
    )
    safeguard: bool = option(
        "flag", True, "Keep the constrained result only where its predicted cost is lower."
    )
    window: float | None = option(
        "number", None, "Window length in seconds. Default: chosen from the data.", 1e-6, 1e6
    )
    input_timing: str = option(
        "text",
        "auto",
        "Whether the input is `held` or `interpolated` between samples.",
        choices=("auto", "held", "interpolated"),
    )
    input_delay: float | None = option(
        "number",
        None,
        "Seconds from an input's stamp until it acts. Default: from the data.",
        -100,
        1e4,
    )
    loop_delay: float | None = option(
        "number",
        None,
        "Further delay in seconds that the gain must tolerate. Default: 0, or live 1.5 samples.",
        0,
        1e4,
    )
    operating_point: object = option(
        "array", None, "The state to regulate to. Default: zero, unless the data show otherwise."
    )

    def algorithm_for(self, channels: Channels) -> Algorithm:
        """Return the algorithm. Raises `InputError` if it does not suit the channels."""
        limited = channels.input_limit is not None
        if self.algorithm == "auto":
            return ALGORITHMS["constrained_off_policy" if limited else "off_policy"]
        algorithm = ALGORITHMS[self.algorithm]
        if algorithm.saturating != limited:
            suited = ", ".join(name for name, a in ALGORITHMS.items() if a.saturating == limited)
            raise InputError(
                f"algorithm '{algorithm.name}' {'takes no' if limited else 'needs an'} "
                f"input_limit; choose from {suited}"
            )
        return algorithm

    def discount_for(self, channels: Channels) -> float:
        """Return γ. Raises `InputError` if tracking is undiscounted."""
        if self.discount is None:
            return TRACKING_DISCOUNT if channels.tracking else 0.0
        if channels.tracking and self.discount == 0:
            raise InputError("tracking needs a discount above 0, or its cost is infinite; try 0.1")
        return self.discount
