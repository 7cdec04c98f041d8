# Nav2's simulated TurtleBot3 Waffle on Jazzy, localised by AMCL. Goes with turtlebot3_gazebo_task.yaml.
/**:
  ros__parameters:
    use_sim_time: true
    odom_topic: odom
    pose_source: tf
    scan_topic: scan  # Gazebo takes all beams at once, so scan_driver stays as it is
    command_topic: cmd_vel
    command_type: twist
    find_own_way: true  # after a failed leg, `start` sends it back to a stop
