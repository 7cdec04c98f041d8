# The interface as it has been released, with a document for each release. Documents may be added; none may change.
commands:
  learn:
    --store: []
    --iterations: []
    --policy: [gain, lcb, pooled]
    --preset: [default, paper]
    --exhaustive: []
  sim:
    --store: []
    --iterations: []
    --policy: [gain, lcb, pooled]
    --preset: [default, paper]
    --exhaustive: []
    --namespace: []
    --pace: []
  check:
    --output: []
  status: {}
  report:
    --output: []
  export:
    --format: [json, csv, mcap]
    --output: []
  record:
    --params-file: []
    --namespace: []
interfaces:
  msg/Command: {run_id: string, mode: int32, step: int32, plan: mm_lmpc_ros/Trajectory, trial: boolean, seconds: double}
  msg/Matrix: {columns: uint32, data: sequence<double>}
  msg/ModeSelection: {store_id: string, task_id: string, real_robot: boolean, iteration: int32, revision: int64, mode: int32,
    step_limit: int32, finished: boolean, modes: sequence<int32>, scores: sequence<double>}
  msg/ModeStatistics: {store_id: string, task_id: string, real_robot: boolean, completed: int32, modes: sequence<mm_lmpc_ros/ModeStats>}
  msg/ModeStats: {mode: int32, rollouts: int32, runs: int32, best_cost: double, typical_cost: double, seed_cost: double,
    floor: double, last_gain: double, stalls: int32, misses: int32, strikes: int32, step_limit: int32, last_selected: int32}
  msg/Rollout: {uid: string, iteration: int32, selected_mode: int32, source: string, failure: string, cost: double, trajectory: mm_lmpc_ros/Trajectory,
    true_states: mm_lmpc_ros/Matrix, step_seconds: sequence<double>, modes: sequence<int32>, scores: sequence<double>}
  msg/Trajectory: {states: mm_lmpc_ros/Matrix, inputs: mm_lmpc_ros/Matrix}
  msg/VehicleState: {run_id: string, iteration: int32, mode: int32, step: int32, homing: boolean, state: sequence<double>,
    recent_inputs: mm_lmpc_ros/Matrix}
  srv/AddRollout_Request: {task_id: string, rollout: mm_lmpc_ros/Rollout}
  srv/AddRollout_Response: {stored: boolean, iteration: int32, message: string}
  srv/GetHistory_Request: {}
  srv/GetHistory_Response: {modes: sequence<int32>, in_safe_set: sequence<boolean>, rollouts: sequence<mm_lmpc_ros/Rollout>}
  srv/GetSafeSet_Request: {mode: int32}
  srv/GetSafeSet_Response: {known: boolean, runs: sequence<mm_lmpc_ros/Trajectory>, guide: mm_lmpc_ros/Trajectory, stalls: int32}
  srv/PinMode_Request: {mode: int32, runs: int32}
  srv/PinMode_Response: {success: boolean, message: string}
topics:
  mode_statistics: {type: mm_lmpc_ros/msg/ModeStatistics, latched: true}
  selected_mode: {type: mm_lmpc_ros/msg/ModeSelection, latched: true}
  vehicle_state: {type: mm_lmpc_ros/msg/VehicleState, latched: false}
  lmpc_command: {type: mm_lmpc_ros/msg/Command, latched: false}
  controller_heartbeat: {type: std_msgs/msg/Empty, latched: false}
  robot_heartbeat: {type: std_msgs/msg/Bool, latched: false}
  robot_status: {type: std_msgs/msg/String, latched: true}
  /diagnostics: {type: diagnostic_msgs/msg/DiagnosticArray, latched: false}
  markers/world: {type: visualization_msgs/msg/MarkerArray, latched: true}
  markers/modes: {type: visualization_msgs/msg/MarkerArray, latched: true}
  markers/vehicle: {type: visualization_msgs/msg/MarkerArray, latched: true}
services: {add_rollout: mm_lmpc_ros/srv/AddRollout, get_safe_set: mm_lmpc_ros/srv/GetSafeSet, get_history: mm_lmpc_ros/srv/GetHistory,
  pin_mode: mm_lmpc_ros/srv/PinMode, start: std_srvs/srv/Trigger, pause: std_srvs/srv/Trigger, abort: std_srvs/srv/Trigger,
  emergency_stop: std_srvs/srv/Trigger, release_emergency_stop: std_srvs/srv/Trigger}
