"""Ways to choose the mode of the next run, one a file."""
