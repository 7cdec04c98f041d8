"""How a real robot answers its commands: equations whose parameters its runs have to show."""
