"""Readers for users' YAML, CSV and Python files, with errors that name the file and the line."""
