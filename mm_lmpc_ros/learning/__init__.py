"""Algorithm 1's loop and the simulated plant."""
