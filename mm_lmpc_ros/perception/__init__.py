"""What a laser shows: the obstacle layer, and the tracker of moving obstacles."""
