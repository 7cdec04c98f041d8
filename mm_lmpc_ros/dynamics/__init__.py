"""Models and trajectories."""
