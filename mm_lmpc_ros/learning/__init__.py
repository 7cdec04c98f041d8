"""Algorithm 1's loop, and its memory."""
