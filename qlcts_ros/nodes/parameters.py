"""Declare a group of settings as ROS parameters, and read it back."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.exceptions import InvalidParameterValueException
from rclpy.node import Node

from qlcts_ros.arrays import Array
from qlcts_ros.errors import InputError
from qlcts_ros.options import Option, Options

Group = TypeVar("Group", bound=Options)


def declare(node: Node, group: type[Group], adjustable: tuple[str, ...] = ()) -> Group:
    """Declare the settings, read-only unless `adjustable`. Raises `InputError` on a bad value."""
    values = {}
    for name, declared in group.declared().items():
        descriptor = _descriptor(declared, read_only=name not in adjustable)
        default = None if declared.default == () else declared.default
        try:
            values[name] = _plain(node.declare_parameter(name, default, descriptor).value)
        except InvalidParameterValueException:
            raise InputError(f"{name} must be from {declared.allowed}") from None
    return group.pick(values)


def on_change(
    node: Node, group: type[Options], setters: Mapping[str, Callable[[Array], None]]
) -> None:
    """Pass changes to their setters, and refuse a change that raises `InputError`."""

    def apply(parameters: list[Any]) -> SetParametersResult:
        try:
            for each in (each for each in parameters if each.name in setters):
                setters[each.name](group.declared()[each.name].parse(each.name, _plain(each.value)))
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(apply)


def _descriptor(declared: Option, read_only: bool) -> ParameterDescriptor:
    # Dynamic typing, so that 1 serves for 1.0, and a matrix may be a list or text.
    descriptor = ParameterDescriptor(
        description=declared.description,
        additional_constraints=declared.allowed,
        read_only=read_only,
        dynamic_typing=True,
    )
    if declared.low is not None and declared.high is not None:
        if declared.kind == "integer":
            span = IntegerRange(from_value=int(declared.low), to_value=int(declared.high))
            descriptor.integer_range = [span]
        else:
            span = FloatingPointRange(from_value=float(declared.low), to_value=float(declared.high))
            descriptor.floating_point_range = [span]
    return descriptor


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value
