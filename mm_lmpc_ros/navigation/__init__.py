"""What to drive next, and the pipeline that drives it."""
