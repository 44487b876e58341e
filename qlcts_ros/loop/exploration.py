"""The seeded sum of sinusoids that excites the plant."""

import numpy as np

from qlcts_ros.arrays import Array, as_vector
from qlcts_ros.channels import Channels
from qlcts_ros.errors import InputError
from qlcts_ros.settings import ControllerSettings

SHARE_OF_LIMIT = 0.2


class Exploration:
    """Each input has its own frequencies, spread evenly on a log scale with random offsets."""

    def __init__(self, channels: Channels, settings: ControllerSettings, seed: int) -> None:
        if settings.slowest > settings.fastest:
            raise InputError(
                f"slowest ({settings.slowest:g}) is above fastest ({settings.fastest:g})"
            )
        random = np.random.default_rng([seed, 0])
        m, count = len(channels.inputs), settings.sinusoids
        slots = np.arange(count * m).reshape(count, m).T + random.uniform(0.1, 0.9, (m, count))
        ratio = settings.fastest / settings.slowest
        self._frequencies = settings.slowest * ratio ** (slots / (count * m))
        self._phases = random.uniform(0, 2 * np.pi, (m, count))
        self._unit = np.full(count, np.sqrt(2 / count))
        self._limit = channels.input_limit
        self.set_size(settings.exploration)

    def set_size(self, size: Array | None) -> None:
        """Set the RMS on each input; None is the default."""
        if size is None:
            size = np.ones(1) if self._limit is None else SHARE_OF_LIMIT * self._limit
        self.size = as_vector("exploration", size, len(self._phases), broadcast=True)

    def __call__(self, seconds: float) -> Array:
        """Return the exploration at a time."""
        return np.asarray(
            self.size * np.sin(self._frequencies * seconds + self._phases).dot(self._unit)
        )
