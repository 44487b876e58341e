# A template for a ros2_control rig, filled in for a cart-pole. Copy it, edit it, and start it with
#   ros2 launch qlcts_ros hardware.launch.py scenario:=my_rig.yaml
# Nothing but the safe command reaches the rig until you call the service bridge/arm.
# Read docs/hardware.md first.
/**:
  ros__parameters:
    # JOINT/position, JOINT/velocity or JOINT/effort, as joint_states names them.
    states: ["cart/position", "pole/position", "cart/velocity", "pole/velocity"]
    # In the order of the forward command controller's joints.
    inputs: ["cart/effort"]
    # A name for each state that has a set point; "" holds a state at its trim.
    references: ["cart_set_point", "", "", ""]
    # The most that a command may differ from input_trim.
    input_limit: [15.0]

/**/bridge:
  ros__parameters:
    joint_states_topic: "joint_states"
    commands_topic: "forward_command_controller/commands"
    # The cost. A fair start is 1 / (the largest value that you accept)² for each channel.
    state_cost: [10.0, 20.0, 1.0, 1.0]
    input_cost: [0.2]
    # The operating point, in the hardware's units, and the inputs that hold it.
    state_trim: [0.0, 0.0, 0.0, 0.0]
    input_trim: [0.0]
    # One value for each named reference. `ros2 param set /bridge set_point "[0.2]"` moves it.
    set_point: [0.0]
    # Sent while disarmed, after any fault, and at shutdown. For a position or velocity
    # interface, zero may not be safe.
    safe_command: [0.0]
    # A state further than this from its trim stops the rig.
    state_limit: [0.4, 0.5, 3.0, 10.0]
    # Seconds of silence from the rig, or from the controller, that stop the rig.
    state_timeout: 0.1
    command_timeout: 0.1
    # The fastest change of each command, per second. It adds lag, so leave it out unless needed.
    # rate_limit: [2000.0]

/**/controller:
  ros__parameters:
    # K in u = -Kx. An unstable rig needs one that holds it; a stable rig needs none.
    initial_gain: [-2.0, -35.0, -3.0, -6.0]
    # RMS of the exploration. Start low; `ros2 param set /controller exploration "[1.0]"` raises it.
    exploration: [0.5]
    # Its band in rad/s: from below the slowest motion to a few times the fastest.
    slowest: 1.0
    fastest: 30.0

/**/learner:
  ros__parameters:
    discount: 0.01
    # No learned policy replaces the initial gain before this many seconds of data.
    min_data: 5.0
