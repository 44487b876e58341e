"""Thin rclpy shells round `loop`. Start one with `python -m qlcts_ros.nodes NAME`."""
