"""Learn on a ros2_control rig: pass your copy of config/hardware.yaml as `scenario`."""

from qlcts_ros.launching import describe


def generate_launch_description():
    """Return the nodes of the scenario."""
    return describe("hardware")
