# The paper's regulation example with the input limited to 1.5, learned by Algorithm 4.
/**:
  ros__parameters:
    states: ["alpha", "q", "elevator"]
    inputs: ["elevator_command"]
    input_limit: [1.5]
/**/plant:
  ros__parameters:
    A: "-1.01887 0.90506 -0.00215; 0.82225 -1.07741 -0.17555; 0 0 -1"
    B: "0; 0; 1"
    state_cost: [1.0, 1.0, 1.0]
    input_cost: [1.0]
    initial_state: [1.0, 1.0, 0.0]
