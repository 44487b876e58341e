# An upright pole on a cart (both 1 kg, 0.5 m), open-loop unstable at +6.3/s. The learner starts from
# a zero gain: it explores briefly, publishes a stabilising policy, and then goes on.
/**:
  ros__parameters:
    states: ["cart", "angle", "cart_rate", "angle_rate"]
    inputs: ["force"]
/**/plant:
  ros__parameters:
    A: "0 0 1 0; 0 0 0 1; 0 9.81 0 0; 0 39.24 0 0"
    B: "0; 0; 1; 2"
    state_cost: [20.0, 10.0, 1.0, 1.0]
    input_cost: [1.0]
    initial_state: [0.0, 0.02, 0.0, 0.0]
