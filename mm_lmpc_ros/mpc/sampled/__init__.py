"""The paper's controller, for an exact plant."""
