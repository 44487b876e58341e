# The paper's regulation example with no input limit: LQR, learned by Algorithm 2.
/**:
  ros__parameters:
    states: ["alpha", "q", "elevator"]
    inputs: ["elevator_command"]
/**/plant:
  ros__parameters:
    A: "-1.01887 0.90506 -0.00215; 0.82225 -1.07741 -0.17555; 0 0 -1"
    B: "0; 0; 1"
    state_cost: [1.0, 1.0, 1.0]
    input_cost: [1.0]
    initial_state: [1.0, 1.0, 0.0]
