"""Obstacle shapes, one a file."""
