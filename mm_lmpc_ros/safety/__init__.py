"""Margins, speed limits, the fallback, and the collision monitor."""
