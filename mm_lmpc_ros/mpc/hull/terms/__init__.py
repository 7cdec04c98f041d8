"""The parts of the problem in `problem.py`, one a file."""
