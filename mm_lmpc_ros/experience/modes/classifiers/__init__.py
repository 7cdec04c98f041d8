"""Ways to sort rollouts into modes, one a file."""
