"""Plant, controller, learner and bridge as plain objects that step on samples.

A sample is one array in the order of `Channels.names`: states, named references, inputs. Stamps are
integer nanoseconds. The nodes and the simulation without ROS run these same objects.
"""

NANOSECONDS = 1_000_000_000
