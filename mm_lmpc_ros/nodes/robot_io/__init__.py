"""A real robot's topics: commands, localisation, scans and diagnostics."""
