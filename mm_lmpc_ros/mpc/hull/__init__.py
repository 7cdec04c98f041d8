"""The robots' controller, for a disturbed plant."""
