"""Learn an optimal controller from a running plant, by continuous-time off-policy Q-learning.

Names are imported on first use, so that running a saved policy costs no more than NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qlcts_ros.channels import Channels as Channels
    from qlcts_ros.errors import InputError as InputError
    from qlcts_ros.errors import LearningError as LearningError
    from qlcts_ros.learning.episodes import Episodes as Episodes
    from qlcts_ros.learning.learn import learn as learn
    from qlcts_ros.learning.learn import rank_condition as rank_condition
    from qlcts_ros.learning.method import Method as Method
    from qlcts_ros.learning.result import Result as Result
    from qlcts_ros.learning.trajectory import Trajectory as Trajectory
    from qlcts_ros.logs.reading import read_log as read_log
    from qlcts_ros.policy import Policy as Policy

__version__ = "0.1.0"

_HOMES = {
    "Channels": "channels",
    "Episodes": "learning.episodes",
    "InputError": "errors",
    "LearningError": "errors",
    "Method": "learning.method",
    "Policy": "policy",
    "Result": "learning.result",
    "Trajectory": "learning.trajectory",
    "learn": "learning.learn",
    "rank_condition": "learning.learn",
    "read_log": "logs.reading",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'qlcts_ros' has no attribute '{name}'")
    return getattr(import_module(f"qlcts_ros.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
