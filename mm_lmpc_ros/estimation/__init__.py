"""State estimation, system identification, and the limits that a robot has proven."""
