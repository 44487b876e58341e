"""Settings that are declared once, with kind, default, description and range.

The same declaration checks a Python argument, a scenario key and a ROS parameter, and gives the
row in docs/parameters.md.
"""

import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeVar

from qlcts_ros.arrays import as_array, as_number
from qlcts_ros.errors import InputError, suggestion

Kind = Literal["number", "integer", "flag", "text", "names", "array"]


@dataclass(frozen=True)
class Option:
    """What one setting means and may be. The range holds for every entry of an array."""

    kind: Kind
    default: Any
    description: str
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()

    def parse(self, name: str, value: object) -> Any:
        """Return the value in its proper type; None and an empty list mean the default."""
        if value is None or (isinstance(value, list | tuple) and not value):
            return self.default
        if self.kind in {"number", "integer"}:
            number = as_number(name, value)
            self._check_range(name, number)
            if self.kind == "integer" and number != int(number):
                raise InputError(f"{name} must be a whole number, not {number:g}")
            return number if self.kind == "number" else int(number)
        if self.kind == "array":
            array = as_array(name, value)
            for entry in array.flat:
                self._check_range(name, entry)
            return array if array.size else self.default
        if self.kind == "flag":
            if str(value).lower() not in {"true", "false"}:
                raise InputError(f"{name} must be true or false, not {reprlib.repr(value)}")
            return str(value).lower() == "true"
        if self.kind == "names":
            if not isinstance(value, list | tuple) or not all(isinstance(v, str) for v in value):
                raise InputError(f'{name} must be a list of names, such as ["a", "b"]')
            return tuple(value)
        if not isinstance(value, str):
            raise InputError(f"{name} must be text, not {reprlib.repr(value)}")
        if self.choices and value not in self.choices:
            raise InputError(f"unknown {name} '{value}'; {suggestion(value, self.choices)}")
        return value

    @property
    def allowed(self) -> str:
        """The range or the choices, in words."""
        if self.low is None or self.high is None:
            return ", ".join(self.choices)
        return f"{self.low:.10g} to {self.high:.10g}"

    def _check_range(self, name: str, number: float) -> None:
        if self.low is not None and self.high is not None and not self.low <= number <= self.high:
            raise InputError(f"{name} must be from {self.allowed}, not {number:g}")


def option(
    kind: Kind,
    default: Any,
    description: str,
    low: float | None = None,
    high: float | None = None,
    choices: tuple[str, ...] = (),
) -> Any:
    """Declare a field of an `Options` dataclass."""
    declared = Option(kind, default, description, low, high, choices)
    return field(default=default, metadata={"option": declared})


Self = TypeVar("Self", bound="Options")


@dataclass(frozen=True, eq=False)
class Options:
    """A group of settings, each parsed and checked on construction."""

    def __post_init__(self) -> None:
        for name, declared in self.declared().items():
            object.__setattr__(self, name, declared.parse(name, getattr(self, name)))

    @classmethod
    def declared(cls) -> dict[str, Option]:
        """Return the declaration of each setting."""
        return {entry.name: entry.metadata["option"] for entry in fields(cls)}

    @classmethod
    def pick(cls: type[Self], values: Mapping[str, object]) -> Self:
        """Build the group from those of `values` that belong to it."""
        return cls(**{name: values[name] for name in cls.declared() if name in values})
