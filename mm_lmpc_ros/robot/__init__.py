"""What stands between the controller and a real robot, apart from ROS."""
