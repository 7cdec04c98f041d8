"""Dynamics models, a robot's identified response, and trajectories."""
