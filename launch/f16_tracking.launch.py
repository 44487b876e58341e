"""The F-16 learns to track within its input limit."""

from qlcts_ros.launching import describe


def generate_launch_description():
    """Return the nodes of the scenario."""
    return describe("f16_tracking")
