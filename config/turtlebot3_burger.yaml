# TurtleBot3 Burger on Jazzy, localised by AMCL. Goes with scenarios/turtlebot3_room.yaml.
/**:
  ros__parameters:
    odom_topic: odom
    odom_frame: odom
    base_frame: base_footprint
    pose_source: tf
    pose_topic: amcl_pose  # stands in where tf2_msgs is not installed
    scan_topic: scan
    scan_driver: lds02     # or lds01 or lds03, as your LDS_MODEL says. NaN is then clear, so mask by scan_blind_sectors
    scan_offset_x: -0.032  # if left out, TF tells
    command_topic: cmd_vel
    command_type: twist_stamped
    command_frame: base_footprint
    start_distance: 0.1
