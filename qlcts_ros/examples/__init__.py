"""Two third-party simulators, with no ROS. They need the extra `examples`."""
