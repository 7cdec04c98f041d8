"""The archive of rollouts."""
