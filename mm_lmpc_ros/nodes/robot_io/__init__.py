"""A robot's own topics."""
