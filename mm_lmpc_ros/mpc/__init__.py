"""Safe sets, the optimal control problems, and their solvers."""
