# Pitch control of JSBSim's nonlinear F-16 about its trim: `qlcts example jsbsim_f16`.
# The aircraft is a separate process, which owns the cost. There is no plant section.
/**:
  ros__parameters:
    states: ["speed", "alpha", "pitch", "pitch_rate"]
    inputs: ["elevator"]
    input_limit: [0.2]
/**/controller:
  ros__parameters:
    initial_gain: [0.0, 0.0, -0.3, -0.1]  # a weak pitch hold
    exploration: [0.01]  # at the default, 0.04, the drag is too far from linear
    fastest: 20.0  # the elevator's actuator is rate-limited
/**/learner:
  ros__parameters:
    min_data: 10.0  # the speed moves slowly
    max_data: 20.0
    duration: 25.0
