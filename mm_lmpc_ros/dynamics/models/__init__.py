"""Discrete-time models, one a file."""
