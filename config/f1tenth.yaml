# F1TENTH car, localised by its particle filter. Goes with scenarios/racecar_chicane.yaml.
# Hold the gamepad's RB button: until then the mux overrules `drive` with the gamepad's zero.
/**:
  ros__parameters:
    odom_topic: odom
    odom_frame: odom
    base_frame: base_link
    pose_source: pose
    pose_topic: pf/viz/inferred_pose
    pose_offset_x: 0.27  # the filter's pose is the laser's; measure yours from the rear axle
    pose_timeout: 0.5
    jump_distance: 0.5
    scan_topic: scan
    scan_driver: hokuyo
    scan_offset_x: 0.27  # likewise; if left out, TF tells
    command_topic: drive
    command_type: ackermann
    start_distance: 0.3
