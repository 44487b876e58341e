"""The F-16 learns to regulate with its input limited to 1.5."""

from qlcts_ros.launching import describe


def generate_launch_description():
    """Return the nodes of the scenario."""
    return describe("f16_regulation_limited")
