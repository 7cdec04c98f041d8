"""A real robot's response to its commands: equations whose parameters are identified from its runs."""
