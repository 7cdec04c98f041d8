"""What a user would pick instead: a path through a costmap, and a controller that tracks it."""
