"""Obstacles, maps and coordinate frames."""