parameters:
  meta_controller: {scenario: required, iterations: null, policy: null, preset: null, exhaustive: null, repeat_best: false}
  lmpc: {scenario: required, iterations: null, policy: null, preset: null, exhaustive: null}
  trajectory_store: {scenario: required, iterations: null, policy: null, preset: null, exhaustive: null, store: required,
    real_robot: false}
  vehicle_sim: {scenario: required, iterations: null, policy: null, preset: null, exhaustive: null, store: required, pace: 0.0,
    exit_when_done: false, answer_timeout: 60.0}
  robot_interface: {scenario: required, iterations: null, policy: null, preset: null, exhaustive: null, store: required,
    command_topic: cmd_vel, command_type: twist_stamped, command_frame: base_link, controller_timeout: 0.12, odom_topic: odom,
    pose_source: none, pose_topic: amcl_pose, map_frame: map, odom_frame: '', base_frame: '', state_timeout: 0.12, pose_timeout: 10.0,
    max_clock_offset: 0.25, jump_distance: 0.3, jump_angle: 0.5, start_distance: 0.15, start_angle: 0.3, drive_back: false}
  stop_guard: {command_topic: cmd_vel, command_type: twist_stamped, command_frame: base_link, controller_timeout: 0.12}
  visualizer: {scenario: required, iterations: null, policy: null, preset: null, exhaustive: null, map_frame: map}
  recorder: {odom_topic: odom, pose_source: none, pose_topic: amcl_pose, map_frame: map, odom_frame: '', base_frame: '',
    state_timeout: 0.12, pose_timeout: 10.0, max_clock_offset: 0.25, jump_distance: 0.3, jump_angle: 0.5, output: required}
launch_arguments:
  dubins_sim: {scenario: paper, store: runs/dubins_sim, iterations: '', namespace: '', params_file: '', use_rviz: 'false'}
  robot: {scenario: null, store: null, iterations: '', namespace: '', params_file: '', use_rviz: 'false',
    use_sim_time: 'false', side: both}
---
# What release 0.2.0 added.
interfaces:
  msg/Command: {time_left: double, refusal: string}
  msg/CommandRoute: {topic: string, command_type: string, frame_id: string, timeout: double, use_sim_time: boolean}
  msg/ModeSelection: {leg: int32, next_mode: int32, on_request: boolean}
  msg/ModeStatistics: {leg: int32, on_request: boolean}
  msg/ModeStats: {leg: int32, expected_cost: double, cost_spread: double, clear_cost: double, unseen_for: int32, blocked: boolean}
  msg/Rollout: {leg: int32, scans: string}
  msg/Scan: {x: double, y: double, first: double, increment: double, ranges: sequence<double>, reach: double, stamp: double,
    age: double}
  msg/VehicleState: {position_spread: double, purpose: uint8, leg: int32, next_mode: int32, can_wait: boolean, scan: mm_lmpc_ros/Scan}
  srv/GetHistory_Response: {seen: mm_lmpc_ros/Matrix}
  srv/GetSafeSet_Response: {knowledge: string, memory: string}
  srv/PrepareLeg_Request: {task_id: string, leg: int32, yaw: double, on_request: boolean}
  srv/PrepareLeg_Response: {ready: boolean, message: string}
  action/GoTo_Goal: {stop: string}
  action/GoTo_Result: {success: boolean, message: string, seconds: double}
  action/GoTo_Feedback: {time_left: double, status: string}
topics:
  command_route: {type: mm_lmpc_ros/msg/CommandRoute, latched: true}
  guarded_route: {type: mm_lmpc_ros/msg/CommandRoute, latched: false}
services: {prepare_leg: mm_lmpc_ros/srv/PrepareLeg}
actions: {go_to: mm_lmpc_ros/action/GoTo}
parameters:
  vehicle_sim: {on_request: false, find_own_way: false, map_frame: map, vehicle_frame: ''}
  robot_interface: {scan_topic: '', scan_timeout: 0.4, scan_offset_x: null, scan_offset_y: null, scan_offset_yaw: null, scan_upside_down: null,
    scan_zero_is_clear: false, pose_frame: '', pose_offset_x: 0.0, pose_offset_y: 0.0, pose_offset_yaw: 0.0, on_request: false,
    find_own_way: false}
  recorder: {pose_frame: '', pose_offset_x: 0.0, pose_offset_y: 0.0, pose_offset_yaw: 0.0}
constants:
  msg/VehicleState: {RUN: 0, HOMING: 1, OWN_WAY: 2, REJOIN: 3, STOP: 4}
