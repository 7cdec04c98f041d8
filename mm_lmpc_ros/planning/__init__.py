"""First trajectories: planned, or read from files."""
