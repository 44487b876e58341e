# A MuJoCo cart-pole behind the bridge: `qlcts example mujoco_cart_pole`.
/**:
  ros__parameters:
    states: ["cart/position", "pole/position", "cart/velocity", "pole/velocity"]
    inputs: ["cart/effort"]
    references: ["cart_set_point", "", "", ""]
    input_limit: [15.0]
/**/bridge:
  ros__parameters:
    state_cost: [10.0, 20.0, 1.0, 1.0]
    input_cost: [0.2]
    state_limit: [1.5, 0.5, 5.0, 10.0]
    state_timeout: 0.5  # a simulator on a busy computer is less punctual than a rig
    command_timeout: 0.5
/**/controller:
  ros__parameters:
    initial_gain: [-2.0, -35.0, -3.0, -6.0]  # rough, but it keeps the pole up
    exploration: [1.0]
    slowest: 1.0
    fastest: 30.0
/**/learner:
  ros__parameters:
    discount: 0.01
    min_data: 5.0
    max_data: 20.0
    duration: 25.0
