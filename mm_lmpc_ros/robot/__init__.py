"""The layer between the controller and a real robot, without ROS: localisation, the laser, and the interlocks."""
