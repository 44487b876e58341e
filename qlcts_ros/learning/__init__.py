"""Arrays in, policy out. Nothing here knows ROS, files or a plant."""
