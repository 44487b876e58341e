"""The names and limits of a plant's signals."""

from collections.abc import Sequence
from dataclasses import dataclass

from qlcts_ros.arrays import Array, as_limits
from qlcts_ros.errors import InputError

MAX_STATES = 100
MAX_INPUTS = 30


@dataclass(frozen=True, eq=False, init=False)
class Channels:
    """What the signals are called, and how far each input may go.

    `references` is empty for regulation. For tracking it has one name for each state, where ""
    holds that state at zero. `input_limit` is λ: one positive number, or one for each input.
    """

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    references: tuple[str, ...]
    input_limit: Array | None

    def __init__(
        self,
        states: Sequence[str],
        inputs: Sequence[str],
        references: Sequence[str] = (),
        input_limit: object = None,
    ) -> None:
        for kind, names, most in (("states", states, MAX_STATES), ("inputs", inputs, MAX_INPUTS)):
            if isinstance(names, str) or not all(isinstance(n, str) and n for n in names):
                raise InputError(f"{kind} must be a list of names, none of them empty")
            if not 1 <= len(names) <= most:
                raise InputError(f"there must be 1 to {most} {kind}, not {len(names)}")
            object.__setattr__(self, kind, tuple(names))
        if len(references) not in {0, len(states)}:
            raise InputError(
                f"references must have one name for each of the {len(states)} states, not "
                f'{len(references)}; "" holds a state at zero'
            )
        object.__setattr__(self, "references", tuple(references))
        if input_limit is not None:
            input_limit = as_limits("input_limit", input_limit, len(inputs))
        object.__setattr__(self, "input_limit", input_limit)
        for name in self.names:
            if self.names.count(name) > 1:
                raise InputError(f"the name '{name}' is given to two channels; rename one of them")

    @property
    def tracking(self) -> bool:
        """Whether the states follow references."""
        return bool(self.references)

    @property
    def tracked(self) -> list[int]:
        """The indices of the states that have a named reference."""
        return [index for index, name in enumerate(self.references) if name]

    @property
    def names(self) -> tuple[str, ...]:
        """The channels of a `state` message: states, named references, inputs."""
        return (*self.states, *filter(None, self.references), *self.inputs)

    @property
    def gain_columns(self) -> tuple[str, ...]:
        """A label for each entry of X, which is x, or (x − x_r, x_r) when tracking."""
        if not self.tracking:
            return self.states
        pairs = list(zip(self.states, self.references, strict=True))
        return (
            *(f"{state} - {reference}" if reference else state for state, reference in pairs),
            *(reference or f"({state}: no reference)" for state, reference in pairs),
        )
