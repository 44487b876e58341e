"""The F-16 learns LQR."""

from qlcts_ros.launching import describe


def generate_launch_description():
    """Return the nodes of the scenario."""
    return describe("f16_regulation")
