"""The costs and constraints of the problem in `problem.py`, one per file."""
