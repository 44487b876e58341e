"""A learned control law, and its file `policy.json`."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qlcts_ros.arrays import Array, as_matrix, as_number, as_vector
from qlcts_ros.channels import Channels
from qlcts_ros.errors import InputError
from qlcts_ros.files import read_text, write_whole
from qlcts_ros.learning.basis import Remainder
from qlcts_ros.learning.cost import saturate

FORMAT = 1
# The `algorithm` of a gain that only holds the plant: the user's, or one found before the cost.
INITIAL_GAIN, HOLDING_GAIN = "initial_gain", "holding_gain"
REQUIRED = ("algorithm", "states", "inputs", "gain", "value", "input_weight", "data_seconds")


@dataclass(frozen=True, eq=False)
class Policy:
    """The law u = −KX, or u = −λ tanh(KX / λ) with an input limit λ.

    X is x, or (x − x_r, x_r) when tracking. `gain` is K, signed as `control.lqr` signs it, and
    `value` is P in V = XᵀPX. With a trim, x counts from `state_trim` and u from `input_trim`.
    A `remainder` adds terms of third and higher order inside the tanh.
    """

    channels: Channels
    gain: Array
    value: Array
    input_weight: Array
    algorithm: str
    data_seconds: float
    state_weight: Array | None = None
    discount: float = 0.0
    state_trim: Array | None = None
    input_trim: Array | None = None
    remainder: Remainder | None = None
    gain_interval: Array | None = None  # half the width of each gain's 95% interval
    expected_excess_cost: float = 0.0
    converged: bool = True

    def __call__(self, x: ArrayLike, reference: ArrayLike | None = None) -> Array:
        """Return the input for a state, or a row of inputs for each row of states.

        `reference` is for tracking only: one value for each state, or for each named reference.
        """
        state = np.atleast_1d(np.asarray(x, dtype=float))
        size = len(self.channels.states)
        if state.shape[-1] != size:
            raise InputError(f"x must hold {size} states, but has the shape {state.shape}")
        if self.channels.tracking:
            state, target = np.broadcast_arrays(state, self._full_reference(reference))
            state = np.concatenate([state - target, target], axis=-1)
        elif reference is not None:
            raise InputError("this policy regulates, and takes no reference")
        return saturate(self.drive(state), self.channels.input_limit)

    @property
    def learned(self) -> bool:
        """Whether this minimises the plant's cost, and is no mere first gain."""
        return self.algorithm not in {INITIAL_GAIN, HOLDING_GAIN}

    def drive(self, augmented: Array) -> Array:
        """Return the input before the tanh, for X as defined above and without the trim."""
        origin, slope, bias = self._affine
        drive: Array = augmented.dot(slope)
        if self.state_trim is not None or self.input_trim is not None:
            drive, augmented = drive + bias, augmented - origin
        return drive if self.remainder is None else drive - self.remainder(augmented)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Policy":
        """Read a `policy.json`. Raises `InputError` if it is missing or malformed."""
        text = read_text(Path(path), "policy")
        try:
            return cls.from_json(text)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def save(self, path: str | PathLike[str]) -> None:
        """Write the policy in one step: the file is whole, or as it was before."""
        write_whole(Path(path), self.to_json())

    @classmethod
    def from_json(cls, text: str) -> "Policy":
        """Parse the text of a `policy.json`. Raises `InputError` if it is malformed."""
        data = _parse(text)
        channels = Channels(
            data["states"], data["inputs"], data.get("references") or (), data.get("input_limit")
        )
        n, m, width = len(channels.states), len(channels.inputs), len(channels.gain_columns)

        def optional(name: str, *shape: int) -> Array | None:
            if data.get(name) is None:
                return None
            return (as_matrix if len(shape) == 2 else as_vector)(name, data[name], *shape)

        input_trim, limit = optional("input_trim", m), channels.input_limit
        if input_trim is not None and limit is not None and (np.abs(input_trim) >= limit).any():
            raise InputError("input_trim must lie inside input_limit")
        remainder = data.get("remainder")
        return cls(
            channels,
            gain=as_matrix("gain", data["gain"], m, width),
            value=as_matrix("value", data["value"], width, width),
            input_weight=as_matrix("input_weight", data["input_weight"], m, m),
            algorithm=str(data["algorithm"]),
            data_seconds=as_number("data_seconds", data["data_seconds"]),
            state_weight=optional("state_weight", n, n),
            discount=as_number("discount", data.get("discount", 0.0)),
            state_trim=optional("state_trim", n),
            input_trim=input_trim,
            remainder=None if remainder is None else Remainder.from_data(remainder, m, width),
            gain_interval=optional("gain_interval", m, width),
            expected_excess_cost=as_number(
                "expected_excess_cost", data.get("expected_excess_cost", 0.0)
            ),
            converged=bool(data.get("converged", True)),
        )

    def to_json(self) -> str:
        """Return the text of `policy.json`, one key to a line."""
        data = {"format": FORMAT, "algorithm": self.algorithm, **vars(self.channels)}
        data |= {name: getattr(self, name) for name in list(self.__dataclass_fields__)[1:]}
        data["remainder"] = self.remainder and self.remainder.to_data()
        lines = [
            f'  "{name}": {json.dumps(value, default=np.ndarray.tolist, allow_nan=False)}'
            for name, value in data.items()
        ]
        return "{\n" + ",\n".join(lines) + "\n}\n"

    def require_channels(self, channels: Channels) -> None:
        """Raise `InputError` unless the policy was made for these channels and limits."""
        for kind in ("states", "inputs", "references", "input_limit"):
            ours, theirs = (getattr(each, kind) for each in (self.channels, channels))
            if not np.array_equal(ours, theirs):
                ours, theirs = (np.asarray(each).tolist() for each in (ours, theirs))
                raise InputError(f"the policy has {kind} {ours}, but the scenario has {theirs}")

    def same_law(self, other: "Policy | None") -> bool:
        """Whether another policy differs at most in whether learning goes on."""
        if other is None or not np.array_equal(self.gain, other.gain):
            return False
        return replace(self, converged=True).to_json() == replace(other, converged=True).to_json()

    @cached_property
    def _affine(self) -> tuple[Array, Array, Array]:
        """Return X at the trim, and the slope and bias that give −K and the input's trim there."""
        origin, slope = np.zeros(self.gain.shape[1]), -self.gain.T
        if self.state_trim is not None:
            origin[: len(self.state_trim)] = self.state_trim
        bias = np.zeros(len(self.gain)) if self.input_trim is None else self.input_trim
        if (limit := self.channels.input_limit) is not None:
            slope, bias = slope / (1 - (bias / limit) ** 2), limit * np.arctanh(bias / limit)
        return origin, slope, bias - origin @ slope

    def _full_reference(self, reference: ArrayLike | None) -> Array:
        if reference is None:
            raise InputError("this policy tracks, and needs a reference")
        given = np.atleast_1d(np.asarray(reference, dtype=float))
        size, tracked = len(self.channels.states), self.channels.tracked
        if given.shape[-1] == size:
            return given
        if given.shape[-1] != len(tracked):
            raise InputError(f"reference must hold {size} values, but has the shape {given.shape}")
        full = np.zeros((*given.shape[:-1], size))
        full[..., tracked] = given
        return full


def _parse(text: str) -> dict[str, Any]:
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the policy is not valid JSON: {error}") from None
    if not isinstance(data, dict) or "format" not in data:
        raise InputError("this is no policy: it lacks 'format'")
    if data["format"] != FORMAT:
        raise InputError(f"the policy has format {data['format']!r}; this version reads {FORMAT}")
    if missing := [name for name in REQUIRED if name not in data]:
        raise InputError(f"the policy lacks '{missing[0]}'")
    for kind in ("states", "inputs", "references"):
        names = data[kind] if kind in REQUIRED else data.get(kind) or []
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise InputError(f"{kind} must be a list of names")
    return data
