"""Two third-party simulators, with no ROS. Their nodes are in `nodes`; both need the extra `examples`."""
