"""The state now, and the robot as its runs show it."""
