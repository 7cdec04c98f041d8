"""The log of runs, and the modes, safe sets and statistics that are derived from it."""
