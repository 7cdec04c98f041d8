"""The robots' controller: LMPC with a convex-hull terminal set, for a disturbed plant."""
