# The paper's tracking example: the F-16's short-period dynamics follow a constant elevator angle.
# The paper gives A, B, the reference generator and the limit. It leaves the weights, the discount
# and the initial state open.
/**:
  ros__parameters:
    states: ["alpha", "q", "elevator"]
    inputs: ["elevator_command"]
    references: ["alpha_ref", "q_ref", "elevator_ref"]
    input_limit: [10.0]
/**/plant:
  ros__parameters:
    A: "-1.01887 0.90506 -0.00215; 0.82225 -1.07741 -0.17555; 0 0 -1"
    B: "0; 0; 1"
    state_cost: [1.0, 1.0, 25.0]
    input_cost: [1.0]
    initial_state: [1.0, 1.0, 0.0]
    reference_dynamics: "-2 0 0; 0 -2 0; 0 0 0"
    initial_reference: [0.0, 0.0, 0.5]
/**/learner:
  ros__parameters:
    discount: 0.1
