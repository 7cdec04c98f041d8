"""What `make bench` runs. Speeds are compared as ratios within one run."""
