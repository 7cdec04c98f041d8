"""Safe sets, the finite-horizon problems and the controllers."""
