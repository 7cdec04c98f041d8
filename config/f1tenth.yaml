# F1TENTH car, localised by its particle filter. Goes with scenarios/racecar_chicane.yaml.
/**:
  ros__parameters:
    odom_topic: odom
    odom_frame: odom
    base_frame: base_link
    pose_source: pose
    pose_topic: pf/viz/inferred_pose
    pose_timeout: 0.5
    jump_distance: 0.5
    command_topic: drive
    command_type: ackermann
    start_distance: 0.3
