"""The latch and the bounds that stand between a policy and the plant."""

import numpy as np

from qlcts_ros.arrays import Array, as_limits
from qlcts_ros.channels import Channels
from qlcts_ros.settings import SafetySettings


class Guard:
    """Once stopped it stays stopped, with the first reason, until it is armed again."""

    def __init__(self, channels: Channels, settings: SafetySettings, stopped: str | None) -> None:
        self.stopped = stopped
        self._states = channels.states
        self._bounds = self._rates = None
        if settings.state_limit is not None:
            self._bounds = as_limits("state_limit", settings.state_limit, len(channels.states))
        if settings.rate_limit is not None:
            self._rates = as_limits("rate_limit", settings.rate_limit, len(channels.inputs))

    def stop(self, reason: str | None) -> None:
        """Latch a stop, if there is a reason."""
        self.stopped = self.stopped or reason

    def out_of_bounds(self, sample: Array) -> str | None:
        """Say which state is past its limit, if any."""
        if self._bounds is None:
            return None
        beyond = np.abs(sample[: len(self._bounds)]) > self._bounds
        if not beyond.any():
            return None
        index = int(beyond.argmax())
        name, bound = self._states[index], self._bounds[index]
        return f"'{name}' is {sample[index]:.4g}, past its limit of {bound:g}"

    def paced(self, command: Array, previous: Array, seconds: float) -> Array:
        """Return the command, moved no further from the previous one than the rate limit allows."""
        if self._rates is None:
            return command
        reach = self._rates * seconds
        return np.asarray(np.minimum(np.maximum(command, previous - reach), previous + reach))
