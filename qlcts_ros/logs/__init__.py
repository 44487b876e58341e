"""CSV files and bags, to and from `Trajectory`."""
